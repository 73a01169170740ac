import json
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from html import unescape
from pathlib import Path

import mne
import numpy as np
import pytest
from confounded import CLASSES, IMAGERY, recording
from lab_files import QUICK, save

import swpc_core
from swpc_lab.cli.main import main
from swpc_lab.page import measures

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
    return " ".join(unescape(re.sub("<[^>]*>", " ", markup.partition("<body>")[2])).split())


def test_the_release_s_decoder_gets_a_page_and_json_stays_json(tmp_path, capsys):
    page = tmp_path / "page.html"
    files = [str(FROZEN / "decoders/cec.swpc"), str(FROZEN / "test.edf")]
    assert main(["evaluate", *files, "--json", "--threshold", "0.85", "--report", str(page)]) == 0
    scores, markup = json.loads(capsys.readouterr().out), page.read_text()
    assert re.findall("<h2>(.*?)</h2>", markup)[:4] == QUESTIONS
    top = text(markup).partition("Is it usable?")[0]
    assert "threshold 0.85" in top
    assert f"fitted with {swpc_core.load(files[0]).rule.threshold:.4g}" in top
    assert scores["verdict_text"] in text(markup)
    assert "doesn't say what it was fitted on" in text(markup)
    assert main(["evaluate", *files, "--report", str(page)]) == 1
    assert "add --force" in capsys.readouterr().err
    assert main(["evaluate", files[0], "--report", files[1], "--force"]) == 1
    assert "must end in .html" in capsys.readouterr().err


def test_a_switch_on_unnamed_channels_gets_bars_and_no_talk_of_classes(tmp_path):
    raw = recording("imagery", 10)
    raw.rename_channels({name: f"ch{n}" for n, name in enumerate(raw.ch_names)})
    page = tmp_path / "page.html"
    swpc_core.fit(raw, {"go": ["L", "R"]}, IMAGERY, settings=QUICK, report=page)
    words = text(page.read_text())
    assert "drawn as bars" in words and "names don't say where they lie" in words
    assert "The threshold was then set on those same results" in words
    assert not re.search("class|wrong|Triggered", words, re.IGNORECASE)


def test_a_page_never_takes_the_place_of_a_recording():
    with pytest.raises(swpc_core.SwpcError, match=r"day\.edf: .* must end in \.html"):
        swpc_core.fit("day.edf", CLASSES, IMAGERY, report="day.edf")


def test_rest_alone_gets_a_page_that_claims_nothing(tmp_path):
    rest, page = recording("none", 4, seed=1).set_annotations(None), tmp_path / "page.html"
    swpc_core.evaluate(fit().decoder, rest=rest, report=page)
    assert re.search("Can't tell yet.*There are no trials", text(page.read_text()))


def test_patterns_and_rhythms_show_the_simulated_imagery_opposite_the_hand():
    names = list(fit().decoder.channels)
    found = measures.measure_rhythms(fit(), names)
    left = found.patterns[0][0]
    assert (names[left.argmin()], names[left.argmax()]) == ("C4", "C3")
    during = (found.times_s > 1) & (found.times_s < 2.5)
    changes = found.changes_db[found.classes == 0, 0][..., during].mean(axis=(0, 2))
    assert changes[names.index("C4")] < -3 < changes[names.index("C3")]
    assert not found.sides_swapped(("left", "right"), fit().scores)
    assert found.sides_swapped(("right_hand", "left_hand"), fit().scores)
    assert not found.sides_swapped(("right", "left"), fit().scores | {"triggered_acc": 0.5})


def test_the_timeline_marks_just_the_commands_that_were_scored():
    point = measures.sweep(fit()).points[-1]
    found = replace(fit(), decoder=fit().decoder.with_threshold(point.threshold))
    marks = Counter(next(measures.timelines(found)).outcomes)
    assert marks["False command"] == point.scores["false_commands"] > 0
    assert marks["Hit"] == pytest.approx(20 * point.scores["hit_rate"])
    assert marks["Wrong class"] == pytest.approx(20 * point.scores["wrong_rate"])


def test_a_threshold_from_the_table_gives_what_the_table_says_though_rest_is_blocked():
    raw = recording("imagery", 8, seed=2)
    raw[:, raw.n_times * 3 // 4 :] = 0
    curve = measures.sweep(evaluated(fit().decoder, raw)).points
    rates = [point.false_per_min for point in curve]
    assert rates == sorted(rates) and rates[-1] > 0
    printed = float(f"{curve[-1].threshold:.4f}")
    scores = swpc_core.evaluate(fit().decoder.with_threshold(printed), raw)
    assert (scores["false_per_min"], scores["hit_rate"]) == (
        rates[-1],
        curve[-1].scores["hit_rate"],
    )


def test_faulty_channels_are_named(tmp_path):
    raw, page = recording("imagery", 8, seed=2), tmp_path / "page.html"
    raw["Cz", raw.n_times // 2 :] = 0
    swpc_core.evaluate(fit().decoder, raw, exclude="Oz", report=page)
    named = r"Check Cz \(flat (4[5-9]|5[0-2])% of the time\), Oz \(absent"
    assert re.search(named, text(page.read_text()))


def test_inspect_fit_and_the_page_agree_on_each_channel(tmp_path, capsys, caplog):
    raw, found = recording("imagery", 10, seed=3), []
    beats = (raw.times % 0.85 < 0.03) * 3e-4
    raw["Oz", :] = beats + raw.get_data("Oz") / 30
    raw["CP3", 2560:3200] = np.random.default_rng(0).normal(0, 3e-4, 640)
    main(["inspect", str(save(raw, tmp_path / "day.fif"))])
    listed = dict(re.findall(r"^ +(Oz|CP3|C3)  (.*)", capsys.readouterr().out, re.MULTILINE))
    decoder = swpc_core.fit(raw, CLASSES, IMAGERY, settings=QUICK, report=found.append)
    page = {channel.name: channel for channel in measures.measure_channels(found[0])}
    state = listed["Oz"].split()[0]
    assert listed["Oz"].startswith(page["Oz"].state) and "most of the time" in listed["Oz"]
    assert f"leaving out Oz ({state})" in caplog.text and "Oz" not in decoder.channels
    assert listed["CP3"].startswith("noisy at 2") and f"CP3 is {listed['CP3']};" in caplog.text
    assert page["CP3"].state.startswith("noisy") and page["CP3"].health.bad > 0.05
    assert listed["C3"] == page["C3"].state == "good"


def test_three_classes_and_shams_get_a_page(tmp_path):
    raw, page = recording("imagery", 16).pick(["C3", "Cz", "C4"]), tmp_path / "page.html"
    raw.set_annotations(mne.Annotations(raw.annotations.onset, 0, list("abcs") * 4))
    classes = {"a$^$": "a", "_b": "b", "<c>": "c"}
    swpc_core.fit(raw, classes, IMAGERY, sham="s", settings=QUICK, report=page)
    words = text(page.read_text())
    assert "Said <c>" in words and "Sham trials" in words and "in 12 trials" in words
