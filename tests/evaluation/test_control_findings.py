import pytest

from swpc_core.settings.controls import NotAllowed, muscle_band
from swpc_lab.controls.checks import answers_to_the_cue, beats_chance, compare, far_channels


def scores(acc, auc, trials=100):
    return {"triggered_acc": acc, "gate_auc": auc, "n_trials": trials}


def test_far_channels_lie_at_the_front_and_the_back():
    names = ["EEG Fp1-Ref", "F3", "C3", "Cz", "C4", "T7", "Pz", "Po3.", "O2", "Aux"]
    assert far_channels(names) == ("EEG Fp1-Ref", "Po3.", "O2")
    with pytest.raises(NotAllowed, match="needs 2 channels"):
        far_channels(["C3", "C4", "Oz"])
    with pytest.raises(NotAllowed, match="names"):
        far_channels(["A1", "A2", "A3", "A4", "A5", "A6"])  # BioSemi's, not the ears


def test_the_muscle_band_follows_the_rate():
    assert [muscle_band(rate) for rate in (100, 128, 160)] == [(35, 45), (35, 57), (35, 70)]
    with pytest.raises(NotAllowed, match="64 Hz"):
        muscle_band(64)


@pytest.mark.parametrize(
    ("real", "control", "classes", "kind"),
    [
        (scores(0.9, 0.9), scores(0.85, 0.5), 2, "close"),
        (scores(0.9, 0.9), scores(0.5, 0.85), 2, "close"),
        (scores(0.9, 0.9), scores(0.7, 0.7), 2, "apart"),
        (scores(0.5, 0.5), scores(0.52, 0.53), 2, "unclear"),  # both at chance
        (scores(0.8, 0.8, 20), scores(0.75, 0.5, 20), 2, "unclear"),  # 15 of 20 may be luck
        (scores(1.0, 1.0, 10), scores(0.5, 0.5, 10), 2, "unclear"),  # too few to learn from
        (scores(0.5, 0.5), scores(0.9, 0.5), 2, "unclear"),  # no score to explain
        (scores(0.5, 0.9), scores(0.9, 0.5), 2, "apart"),
        (scores(0.5, 0.9), scores(0.5, 0.5), 2, "apart"),
        (scores(0.5, 0.9), scores(0.5, 0.5), 4, "close"),
        (scores(1.0, 0.9), scores(1.0, 0.5), 1, "apart"),  # with one class, all are right
    ],
)
def test_a_control_is_close_if_it_beats_chance_and_nears_the_score(real, control, classes, kind):
    assert compare("far", real, control, classes).kind == kind


def test_the_sentence_names_the_skill_the_figures_and_the_meaning():
    sentence = compare("muscle", scores(1, 0.9), scores(0.96, 0.5), 2).sentence
    assert "tells the classes apart (triggered ACC 96% against 100%)" in sentence
    assert "jaw" in sentence and "from rest" not in sentence
    apart = [compare("muscle", scores(1, 0.9), scores(acc, 0.5), 2).sentence for acc in (0.5, 0.7)]
    assert ["better than chance" in sentence for sentence in apart] == [False, True]


def test_a_muscle_control_that_is_not_far_behind_has_not_passed():
    found = compare("muscle", scores(1, 0.9), scores(0.92, 0.5), 2)
    assert found.kind == "unclear" and "part of the score" in found.sentence


@pytest.mark.parametrize(("drawn", "shams", "said"), [(6, 12, True), (4, 12, False), (2, 2, False)])
def test_sham_cues_are_a_worry_if_they_draw_commands_as_trials_do(drawn, shams, said):
    found = {"hit_rate": 0.7, "wrong_rate": 0.1, "sham_rate": drawn / shams, "n_shams": shams}
    assert bool(answers_to_the_cue(found)) == said


def test_chance_is_beaten_at_the_textbook_values():
    assert [beats_chance(scores(n / 20, 0, 20), "triggered_acc", 2) for n in (14, 15)] == [0, 1]
    # Mann and Whitney's one-sided 5% point for 20 against 20 is a U of 138 in 400.
    assert [beats_chance(scores(0, 1 - u / 400, 20), "gate_auc", 2) for u in (141, 138)] == [0, 1]
    assert not beats_chance(scores(0, 0, 20), "triggered_acc", 2)
