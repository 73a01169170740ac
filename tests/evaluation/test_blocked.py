"""Scores of recordings that are partly or wholly out of reach."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from lab_files import CLASSES, fitted, make_raw, make_rest

import swpc_core
from swpc_core import SwpcError


def test_rest_that_is_all_marked_bad_leaves_nothing_to_score():
    spoilt = make_rest(10).set_annotations(mne.Annotations(0, 10, "BAD_movement"))
    with pytest.raises(SwpcError, match="recording 1: nothing to score: all rest is marked bad"):
        swpc_core.evaluate(fitted(), rest=spoilt)


def test_a_fit_counts_each_runs_blocked_time_once_however_many_folds_hold_it():
    cued, rest = [make_raw(2, seed) for seed in range(3)], make_rest(20)
    rest[:, 1000:1500] = np.nan
    decoder = swpc_core.fit(cued, CLASSES, (0, 4), rest=rest)
    blocked = swpc_core.evaluate(replace(decoder, fingerprints=()), cued, rest=rest)["blocked"]
    assert decoder.cross_validation["blocked"] == pytest.approx(blocked, abs=0.002)
    assert blocked > 0.05


def test_adapting_an_old_file_to_a_dead_channel_names_that_channel():
    frozen = Path(__file__).parents[1] / "frozen/format1"
    raw = mne.io.read_raw(frozen / "test.edf", preload=True, verbose="error").set_annotations(None)
    raw[0] = 0
    with pytest.raises(SwpcError, match="F3 is flat"):
        swpc_core.adapt(swpc_core.load(frozen / "decoders/swpc_plus.swpc"), rest=raw)
