"""No signal counts twice or lies on both sides of a split, and no class is told by its file."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from lab_files import CLASSES, QUICK, fitted, make_raw, make_rest, save

import swpc_core
from swpc_core import SwpcError
from swpc_core.signals.fingerprint import fingerprints, shared
from swpc_core.signals.recording import Recording

FROZEN = Path(__file__).parents[1] / "frozen"
TOO_OLD = "too old to say all that it was fitted on"
COPIES = {
    "cut": lambda raw: raw.crop(20.004, 45),
    "resampled": lambda raw: raw.crop(3.01).resample(100),
    "re-referenced": lambda raw: raw.set_eeg_reference(),
    "filtered": lambda raw: raw.filter(2, 35, method="iir"),
    "rescaled": lambda raw: raw.apply_function(lambda x: -3 * x),
    "reordered": lambda raw: raw.reorder_channels(raw.ch_names[::-1]),
}


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def joined(*raws):
    """End to end, with no marker at the joins."""
    raw = mne.concatenate_raws([each.copy() for each in raws])
    return raw.set_annotations(
        raw.annotations[np.isin(raw.annotations.description, ["769", "770"])]
    )


@pytest.mark.parametrize("kind", COPIES)
def test_a_fit_refuses_a_copy(kind):
    raw = make_raw(8, seed=1, sfreq=250)
    with pytest.raises(SwpcError, match=r"recording 3: .* same as that of recording 1 at"):
        swpc_core.fit([raw, make_raw(4, seed=2), COPIES[kind](raw.copy())], CLASSES, (0, 4))


def test_nothing_counts_twice_in_another_format_or_within_one_file(tmp_path):
    raw = make_raw(6, seed=1)
    files = [save(raw, tmp_path / name) for name in ("a.edf", "b.vhdr")]
    with pytest.raises(SwpcError, match=r"b.vhdr: .* same as that of .*a.edf"):
        swpc_core.evaluate(fitted(), files)
    with pytest.raises(SwpcError, match=r"signal at 5\d–10\d s is the same as that at \d–5\d s"):
        swpc_core.score([(6, "left")], joined(raw, raw), CLASSES, (0, 4))


def test_a_steady_rhythm_with_a_fixed_pattern_is_no_copy():
    times = np.arange(60 * 128) / 128
    rhythm = 50 * np.sin(20 * np.pi * times + np.arange(3)[:, None]) * (1 - 0.8 * (times % 8 < 4))
    noises = np.random.default_rng(0).normal(0, 2, (3, *rhythm.shape))
    runs = [Recording("", rhythm + noise, 128, ("C3", "Cz", "C4")) for noise in noises]
    assert shared(fingerprints(runs)) == []
    assert [each[:2] for each in shared(fingerprints([*runs, runs[1]]))] == [(1, 3)]


def test_evaluate_and_adapt_leave_out_what_the_decoder_was_fitted_on(tmp_path, caplog):
    fitted().save(tmp_path / "my.swpc")
    decoder, trained, new = swpc_core.load(tmp_path / "my.swpc"), make_raw(16), make_raw(8, seed=1)
    for call in (swpc_core.evaluate, swpc_core.adapt):
        with pytest.raises(SwpcError, match=r"fitted on its signal. .* give a new recording"):
            call(decoder, trained.copy().crop(50, 75))
    assert swpc_core.evaluate(decoder, [trained, new]) == swpc_core.evaluate(decoder, new)
    assert "recording 1: the decoder was fitted on its signal, so that is left out" in caplog.text
    longer = swpc_core.evaluate(decoder, joined(new, trained))
    assert longer["n_trials"] in (7, 8) and longer["rest_minutes"] < 0.6

    adapted = swpc_core.adapt(decoder, [trained, new], rest=make_rest(30))
    assert adapted.cross_validation["n_trials"] == 8
    with pytest.raises(SwpcError, match="give a new recording"):
        swpc_core.evaluate(adapted, [trained, new], rest=make_rest(30))


def test_a_decoder_of_format_2_still_knows_its_recording():
    decoder = swpc_core.load(FROZEN / "format2/decoders/cec.swpc")
    with pytest.raises(SwpcError, match=r"train.edf: the decoder was fitted on its signal"):
        swpc_core.evaluate(decoder, FROZEN / "format1/train.edf")


def test_a_steady_tone_does_not_make_a_new_recording_a_known_one_for_format_2(caplog):
    decoder = swpc_core.load(FROZEN / "format2/decoders/cec.swpc")
    new = mne.io.read_raw(FROZEN / "format1/test.edf", preload=True)
    tone = np.sin(2 * np.pi * 31.25 * new.times + 0.7)
    new.apply_function(lambda x: x + 3e-4 * tone * (abs(new.times - 30) < 4.5))
    bits = np.packbits(np.arange(512) % 2).tobytes().hex()  # a quarter of the decoder's rate
    toned = replace(decoder, fitted_on=(*decoder.fitted_on, ("C3", bits)))
    swpc_core.evaluate(decoder, new)
    assert TOO_OLD not in caplog.text
    assert swpc_core.evaluate(toned, new)["n_trials"] == 8
    assert TOO_OLD in caplog.text
    with pytest.raises(SwpcError, match="the decoder was fitted on its signal"):
        swpc_core.evaluate(toned, FROZEN / "format1/train.edf")


@pytest.mark.parametrize("threshold_only", [False, True])
def test_an_adapted_decoder_of_format_1_still_warns_of_what_it_cannot_know(
    threshold_only, tmp_path, caplog
):
    old, new = (
        swpc_core.load(FROZEN / "format1/decoders/swpc_plus.swpc"),
        FROZEN / "format1/test.edf",
    )
    swpc_core.adapt(old, new, threshold_only=threshold_only).save(tmp_path / "adapted.swpc")
    caplog.clear()
    swpc_core.evaluate(swpc_core.load(tmp_path / "adapted.swpc"), FROZEN / "format1/train.edf")
    assert TOO_OLD in caplog.text


def noise_block(seed, markers):
    """Noise whose channels' gains are the block's own."""
    raw, rng = make_raw(len(markers)), np.random.default_rng(seed)
    raw[:, :] = rng.normal(0, 1e-5, (4, raw.n_times)) * np.exp(rng.normal(0, 0.3, (4, 1)))
    return raw.set_annotations(mne.Annotations(raw.annotations.onset, 0, markers))


@pytest.mark.parametrize("layout", ["files", "blocks", "pairs"])
def test_a_class_that_only_names_its_file_or_block_scores_at_chance(layout, caplog):
    markers = [["769"] * 16, ["770"] * 16] if layout != "pairs" else [["769", "770"] * 10] * 2
    runs = [noise_block(seed, each) for seed, each in enumerate(markers)]
    if layout == "pairs":
        runs[1] = runs[1], {"hands": 769, "feet": 770}
    given = joined(*runs) if layout == "blocks" else runs
    scores = swpc_core.fit(given, CLASSES, (0, 4), method="cec", settings=QUICK).cross_validation
    assert scores["triggered_acc"] < 1.55 * scores["chance_triggered_acc"]
    assert "files or blocks of their own" in caplog.text


def test_real_imagery_in_a_file_of_its_own_still_scores():
    runs = [make_raw(12, seed) for seed in (1, 2)]
    runs = [(runs[0], {"left": 769}), (runs[1], {"right": 770})]
    decoder = swpc_core.fit(runs, {}, (0, 4), ignore=[769, 770], settings=QUICK)
    assert decoder.cross_validation["triggered_acc"] > 0.9
