import numpy as np
import pytest

from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Cue
from swpc_lab.readers.content import Content, Marker
from swpc_lab.readers.trials import Paradigm, check_markers, make_cues

PARADIGM = Paradigm({"left": ["1"], "right": ["two"]}, (1, 5), ignore=["feet", "break"])


def content(*markers, origin="run"):
    return Content(origin, np.zeros((1, 1000)), 10, ("C3",), tuple(Marker(*m) for m in markers))


@pytest.mark.parametrize(
    "marker", [("1",), ("1.0",), ("01",), ("Stimulus/S  1",), ("hand/1",), ("hand", "1")]
)
def test_a_marker_is_found_however_it_is_written(marker):
    run = content((2, 0, *marker), (20, 0, "11"), (30, 0, "Response/R  1"), (40, 0, " TWO"))
    assert make_cues(run, PARADIGM) == (Cue(3, 4, "left", lead_s=1), Cue(41, 4, "right", lead_s=1))


def test_markers_that_differ_only_in_case_can_be_two_classes():
    cues = make_cues(content((0, 0, "a"), (9, 0, "A")), Paradigm({"x": ["a"], "y": ["A"]}, (0, 4)))
    assert [cue.label for cue in cues] == ["x", "y"]


def labels(names, paradigm):
    run = content(*((9 * number, 0, name) for number, name in enumerate(names)))
    return [cue.label for cue in make_cues(run, paradigm)]


def test_all_spellings_of_a_marker_count_together():
    names = [
        "left_hand",
        "Left hand",
        "LEFT-HAND ",
        "Comment/lefthand",
        "left_hand/end",
        "1",
        "1.0",
        "-1",
    ]
    paradigm = Paradigm({"left": ["left_hand"], "right": ["1"]}, (0, 4))
    assert labels(names, paradigm) == ["left"] * 4 + ["right"] * 2


def test_spellings_that_were_given_different_meanings_keep_them():
    paradigm = Paradigm({"left": ["left"]}, (0, 4), ignore=["Left"])
    assert labels(["left", "Left"], paradigm) == ["left", None]
    assert labels(["Left"], paradigm) == [None]
    with pytest.raises(SwpcError, match="run: marker 'LEFT' could be 'left' or 'Left'"):
        labels(["left", "LEFT"], paradigm)


@pytest.mark.parametrize(("count", "noted"), [(1, True), (3, True), (9, True), (0, False)])
def test_unlisted_cues_get_a_note_however_few_or_many(count, noted, caplog):
    names = ["start", "1", *["tongue"] * count, "two", "1", "done"]
    markers = [(8 * number, 0, name) for number, name in enumerate(names)]
    beeps = [(onset - 1, 0, "beep") for onset, _, name in markers if name in ("1", "two")]
    check_markers([content(*markers, *beeps)], Paradigm(PARADIGM.classes, (0, 4)))
    assert [note.split(" counts")[0] for note in caplog.messages] == [
        f"run: what follows 'tongue' ({count}×)"
    ] * noted


def test_a_trial_loses_its_label_if_bad_spans_cover_most_of_it():
    def label(*spans):
        cues = make_cues(content((2, 0, "1"), *((*span, "BAD") for span in spans)), PARADIGM)
        return next(cue.label for cue in cues if cue.flagged)

    assert label((0, 5.5)) is label((3, 1.2), (5, 1.2)) is None
    assert label((0, 4.5)) == label((3, 1.5), (3.2, 1.5)) == "left"
    sport = Paradigm({"a": ["badminton"]}, (0, 4))
    assert make_cues(content((2, 4, "badminton")), sport) == (Cue(2, 4, "a"),)


def test_artifacts_and_ignored_markers_are_neither_rest_nor_target():
    run = content((2, 0, "1"), (4, 1, "BAD_blink"), (10, 0, "feet"), (20, 60, "break"))
    assert make_cues(run, PARADIGM) == (
        Cue(3, 4, "left", flagged=True, lead_s=1),
        Cue(4, 1, None),
        Cue(11, 4, None, lead_s=1, ignored=True),
        Cue(20, 60, None),
    )


def test_an_event_recorded_twice_is_one_trial_and_a_trial_ends_at_the_next():
    run = content((2, 0, "1"), (2.01, 0, "1"), (5, 0, "two"))
    assert make_cues(run, PARADIGM) == (Cue(3, 3, "left", lead_s=1), Cue(6, 4, "right", lead_s=1))


def test_trials_that_mostly_overlap_are_refused():
    with pytest.raises(SwpcError, match=r"3.00 s \(left\) and 4.00 s \(right\) overlap"):
        make_cues(content((2, 0, "1"), (3, 0, "two")), PARADIGM)


def test_an_unknown_marker_lists_those_found():
    with pytest.raises(SwpcError, match=r"no marker 'two' .* '1' \(2×\), '2' \(1×\)"):
        check_markers([content((1, 0, "1"), (9, 0, "1"), (19, 0, "2"))], PARADIGM)


def test_runs_may_hold_one_class_each_but_not_none():
    runs = [content((1, 0, "1")), content((1, 0, "two"))]
    check_markers(runs, PARADIGM)
    with pytest.raises(SwpcError, match=r"third: none of the markers .* no markers at all"):
        check_markers([*runs, content(origin="third")], PARADIGM)


@pytest.mark.parametrize(
    ("classes", "imagery", "message"),
    [
        ({"a": ["1"], "b": ["1"]}, (0, 4), "'1' is given twice"),
        ({"a": ["1"], "b": []}, (0, 4), "'b' needs"),
        ({"a": ["1"], "b": ["2"]}, (4, 4), "must come after"),
    ],
)
def test_faulty_paradigms_are_refused(classes, imagery, message):
    with pytest.raises(SwpcError, match=message):
        Paradigm(classes, imagery)
