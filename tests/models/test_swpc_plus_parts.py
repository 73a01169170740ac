import numpy as np
import pytest
from scipy import linalg

from swpc_core.recipes.swpc_plus.running import RunningAlignment, RunningMean
from swpc_core.recipes.swpc_plus.tangent import tangent


@pytest.mark.parametrize("waveforms", [3, 9])
def test_tangent_maps_each_eigenvalue_at_any_rank(waveforms):
    spectra = np.random.default_rng(0).standard_normal((1, 5, waveforms))
    values, axes = np.linalg.eigh(spectra[0] @ spectra[0].T)
    expected = axes * ((values - 1) / (values + 2)) @ axes.T
    np.testing.assert_allclose(tangent(spectra)[0], expected, atol=1e-12)


def test_tangent_is_a_third_of_the_logarithm_near_the_identity():
    root = np.eye(4) + 1e-3 * np.random.default_rng(0).standard_normal((4, 4))
    np.testing.assert_allclose(3 * tangent(root[None])[0], linalg.logm(root @ root.T), atol=2e-5)


def test_running_mean_weighs_by_age_from_the_first_row_on():
    halving = RunningMean(1 / np.log(2), hop_s=1)
    means = [*halving(np.array([[7.0], [1.0]])), *halving(np.array([[10.0]]))]
    assert np.ravel(means) == pytest.approx([7, (3.5 + 1) / 1.5, (1.75 + 0.5 + 10) / 1.75])


def test_alignment_whitens_and_follows_a_change_of_gain():
    rng = np.random.default_rng(0)
    spectra = np.array([[3, 1], [1, 2]]) @ rng.standard_normal((800, 2, 20))
    spectra[400:, 0] *= 0.4
    aligned = RunningAlignment(memory_s=20, hop_s=0.25)(spectra)
    for settled in (aligned[300:400], aligned[700:]):
        np.testing.assert_allclose((settled @ settled.mT).mean(axis=0), np.eye(2), atol=0.3)
    assert (aligned[400:410, 0] ** 2).sum(axis=1).mean() < 0.4
