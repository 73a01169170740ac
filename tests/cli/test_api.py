from dataclasses import replace

import mne
import numpy as np
import pytest
from lab_files import CLASSES, QUICK, fitted, make_raw, real_file

import swpc_core
from swpc_core import SwpcError


def outline(annotations):
    return list(zip(annotations.onset.round(6), annotations.description, strict=True))


def test_every_public_name_loads():
    assert all(getattr(swpc_core, name).__name__ == name for name in swpc_core.__all__)
    assert not hasattr(swpc_core, "fitt")


@pytest.mark.parametrize("method", ["swpc", "swpc_plus"])
def test_a_saved_decoder_does_what_the_fitted_one_did(tmp_path, method):
    decoder, raw = fitted(method), make_raw(6, seed=1)
    decoder.save(tmp_path / "my.swpc")
    loaded = swpc_core.load(tmp_path / "my.swpc")
    assert outline(swpc_core.decode(loaded, raw)) == outline(swpc_core.decode(decoder, raw))
    assert loaded.cross_validation == decoder.cross_validation
    assert swpc_core.evaluate(loaded, raw)["triggered_acc"] == 1


@pytest.mark.parametrize("date", [None, 1_700_000_000])
def test_annotations_land_in_the_imagery_of_a_cropped_raw(date):
    raw = make_raw(4, seed=1).set_meas_date(date).crop(10)
    commands = swpc_core.decode(fitted(), raw)
    placed = raw.set_annotations(commands).annotations
    first_right = placed.onset[placed.description == "right"][0]
    assert 13 < first_right < 17
    assert all(0.5 <= extra["probability"] <= 1 for extra in commands.extras)


def test_channel_order_names_and_rate_may_differ_from_training():
    raw = make_raw(6, seed=1, sfreq=500).reorder_channels(["Pz", "C4", "Cz", "C3"])
    raw.rename_channels(lambda name: f"EEG {name.upper()}-Ref")
    assert swpc_core.evaluate(fitted(), [raw])["triggered_acc"] == 1


def test_channels_marked_bad_in_any_recording_are_left_out():
    first, second = make_raw(4), make_raw(4, seed=1)
    second.info["bads"] = ["Pz"]
    decoder = swpc_core.fit([first, second], CLASSES, (0, 4), method="cec", settings=QUICK)
    assert decoder.channels == ("C3", "Cz", "C4")


def test_a_budget_sets_the_threshold_of_any_method():
    options = {"method": "song2022", "settings": QUICK}
    free = swpc_core.fit(make_raw(8), CLASSES, (0, 4), **options)
    strict = swpc_core.fit(make_raw(8), CLASSES, (0, 4), false_per_min=0, **options)
    assert strict.rule.threshold != free.rule.threshold
    assert strict.cross_validation["false_per_min"] == 0


def test_a_decoder_without_markers_needs_them_to_be_evaluated():
    decoder, raw = replace(fitted(), paradigm=None), make_raw()
    with pytest.raises(SwpcError, match="doesn't know the markers"):
        swpc_core.evaluate(decoder, raw)
    assert swpc_core.evaluate(decoder, raw, CLASSES, (0, 4))["n_trials"] == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"recordings": []}, "at least one"),
        ({"recordings": np.zeros((4, 100))}, "must be an MNE Raw or a path"),
        ({"classes": ["769", "770"]}, "give each class its marker"),
        ({"imagery": 4}, "imagery: give its start and end"),
        ({"method": "swcp"}, "did you mean 'swpc'"),
        ({"settings": {"windows_s": 2}}, "did you mean 'window_s'"),
    ],
)
def test_wrong_arguments_give_a_message(change, message):
    with pytest.raises(SwpcError, match=message):
        swpc_core.fit(**{"recordings": make_raw(), "classes": CLASSES, "imagery": (0, 4), **change})


def test_each_half_of_a_real_recording_classes_the_other():
    raw = mne.io.read_raw(real_file("recordings/graz_left_right.gdf"), verbose="error")
    halves = [raw.copy().crop(0, 190), raw.copy().crop(190)]
    scores = [
        swpc_core.evaluate(swpc_core.fit(train, CLASSES, (0, 5)), test)
        for train, test in (halves, halves[::-1])
    ]
    assert [half["n_trials"] for half in scores] == [20, 20]
    assert np.mean([half["acc"] for half in scores]) >= 0.8
    assert np.mean([half["triggered_acc"] for half in scores]) >= 0.8


def test_a_short_calibration_on_a_clear_real_response_hits_half_the_trials():
    raw = mne.io.read_raw(real_file("recordings/graz_left_right.gdf"), verbose="error")
    parts = [[raw.copy().crop(0, cut), raw.copy().crop(cut)] for cut in range(150, 231, 20)]
    scores = [
        swpc_core.evaluate(swpc_core.fit(train, CLASSES, (0, 5)), test)
        for pair in parts
        for train, test in (pair, pair[::-1])
    ]
    assert np.mean([part["net_hit_rate"] for part in scores]) >= 0.5
    assert np.mean([part["false_per_min"] for part in scores]) <= 2
