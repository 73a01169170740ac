from dataclasses import asdict, fields, replace
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import logit
from simulated_sets import RATE, SPEC, STEP, demo, fit, outputs, prepare, remixed, scores
from sklearn import linear_model

import swpc_core
from swpc_core.datasets import simulation
from swpc_core.errors import SwpcError
from swpc_core.settings.loading import override
from swpc_core.settings.settings import Settings
from swpc_core.settings.swpc_plus import ABLATIONS
from swpc_core.signals.channels import around_motor_cortex
from swpc_core.signals.recording import Cue, Recording
from swpc_core.signals.windows import usable_windows
from swpc_core.training.model import Model
from swpc_lab.plus.features import Constants, Features, filter_bank
from swpc_lab.plus.ridge import Mirror, Ridge, mirrored_classes, mirrored_pairs


@cache
def trained():
    return fit("swpc_plus", demo("train"))


def run(stream, model=None):
    result = outputs("swpc_plus", model or trained(), stream)
    return np.column_stack([result.gate, result.classes])


@pytest.mark.parametrize("window", [62, 125, 250])
def test_the_filter_bank_is_deaf_under_7_hz_and_hears_its_band(window):
    (basis,) = filter_bank([(7, 14)], window, RATE)

    def passed(hz):
        waves = np.exp(2j * np.pi * np.outer(hz, np.arange(window)) / RATE)
        return (np.abs(waves @ basis) ** 2).sum(axis=1) / window

    assert passed(np.linspace(0, 6, 61)).max() < 1e-3
    assert passed(np.linspace(6, 7, 11)).max() < 5e-3
    assert passed([11.5]) > 0.7


def test_slow_waves_that_give_the_class_away_are_not_used():
    def leaking(data, amplitude=3):
        """Noise, with a 4 Hz wave on a channel that tells the class."""
        rng, streams = np.random.default_rng(len(data.streams)), []
        for stream, labels in zip(data.streams, data.labels, strict=True):
            signal = rng.standard_normal(stream.signal.shape)
            for (start, stop), number in zip(labels.periods, labels.classes, strict=True):
                wave = np.sin(2 * np.pi * 4 * np.arange(stop - start) / RATE)
                signal[2 + 2 * number, start:stop] += amplitude * wave * np.hanning(stop - start)
            streams.append(replace(stream, signal=signal.astype(np.float32)))
        return replace(data, streams=tuple(streams))

    train, test = leaking(demo("train")), leaking(demo("test"))
    assert scores("cec", fit("cec", train), test)["triggered_acc"] == 1
    model, plain = fit("swpc_plus", train), leaking(demo("test"), amplitude=0)
    np.testing.assert_allclose(run(test.streams[0], model), run(plain.streams[0], model), atol=0.02)


def test_bands_under_7_hz_are_refused():
    with pytest.raises(ValidationError, match="4 Hz is under 7 Hz"):
        Settings(swpc_plus={"bands_hz": [(4, 8)]})


def test_an_unusable_stretch_leaves_no_trace():
    stream = demo("test").streams[0]
    usable, spoilt = stream.usable.copy(), stream.signal.copy()
    usable[2000:2500], spoilt[:, 2000:2500] = False, 1e6
    marked = replace(stream, usable=usable)
    np.testing.assert_array_equal(run(marked), run(replace(marked, signal=spoilt)))


def test_training_sees_the_features_that_the_live_stream_gives(monkeypatch):
    data, seen = demo("train"), []
    stream, labels = data.streams[0], data.labels[0].within([(0, 3000), (9000, 10**9)])
    monkeypatch.setattr(
        Ridge, "add", lambda *given, add=Ridge.add: (seen.append(given), add(*given))
    )
    model = fit("swpc_plus", replace(data, streams=(stream,), labels=(labels,)))
    rows, targets = (np.concatenate([call[n] for call in seen[::4]]) for n in (1, 2))
    usable = usable_windows(stream.usable, RATE, 31)
    live = np.vstack([part for _, part, _ in Features(model, 31, 31 / RATE)(stream.signal, usable)])
    np.testing.assert_allclose(rows, live[: len(rows), : rows.shape[1]])
    assert (targets[3000 // 31 : 9000 // 31] == -1).all()
    assert (targets[9000 // 31 :] >= 0).any()


@pytest.mark.parametrize("shift", [-2, 2])
def test_the_guard_takes_out_a_sessions_shift_of_the_level_either_way(shift):
    stream, arrays = demo("test").streams[0], trained().arrays

    def late_gate(shift, drift_s):
        level = arrays["level"].copy()
        level[-1] += shift
        model = Model(arrays | {"level": level}, trained().info | {"drift_s": drift_s})
        return logit(run(stream, model)[-500:, 0]).mean()

    guarded, free = (abs(late_gate(shift, each) - late_gate(0, each)) for each in (30, None))
    assert guarded < free / 3


def test_the_guard_does_not_lift_a_long_rest_of_someone_with_a_strong_response():
    rng, data = np.random.default_rng(0), demo("train")

    def strong(stream, periods):
        signal = rng.standard_normal(stream.signal.shape)
        for start, stop in periods:
            signal[2:5, start:stop] *= 0.3
        return replace(stream, signal=signal.astype(np.float32))

    streams = tuple(strong(s, x.periods) for s, x in zip(data.streams, data.labels, strict=True))
    model, rest = fit("swpc_plus", replace(data, streams=streams)), strong(data.streams[0], ())
    free = replace(model, info=model.info | {"drift_s": None})
    lift = logit(run(rest, model)[-500:, 0]) - logit(run(rest, free)[-500:, 0])
    assert model.info["level_limits"][0] < -0.7 and abs(lift.mean()) < 0.15


@pytest.mark.parametrize("name", [field.name for field in fields(Constants)])
def test_changing_a_constant_changes_new_models_and_no_stored_one(name, monkeypatch):
    frozen = sorted(Path(__file__).parents[1].glob("frozen/format*/decoders/swpc_plus.swpc"))
    models = [trained(), *(swpc_core.load(path).models["joint"] for path in frozen)]
    stream = demo("test").streams[0]
    signal = stream.signal[:, :8000] * np.repeat([9, 1, 9, 1], [1500, 3500, 300, 2700])
    stream = replace(stream, signal=signal, usable=stream.usable[:8000])
    before = [run(stream, model) for model in models]
    today = asdict(Constants())
    changed = today | {name: today[name] / 3}
    monkeypatch.setattr(Constants.__init__, "__defaults__", tuple(changed.values()))
    np.testing.assert_array_equal([run(stream, model) for model in models], before)
    new = replace(trained(), info=trained().info | asdict(Constants()))
    assert not np.array_equal(run(stream, new), before[0])


def test_the_amplifiers_gain_makes_no_difference():
    stream = demo("test").streams[0]
    np.testing.assert_allclose(
        run(replace(stream, signal=stream.signal / 8)), run(stream), atol=1e-5
    )


def session_of(cues):
    """Subject 1, in its training session."""
    rng = np.random.default_rng([0, 1])
    person = simulation._draw_subject(rng)
    session = simulation._draw_session(person, rng)
    signal = simulation._draw_signal(SPEC, person, session, cues, rng)
    return prepare(Recording("run", signal, simulation.SFREQ, demo("train").channels, cues))[0]


def test_the_gate_is_no_more_open_after_a_minute_of_imagery_than_later():
    stream = session_of(tuple(Cue(60 + 180 * k, 60, SPEC.classes[k % 2]) for k in range(5)))
    gate = run(stream)[:, 0]
    times = np.arange(len(gate)) * STEP / RATE
    since = np.where(times > 120, (times - 120) % 180, np.inf)
    soon, late = gate[(since > 3) & (since < 30)], gate[(since > 70) & (since < 118)]
    assert (soon > np.quantile(late, 0.8)).mean() < 0.25


def test_the_change_detector_reads_parts_of_any_band_on_the_channels_nearest_to_motor_cortex():
    names = mne.channels.make_standard_montage("biosemi32").ch_names
    data, mixing = demo("train"), np.random.default_rng(0).standard_normal((32, 8))
    data = remixed(replace(data, streams=data.streams[:1], labels=data.labels[:1]), mixing, names)
    arrays = fit("swpc_plus", data, swpc_plus={"bands_hz": [(10, 30)], "channels": 26}).arrays
    read = {names[row] for row in arrays["rows"][arrays["fine_places"]]}
    assert {"C3", "Cz", "C4"} < read and len(read) <= 21 < len(arrays["rows"])
    waves = np.exp(2j * np.pi * np.outer([15, 25], np.arange(RATE)) / RATE)
    passed = (np.abs(np.tensordot(waves, arrays["fine_waveforms"], 1)) ** 2).sum(axis=2) / RATE
    np.testing.assert_allclose(passed, np.eye(2), atol=0.05)


def test_the_level_detector_holds_through_long_imagery_where_the_change_detector_fades():
    stream = session_of(tuple(Cue(30 + 60 * k, 30, SPEC.classes[k % 2]) for k in range(4)))

    def late_imagery_over_late_rest(model):
        gate = run(stream, model)[:, 0]
        phase = (np.arange(len(gate)) * STEP / RATE) % 60
        return gate[(phase > 40) & (phase < 58)].mean() - gate[(phase > 10) & (phase < 28)].mean()

    change_only = replace(trained(), info=trained().info | {"change_share": 1})
    assert late_imagery_over_late_rest(trained()) > 0.1
    assert late_imagery_over_late_rest(trained()) > 2 * late_imagery_over_late_rest(change_only)


def test_alignment_carries_the_classifier_into_a_later_session():
    fixed = fit("swpc_plus", demo("train"), swpc_plus={"alignment_s": None})
    later = remixed(demo("later"), np.diag([1, 1, 0.7, 1, 1.2, 1, 1, 1]), demo("later").channels)
    with_it, without = (scores("swpc_plus", m, later) for m in (trained(), fixed))
    assert with_it["triggered_acc"] >= max(0.75, without["triggered_acc"] + 0.2)


def test_a_model_of_several_subjects_decodes_a_new_one_without_the_level_detector():
    a, b = demo("train", "2"), demo("train", "3")
    model = fit(
        "swpc_plus",
        replace(a, streams=a.streams + b.streams, labels=a.labels + b.labels, cross=True),
    )
    assert model.info["change_share"] == 1
    assert fit("swpc_plus", replace(a, cross=True)).info["change_share"] == 1  # as an inner fold
    assert scores("swpc_plus", model, demo("later"))["triggered_acc"] >= 0.85


def test_transfer_makes_up_for_too_few_trials():
    data, others = demo("train"), [fit("swpc_plus", demo("train", "2"))]
    few = replace(data, streams=data.streams[:1], labels=(data.labels[0].between(0, 4500),))
    alone, adapted = (fit("swpc_plus", few, start) for start in (None, others))
    before, after = (scores("swpc_plus", model, demo("test")) for model in (alone, adapted))
    assert after["gate_auc"] > before["gate_auc"]
    assert after["triggered_acc"] >= before["triggered_acc"]
    with pytest.raises(SwpcError, match="cannot adapt a model of F3"):
        fit("swpc_plus", remixed(few, np.eye(8)[2:5], ("C3", "Cz", "C4")), others)


@pytest.mark.parametrize(
    "name", [n for n, (_, keys) in ABLATIONS.items() if "swpc_plus" in str(keys)]
)
def test_each_ablation_changes_the_output_and_still_learns(name):
    section = override(Settings(), ABLATIONS[name][1]).swpc_plus
    model, stream = fit("swpc_plus", demo("train"), swpc_plus=section), demo("later").streams[0]
    assert np.abs(run(stream, model) - run(stream)).max() > 0.01
    assert scores("swpc_plus", model, demo("test"))["triggered_acc"] >= 0.75


def test_ridge_from_sums_equals_scikit_learns_on_scaled_balanced_mirrored_rows():
    rng = np.random.default_rng(0)
    targets, scales, order = np.repeat([0, 1, -1], [30, 10, 5]), np.array([1, 1, 0.3]), [1, 0, 2]
    rows = rng.standard_normal((45, 3)) + np.outer(targets, [1, 0, 2])
    ridge = Ridge(3, 2)
    for part in np.array_split(np.arange(45), 40):
        ridge.add(rows[part], targets[part])
    found = ridge.solve(0.2, scales, Mirror(np.array(order), np.array([1, 0]), 0.5))[:, 1]

    x, y = np.vstack([rows[:40], rows[:40, order]]) * scales, 2 * targets[:40] - 1
    weights = np.outer([2 / 3, 1 / 3], np.where(y > 0, 0.5 / 10, 0.5 / 30)).ravel()
    total = np.trace(np.cov(x.T, aweights=weights, bias=True))
    expected = linear_model.Ridge(0.2 * total).fit(x, np.r_[y, -y], weights)
    assert found == pytest.approx([*expected.coef_ * scales, expected.intercept_], abs=1e-5)


def test_mirroring_needs_opposite_electrodes_and_opposite_classes():
    # The upper triangle is C3·C3, C3·Cz, C3·C4, Cz·Cz, Cz·C4, C4·C4.
    assert mirrored_pairs(("C3", "Cz", "C4")).tolist() == [5, 4, 2, 3, 1, 0]
    assert mirrored_classes(("Left_hand", "feet", "right_hand")).tolist() == [2, 1, 0]
    assert mirrored_pairs(("C3", "Cz", "C2")) is None
    assert mirrored_pairs(("Channel 1", "Channel 2")) is None
    assert mirrored_classes(("right_hand", "feet")) is None
    assert mirrored_classes(("a", "b")) is None


def test_channels_are_chosen_in_pairs_near_the_motor_cortex_or_else_evenly():
    assert around_motor_cortex(("O1", "C3", "CP3", "Cz", "CP4", "C4", "Fp1"), 4) == [1, 3, 5]
    assert around_motor_cortex([f"E{number}" for number in range(9)], 3) == [0, 4, 8]
