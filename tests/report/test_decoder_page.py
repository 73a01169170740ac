import json
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from html import unescape
from pathlib import Path

import mne
import pytest
from confounded import CLASSES, IMAGERY, recording
from lab_files import QUICK

import swpc_core
from swpc_lab.cli.main import main
from swpc_lab.controls.checks import Verdict
from swpc_lab.controls.refit import Control
from swpc_lab.page import rhythms, signal, thresholds, trials, usable, using

FROZEN = Path(__file__).parents[1] / "frozen" / "format1"
QUESTIONS = [
    "Is it usable?",
    "Is the signal good?",
    "What is it using?",
    "What would another threshold give?",
]


@cache
def fit(effect="imagery"):
    found = []
    swpc_core.fit(recording(effect, 20), CLASSES, IMAGERY, settings=QUICK, report=found.append)
    return found[0]


def evaluated(decoder, raw, **options):
    found = []
    swpc_core.evaluate(decoder, raw, report=found.append, **options)
    return found[0]


def text(markup):
    return unescape(re.sub("<[^>]*>", "", markup))


def test_the_release_s_decoder_gets_a_page_and_json_stays_json(tmp_path, capsys):
    page = tmp_path / "page.html"
    files = [str(FROZEN / "decoders/cec.swpc"), str(FROZEN / "test.edf")]
    assert main(["evaluate", *files, "--json", "--report", str(page)]) == 0
    scores, markup = json.loads(capsys.readouterr().out), page.read_text()
    assert re.findall("<h2>(.*?)</h2>", markup)[:4] == QUESTIONS
    assert f"Of {scores['n_trials']:.0f} trials" in markup
    assert "doesn't say what it was fitted on" in text(markup)
    assert main(["evaluate", *files, "--report", str(page)]) == 1
    assert "add --force" in capsys.readouterr().err
    assert main(["evaluate", files[0], "--report", files[1], "--force"]) == 1
    assert "must end in .html" in capsys.readouterr().err


def test_a_switch_on_unnamed_channels_gets_bars_and_no_class_scores(tmp_path):
    raw = recording("imagery", 10)
    raw.rename_channels({name: f"ch{n}" for n, name in enumerate(raw.ch_names)})
    page = tmp_path / "page.html"
    swpc_core.fit(raw, {"go": ["L", "R"]}, IMAGERY, settings=QUICK, report=page)
    words = text(page.read_text())
    assert "drawn as bars" in words and "names don't say where they lie" in words
    assert "The threshold was then set on those same results" in words
    assert "Wrong class" not in words and "Triggered ACC" not in words


def test_a_page_never_takes_the_place_of_a_recording():
    with pytest.raises(swpc_core.SwpcError, match=r"day\.edf: .* must end in \.html"):
        swpc_core.fit("day.edf", CLASSES, IMAGERY, report="day.edf")


def test_rest_alone_gets_a_page_that_claims_nothing(tmp_path):
    rest, page = recording("none", 4, seed=1).set_annotations(None), tmp_path / "page.html"
    swpc_core.evaluate(fit().decoder, rest=rest, report=page)
    assert "This page cannot tell. The recordings hold no trials." in text(page.read_text())


def test_the_answer_follows_the_scores_the_controls_and_the_recordings():
    good, close = fit(), Control("far", "", {}, Verdict("close", ""))
    new = evaluated(good.decoder, recording("imagery", 20, seed=1))
    noisy = replace(new, scores=new.scores | {"false_per_min": 9})
    assert usable.answer(good, [])[1] == "Probably."
    assert usable.answer(replace(new, scores=good.scores), [])[1] == "Yes, on these recordings."
    assert "could not rule out" in usable.answer(good, [Control("far", "")])[2]
    assert "something other than imagery" in usable.answer(good, [close])[2]
    assert "9.0 false commands" in usable.answer(noisy, [])[2]
    cued = replace(good, scores=good.scores | {"sham_rate": 0.75, "n_shams": 8})
    assert "75% of sham cues draw a command" in usable.answer(cued, [])[2]
    one_sided = replace(good, scores=good.scores | {"hit_rate[right]": 0})
    assert "no hit for right" in usable.answer(one_sided, [])[2]
    assert usable.answer(fit("none"), [])[1] == "No."
    seen = evaluated(good.decoder, recording("imagery", 20))
    assert "flatter it" in usable.answer(seen, [])[2]


def test_patterns_and_rhythms_show_the_simulated_imagery_opposite_the_hand():
    names = list(fit().decoder.channels)
    found = rhythms.measure(fit(), names)
    left = found.patterns[0][0]
    assert (names[left.argmin()], names[left.argmax()]) == ("C4", "C3")
    during = (found.times_s > 1) & (found.times_s < 2.5)
    changes = found.changes_db[found.classes == 0, 0][..., during].mean(axis=(0, 2))
    assert changes[names.index("C4")] < -3 < changes[names.index("C3")]
    assert not using._sides_swapped(found, ("left", "right"))
    assert using._sides_swapped(found, ("right_hand", "left_hand"))


def test_the_timeline_marks_just_the_commands_that_were_scored():
    point = thresholds.sweep(fit(), 20)[-1]
    found = replace(fit(), decoder=fit().decoder.with_threshold(point.threshold))
    marks = Counter(trials.timeline(found, 0).outcomes)
    assert marks["False command"] == point.scores["false_commands"] > 0
    assert marks["Hit"] == pytest.approx(20 * point.scores["hit_rate"])
    assert marks["Wrong class"] == pytest.approx(20 * point.scores["wrong_rate"])


def test_a_threshold_from_the_table_gives_what_the_table_says_though_rest_is_blocked():
    raw = recording("imagery", 8, seed=2)
    raw[:, raw.n_times * 3 // 4 :] = 0
    curve = thresholds.sweep(evaluated(fit().decoder, raw), 20)
    rates = [point.false_per_min for point in curve]
    assert rates == sorted(rates) and rates[-1] > 0
    printed = float(f"{curve[-1].threshold:.4f}")
    scores = swpc_core.evaluate(fit().decoder.with_threshold(printed), raw)
    assert (scores["false_per_min"], scores["hit_rate"]) == (
        rates[-1],
        curve[-1].scores["hit_rate"],
    )


def test_faulty_channels_are_named():
    raw = recording("imagery", 8, seed=2)
    raw["Cz", raw.n_times // 2 :] = 0
    found = evaluated(fit().decoder, raw, exclude="Oz")
    answer = text(next(signal.section(found, signal.measure(found))))
    assert re.search(r"Check Cz \(flat (4[5-9]|5[0-2])% of the time\), Oz \(absent", answer)


def test_three_classes_and_shams_get_a_page(tmp_path):
    raw, page = recording("imagery", 16).pick(["C3", "Cz", "C4"]), tmp_path / "page.html"
    raw.set_annotations(mne.Annotations(raw.annotations.onset, 0, list("abcs") * 4))
    classes = {"a$^$": "a", "_b": "b", "<c>": "c"}
    swpc_core.fit(raw, classes, IMAGERY, sham="s", settings=QUICK, report=page)
    words = text(page.read_text())
    assert "Said <c>" in words and "Sham trials" in words and "Of 12 trials" in words
