import numpy as np
import pytest

from swpc_core.errors import SwpcError
from swpc_core.settings.loading import select
from swpc_core.settings.settings import Filter, Settings
from swpc_core.signals.cues import describe_cues
from swpc_core.signals.folds import Fold, Run, inner_folds, make_folds, require_classes
from swpc_core.signals.labels import make_labels
from swpc_core.signals.prepare import filter_recording
from swpc_core.signals.recording import Cue, Recording
from swpc_core.steps.data import build_sets
from swpc_core.storage import write_json


def labels(cues, usable=None, max_rest_s=None):
    usable = np.ones(100, bool) if usable is None else usable
    return make_labels(cues, "ab", usable, 1, rest_s=3, gap_s=1, max_rest_s=max_rest_s)


def runs(parts, subjects="123"):
    cues = [Cue(10 + 20 * k, 10, "ab"[k % 2]) for k in range(4)]
    return [Run(s, f"{s}{n}", part, labels(cues)) for s in subjects for n, part in parts.items()]


def names(folds):
    return [tuple(" ".join(r.name for r in side) for side in (f.train, f.test)) for f in folds]


@pytest.mark.parametrize(
    ("parts", "cross", "expected"),
    [
        ({"T": "train", "E": "test"}, False, [("2T", "2E")]),
        ({"T": "train", "E": "test"}, True, [("1T 3T", "2E")]),
        (dict.fromkeys("xyz", "any"), False, [("2y 2z", "2x"), ("2x 2z", "2y"), ("2x 2y", "2z")]),
        (dict.fromkeys("xy", "any"), True, [("1x 1y 3x 3y", "2x 2y")]),
    ],
)
def test_which_runs_train_and_test(parts, cross, expected):
    assert names(make_folds("f", "2", runs(parts), cross=cross)) == expected


def test_inner_folds_hold_out_whole_subjects():
    fold = Fold("f", tuple(runs({"T": "train"}, "1234")), ())
    assert names(inner_folds(fold, 3)) == [
        ("2T 3T", "1T 4T"),
        ("1T 3T 4T", "2T"),
        ("1T 2T 4T", "3T"),
    ]


def samples(side):
    spans = [
        (run.name, span)
        for run in side
        for span in (*run.labels.periods, *run.labels.rest, *run.labels.rest_trials)
    ]
    return {(name, sample) for name, span in spans for sample in range(*span)}


def test_inner_folds_of_one_subject_share_no_sample_and_hold_out_each_once():
    fold = Fold("f", tuple(runs(dict.fromkeys("xy", "train"), "1")), ())
    inner = inner_folds(fold, 3)
    assert [sum(len(run.labels.classes) for run in part.test) for part in inner] == [3, 2, 3]
    for part in inner:
        assert not samples(part.train) & samples(part.test)
        assert samples(part.train) | samples(part.test) == samples(fold.train)
    assert sum(len(samples(part.test)) for part in inner) == 200


def test_a_class_with_no_trials_is_refused_by_name():
    with pytest.raises(SwpcError, match="f: no training trial of class feet"):
        require_classes(Fold("f", tuple(runs({"T": "train"})), ()), ["left", "right", "feet"])


def test_rest_trials_end_at_the_cue_and_keep_clear_of_any_imagery():
    found = labels([Cue(2, 5, "a"), Cue(10, 5, None), Cue(18, 5, "b"), Cue(50, 5, "a")])
    assert found.rest_trials.tolist() == [[0, 2], [16, 18], [47, 50]]
    assert found.rest.tolist() == [[0, 2], [7, 10], [15, 18], [23, 50], [55, 100]]


def test_a_long_pause_is_not_rest():
    found = labels([Cue(20, 5, "a"), Cue(30, 5, "b"), Cue(70, 5, "a")], max_rest_s=6)
    assert found.rest.tolist() == [[17, 20], [25, 30], [67, 70]]


def test_faulty_signal_is_neither_trial_nor_rest():
    usable = ~np.isin(np.arange(100), [*range(12, 19), 28, 38])
    found = labels([Cue(10, 10, "a"), Cue(30, 10, "b"), Cue(97, 10, "a")], usable)
    assert (found.periods.tolist(), found.rest_trials.tolist()) == ([[30, 38]], [[29, 30]])


def test_the_time_from_a_cue_to_its_imagery_is_not_rest():
    found = labels([Cue(13, 3, "a", lead_s=1)])
    assert (found.rest_trials.tolist(), found.rest.tolist()) == ([[9, 12]], [[0, 12], [16, 100]])


def test_the_workflow_refuses_a_run_in_another_unit_by_name(tmp_path):
    signal = np.random.default_rng(0).standard_normal((2, 3000))
    cues = (Cue(4, 4, "a"), Cue(14, 4, "b"))
    recordings = [
        Recording(name, gain * signal, 100, ("C3", "C4"), cues)
        for name, gain in (("x", 10), ("y", 10_000), ("z", 20))
    ]
    streams = [filter_recording(run, "7", Filter(), 100, 50) for run in recordings]
    write_json(tmp_path / "cues.json", describe_cues(recordings, streams, ("a", "b"), None))
    with pytest.raises(SwpcError, match=r"subject 7, run y: its amplitude .* check their units"):
        settings = select(Settings(), ["rest"])
        build_sets([tmp_path / "cues.json"], ("lab", "within", "7"), settings, "unused")
