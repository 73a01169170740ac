"""Scores of recordings that are partly or wholly out of reach."""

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
    blocked = swpc_core.evaluate(decoder, cued, rest=rest)["blocked"]
    assert decoder.cross_validation["blocked"] == pytest.approx(blocked, abs=0.002)
    assert blocked > 0.05
