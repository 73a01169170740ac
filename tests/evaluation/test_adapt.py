import logging
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from lab_files import CLASSES, fitted, make_raw, make_rest, save

import swpc_core
from swpc_core import SwpcError
from swpc_lab.cli.main import main

FROZEN = Path(__file__).parents[1] / "frozen/format1"


def reloaded(decoder, folder):
    decoder.save(folder / "old.swpc")
    return swpc_core.load(folder / "old.swpc")


def same_models(first, second):
    return all(
        np.array_equal(array, second.models[module].arrays[name])
        for module, model in first.models.items()
        for name, array in model.arrays.items()
    )


@pytest.mark.parametrize("method", ["swpc_plus", "cec"])
def test_rest_sets_the_threshold_anew_and_leaves_the_model(method):
    eager, later = fitted(method).with_threshold(0), make_rest(120, seed=7)
    adapted = swpc_core.adapt(eager, rest=[make_rest(120)])
    before, after = (swpc_core.evaluate(d, rest=later)["false_per_min"] for d in (eager, adapted))
    assert after <= 4 < before
    assert swpc_core.evaluate(adapted, make_raw(8, seed=1))["hit_rate"] >= 0.75
    assert same_models(eager, adapted)
    assert not adapted.cross_validation
    strict = swpc_core.adapt(eager, rest=[make_rest(120)], false_per_min=0)
    assert strict.rule.threshold > adapted.rule.threshold
    assert swpc_core.adapt(strict, rest=later).settings["false_per_min"] == 0


def test_too_little_rest_is_refused_or_noted(caplog):
    with pytest.raises(SwpcError, match=r"recording 1: \d+ s of clean signal is too little rest"):
        swpc_core.adapt(fitted(), rest=make_rest(10))
    with pytest.raises(SwpcError, match="give at least one, with trials or of rest"):
        swpc_core.adapt(fitted())
    with pytest.raises(SwpcError, match="none of the markers"):
        swpc_core.adapt(fitted(), make_rest(30))
    with caplog.at_level(logging.WARNING):
        swpc_core.adapt(fitted(), rest=make_rest(30))
    assert "too little rest" in caplog.text


@pytest.mark.parametrize("method", ["swpc_plus", "cec"])
def test_trials_teach_it_a_cap_whose_electrodes_moved(method):
    def moved(trials, seed):
        raw = make_raw(trials, seed, sfreq=250)
        return raw.rename_channels({"C3": "Cz", "Cz": "C3", "C4": "Pz", "Pz": "C4"})

    adapted = swpc_core.adapt(fitted(method), moved(12, 2))
    before, after = (swpc_core.evaluate(d, moved(12, 3)) for d in (fitted(method), adapted))
    assert after["net_hit_rate"] >= max(0.7, before["net_hit_rate"] + 0.3)
    assert (adapted.sfreq, adapted.cross_validation["n_trials"]) == (128, 12)


def test_a_few_bad_trials_outweigh_a_short_history_but_not_a_long_one():
    few = make_raw(4, seed=2)
    few.annotations.rename({"769": "770", "770": "769"})
    model = fitted().models["joint"]
    for trials, accuracy in ((4, 0), (400, 1)):
        old = replace(
            fitted(), models={"joint": replace(model, info=model.info | {"trials": trials})}
        )
        new = swpc_core.adapt(old, few)
        assert swpc_core.evaluate(new, make_raw(8, seed=1))["triggered_acc"] == accuracy
        assert new.models["joint"].info["trials"] == trials + 4


def test_a_file_without_its_training_settings_keeps_its_bands_and_channels(tmp_path):
    chosen = {"bands_hz": [[8, 30]], "channels": 3}
    old = swpc_core.fit(make_raw(6), CLASSES, (0, 4), settings={"swpc_plus": chosen})
    kept = {key: value for key, value in old.settings.items() if "swpc_plus" not in key}
    new = swpc_core.adapt(reloaded(replace(old, settings=kept), tmp_path), make_raw(6, seed=2))
    assert new.settings["swpc_plus.bands_hz"] == chosen["bands_hz"]
    assert new.channels_read == old.channels_read and len(new.channels_read) == 3


def test_channels_that_their_number_alone_would_not_pick_are_kept():
    def cap(seed):
        parts, names = [make_raw(4, seed + n) for n in range(8)], biosemi.ch_names
        signal = np.vstack([part.get_data() for part in parts])
        raw = mne.io.RawArray(signal, mne.create_info(names, 128, "eeg"), verbose="error")
        return raw.set_annotations(parts[0].annotations)

    biosemi = mne.channels.make_standard_montage("biosemi32")
    old = swpc_core.fit(cap(0), CLASSES, (0, 4), settings={"swpc_plus": {"channels": 8}})
    kept = {key: value for key, value in old.settings.items() if "swpc_plus" not in key}
    assert swpc_core.adapt(replace(old, settings=kept), cap(10)).channels_read == old.channels_read


def test_an_ensemble_keeps_its_size_and_not_the_device_that_it_was_fitted_on(tmp_path):
    old = swpc_core.load(FROZEN / "decoders/eoa.swpc")
    kept = {key: value for key, value in old.settings.items() if "eoa" not in key}
    settings = reloaded(replace(old, settings=kept | {"device": "cuda"}), tmp_path).full_settings()
    assert (settings.eoa.members, settings.device) == (2, "cpu")


def test_a_recording_of_shams_alone_moves_only_the_threshold():
    shams = make_rest(30).set_annotations(mne.Annotations([5, 15], 0, "sham"))
    adapted = swpc_core.adapt(fitted().with_threshold(0), shams, sham="sham")
    assert same_models(fitted(), adapted)
    assert adapted.rule.threshold > 0


@pytest.mark.parametrize("name", ["swpc_plus", "workflow"])
def test_the_releases_files_adapt(name, tmp_path):
    old = swpc_core.load(FROZEN / f"decoders/{name}.swpc")
    raw = mne.io.read_raw(FROZEN / "test.edf", preload=True, verbose="error")
    quiet = swpc_core.adapt(old, rest=raw.copy().set_annotations(None), false_per_min=0)
    assert len(swpc_core.decode(quiet, raw)) == 0 < len(swpc_core.decode(old, raw))
    paradigm = swpc_core.load(FROZEN / "decoders/swpc_plus.swpc").paradigm
    classes = dict(zip(old.classes, paradigm["classes"].values(), strict=True))
    swpc_core.adapt(old, raw, classes, paradigm["imagery_s"]).save(tmp_path / "new.swpc")
    new = swpc_core.load(tmp_path / "new.swpc")
    assert not same_models(old, new)
    assert new.reference and quiet.reference
    assert swpc_core.evaluate(new, FROZEN / "train.edf")["triggered_acc"] >= 0.75


def test_the_command_writes_a_new_file_and_never_replaces_its_input(tmp_path, capsys):
    fitted().save(old := str(tmp_path / "my.swpc"))
    rest, new = str(save(make_rest(), tmp_path / "rest.edf")), str(tmp_path / "today.swpc")
    assert main(["adapt", old, "--rest", rest, "--out", old, "--force"]) == 1
    assert main(["adapt", old, "--rest", rest, "--out", new]) == 0
    assert f"is {swpc_core.load(new).rule.threshold:.3f}; it was" in capsys.readouterr().out
    cued = str(save(make_raw(6, seed=2), tmp_path / "cued.edf"))
    assert main(["adapt", old, "--rest", rest, cued, "--out", new, "--force"]) == 0
    assert swpc_core.load(new).cross_validation["n_trials"] == 6
    assert swpc_core.load(new).paradigm["classes"].keys() == CLASSES.keys()
