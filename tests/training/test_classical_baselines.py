import numpy as np
import pytest
from scipy import linalg
from simulated_sets import RATE, STEP, demo, fit, outputs
from toy_sets import toy_task

from swpc_core.baselines import cec, song2022
from swpc_core.baselines.cec import _csp
from swpc_core.baselines.song2022 import band_bins, band_power, relative_change
from swpc_core.errors import SwpcError
from swpc_core.swpc.rule import REST, class_events
from swpc_core.training.model import Model


def test_cec_events_count_no_dwell_across_a_dip_or_while_refractory():
    passing = np.array([0.9, 0.1, *[0.9] * 6]) >= 0.5
    assert class_events(np.where(passing, 0, REST), dwell=2, refractory=2).tolist() == [3, 7]


def test_cec_gate_is_the_largest_probability_and_its_classes_are_normalised():
    # Variances of 4 and 1/4, taken as odds, are probabilities of 0.8 and 0.2; a third has 0.5.
    arrays = {"filters": np.eye(3)[:, None], "weights": np.tile([[1.0], [0.0]], (3, 1, 1))}
    signal = np.outer([2, 0.5, 1], [1, -1, 1, -1])
    (row,) = cec.Scorer(Model(arrays, {}), 4, 1)(signal, np.ones(1, dtype=bool))
    assert row == pytest.approx([0.8, 0.8 / 1.5, 0.2 / 1.5, 0.5 / 1.5])


def test_csp_keeps_the_most_extreme_variance_ratios():
    roots = np.random.default_rng(0).standard_normal((2, 5, 12))
    target, others = (c / np.trace(c) for c in roots @ roots.mT)
    shares = linalg.eigvalsh(target, target + others)
    found = [w @ target @ w / (w @ (target + others) @ w) for w in _csp(target, others, 3)]
    assert found == pytest.approx(sorted(shares, key=lambda s: -abs(s - 0.5))[:3], abs=1e-4)


def test_halving_a_rhythm_gives_minus_three_quarters():
    sine = np.sin(2 * np.pi * 10 * np.arange(RATE) / RATE)
    rest, halved = band_power(np.array([[sine], [sine / 2]]), band_bins([(8, 13)], RATE, RATE))
    assert relative_change(halved, rest) == pytest.approx([-0.75])


@pytest.mark.parametrize(
    ("channels", "rows"),
    [
        (("Fz", "EEG c4-Ref", "C3..", "CZ"), [1, 2, 3]),
        (("O1", "CP3", "Fp1", "FCz", "C6", "T8", "eye"), [1, 3, 4]),
        (("Channel 1", "Channel 2"), [0, 1]),
    ],
)
def test_song_detects_on_the_nearest_electrodes_or_else_on_all(channels, rows):
    assert song2022.motor_channels(("C3", "Cz", "C4"), channels) == rows


def test_song_veto_zeroes_the_gate_and_leaves_the_rest_of_it():
    model, stream = fit("song2022", demo("train")), demo("test").streams[0]
    lenient = Model({k: v for k, v in model.arrays.items() if k != "veto"}, model.info)
    gate, detector = (outputs("song2022", m, stream).gate for m in (model, lenient))
    vetoed = gate != detector
    assert not gate[vetoed].any()
    imagery = np.zeros(len(gate), dtype=bool)
    for start, stop in demo("test").labels[0].periods:
        imagery[start // STEP : (stop - RATE) // STEP] = True
    assert vetoed[~imagery & (detector >= 0.5)].mean() > vetoed[imagery & (detector >= 0.5)].mean()


def test_song_without_false_detections_accepts_everything():
    (model,) = song2022.fit(toy_task("joint"))
    assert "veto" not in model.arrays


def test_song_refuses_a_band_that_the_window_cannot_resolve():
    with pytest.raises(SwpcError, match=r"song2022\.bands_hz.*from 10\.2 to 10\.8 Hz"):
        fit("song2022", demo("train"), song2022={"bands_hz": [(10.2, 10.8)]})
