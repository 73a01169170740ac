import numpy as np
import pytest
from scipy import linalg

from swpc_lab.plus.features import Constants, RunningAlignment, RunningMean, tangent
from swpc_lab.plus.ridge import sharpened


@pytest.mark.parametrize("waveforms", [3, 9])
def test_tangent_maps_each_eigenvalue_at_any_rank(waveforms):
    spectra = np.random.default_rng(0).standard_normal((1, 5, waveforms))
    values, axes = np.linalg.eigh(spectra[0] @ spectra[0].T)
    expected = axes * ((values - 1) / (values + 2)) @ axes.T
    np.testing.assert_allclose(tangent(spectra, 2)[0], expected, atol=1e-12)


def test_tangent_is_a_third_of_the_logarithm_near_the_identity():
    root = np.eye(4) + 1e-3 * np.random.default_rng(0).standard_normal((4, 4))
    np.testing.assert_allclose(3 * tangent(root[None], 2)[0], linalg.logm(root @ root.T), atol=2e-5)


def test_running_mean_weighs_by_age_from_the_first_row_on():
    halving = RunningMean(1 / np.log(2), hop_s=1)
    means = [*halving(np.array([[7.0], [1.0]])), *halving(np.array([[10.0]]))]
    assert np.ravel(means) == pytest.approx([7, (3.5 + 1) / 1.5, (1.75 + 0.5 + 10) / 1.75])


def test_alignment_whitens_and_follows_a_change_of_gain():
    rng = np.random.default_rng(0)
    spectra = np.array([[3, 1], [1, 2]]) @ rng.standard_normal((800, 2, 20))
    spectra[400:, 0] *= 0.4
    aligned = RunningAlignment(20, 0.25, Constants())(spectra)
    for settled in (aligned[300:400], aligned[700:]):
        np.testing.assert_allclose((settled @ settled.mT).mean(axis=0), np.eye(2), atol=0.3)
    assert (aligned[400:410, 0] ** 2).sum(axis=1).mean() < 0.4


@pytest.mark.parametrize("loud", [slice(0, 1), slice(0, 20), slice(200, 201)])
def test_loud_windows_hardly_move_the_alignment_even_if_they_come_first(loud):
    spectra = np.random.default_rng(0).standard_normal((260, 3, 20))
    spectra[loud, 0] *= 1e4

    def late_power(constants):
        return (RunningAlignment(60, 0.25, constants)(spectra)[-40:, 0] ** 2).sum(axis=1).mean()

    assert late_power(Constants()) == pytest.approx(1, abs=0.2)
    assert late_power(Constants(power_limit=None)) < 0.01


def test_sharpening_squares_each_bands_matrix_and_keeps_the_signs():
    rng, upper = np.random.default_rng(0), np.triu_indices(3)
    axes, window = linalg.qr(rng.standard_normal((3, 3)))[0], np.cov(rng.standard_normal((3, 9)))

    def weights(*bands):
        return np.concatenate([(axes * b @ axes.T * (2 - np.eye(3)))[upper] for b in bands])

    assert weights([3, -2, 1]) @ window[upper] == pytest.approx(
        np.trace(axes * [3, -2, 1] @ axes.T @ window)
    )
    found = sharpened(weights([3, -2, 1], [1, 0, -1])[:, None], 3, 2)[:, 0]
    expected = weights([9, -4, 1], [1, 0, -1])
    assert found / linalg.norm(found) == pytest.approx(expected / linalg.norm(expected))
