import json
import re
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import pytest
from confounded import CLASSES, IMAGERY, recording
from lab_files import QUICK, fitted, make_raw, real_file, save

import swpc_core
from swpc_lab.cli.main import main
from swpc_lab.controls.checks import Finding
from swpc_lab.controls.refit import Control
from swpc_lab.decoder.adapting import Candidate, _advise
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.decoder.verdict import Goal, by_scores, verdict

PASSED = [Control(name, "", {}, Finding("apart", "")) for name in ("far", "muscle")]


def scores(hits, wrong, trials, false, minutes, classes=("left", "right"), **more):
    return {
        "n_trials": trials,
        "hit_rate": hits / trials,
        "wrong_rate": wrong / trials,
        "net_hit_rate": (hits - wrong) / trials,
        "chance_hit_rate": 0.15,
        "false_commands": false,
        "rest_minutes": minutes,
        "false_per_min": false / (minutes or 1),
        **{f"n_trials[{name}]": trials / len(classes) for name in classes},
        **{f"hit_rate[{name}]": hits / trials for name in classes},
        **more,
    }


@pytest.mark.parametrize(
    ("found", "answer", "words"),
    [
        (scores(30, 2, 40, 8, 5), "yes", "30 hits and 2 wrong commands in 40 trials, and 8 false"),
        (
            scores(26, 0, 40, 33, 11.3, ["go"]),
            "no",
            "26 hits in 40 trials, and 33 false commands in 11 minutes of rest. 2.9 false commands "
            "a minute are over the budget of 2.",
        ),
        (scores(30, 2, 40, 13, 5), "unclear", "About 11 more minutes of rest would tell"),
        (scores(30, 2, 40, 0, 0.5), "unclear", "too little rest"),
        (scores(30, 2, 40, 0, 0), "unclear", "no rest"),
        (scores(18, 2, 40, 8, 5), "unclear", "40% net hits, under the 50% .* 52 more trials"),
        (scores(14, 2, 40, 8, 5), "no", "30% net hits, under the 50% that it takes.$"),
        (scores(10, 0, 10, 1, 2), "unclear", "About 10 more trials would tell"),
        (scores(8, 0, 40, 50, 5, ["go"]), "no", "rest. That could be chance.$"),
        (scores(21, 19, 40, 8, 5), "no", "could be chance"),
        (scores(11, 4, 20, 4, 2), "unclear", "chance. About 25 more trials"),
        (scores(2, 1, 8, 0, 2), "unclear", "chance. About 12 more trials"),
        (scores(1, 1, 16, 0, 2), "no", "0% net hits, under the 50% that it takes.$"),
        (scores(2, 1, 8, 30, 2), "no", "15.0 false commands a minute are over the budget of 2.$"),
        (scores(20, 0, 40, 8, 5) | {"hit_rate[left]": 0}, "no", "no hit in 20 trials of left"),
        (scores(30, 2, 40, 8, 5, sham_rate=0.75, n_shams=8), "unclear", "75% of sham cues"),
        (scores(30, 2, 40, 8, 5, ignored_rate=0.7, n_ignored=10), "yes", "7 of 10 ignored trials"),
    ],
)
def test_the_answer_follows_the_counts_and_says_what_would_tell(found, answer, words):
    said = by_scores(found, Goal())
    assert said.answer == answer
    assert re.search(words, said.text)


def test_a_switch_without_rest_has_no_net_hits_and_no_answer():
    found = scores(30, 0, 40, 0, 0, ["go"])
    del found["net_hit_rate"], found["false_per_min"]
    assert by_scores(found, Goal()).answer == "unclear"


def test_every_count_gets_an_answer_and_guessing_never_a_yes():
    for hits, wrong, least in product(range(11), range(11), (0, 0.5, 1)):
        said = by_scores(scores(hits, wrong, 20, 2, 2), Goal(least))
        assert said.answer != "yes" or hits >= wrong + 7


def test_as_many_more_trials_as_it_asks_for_do_tell():
    assert by_scores(scores(45, 5, 100, 8, 5), Goal()).answer == "no"
    assert by_scores(scores(36, 4, 80, 8, 5), Goal()).answer == "unclear"


@pytest.mark.parametrize(
    ("old", "new", "advice", "best", "words"),
    [  # hits, wrong commands, trials and false commands, in two minutes of rest
        ((14, 1, 20, 3), (16, 1, 20, 3), "keep", "old", "not clearly better"),
        ((12, 1, 20, 3), (20, 0, 20, 8), "adapt", "new", "leads by 5 net hits, if each false"),
        ((20, 0, 20, 10), (12, 1, 20, 3), "adapt", "new", "Only the adapted one is usable"),
        ((8, 0, 20, 3), (7, 0, 20, 3), "unclear", "old", "too few net hits"),
        ((1, 1, 16, 3), (2, 1, 16, 3), "afresh", "old", "Neither"),
        ((2, 9, 20, 3), (9, 0, 20, 3), "afresh", "new", "Neither"),
        ((2, 9, 20, 3), (5, 5, 20, 3), "afresh", "old", "Neither"),
        ((2, 9, 20, 3), (9, 0, 20, 9), "afresh", "old", "Neither"),
        ((18, 0, 20, 20), (5, 1, 20, 3), "afresh", "old", "--threshold-only"),
    ],
)
def test_the_daily_advice_agrees_with_the_two_verdicts(old, new, advice, best, words):
    def candidate(name, counts):
        found = scores(*counts, 2)
        return Candidate(SimpleNamespace(models=name), found, by_scores(found, Goal()))

    said, why, better = _advise(candidate("old", old), candidate("new", new))
    assert (said, better.decoder.models) == (advice, best) and words in why


def test_it_asks_for_the_decoders_own_budget_unless_the_user_sets_another():
    decoder = replace(fitted(), settings=fitted().settings | {"false_per_min": 4})
    evidence = Evidence(decoder, [], scores(30, 2, 40, 15, 5), list)
    assert verdict(evidence, PASSED).answer == "yes"
    assert verdict(evidence, PASSED, Goal.of(decoder, false_per_min=1)).answer == "no"
    assert verdict(evidence, PASSED, Goal.of(decoder, net_hits=0.95)).answer == "no"
    with pytest.raises(swpc_core.SwpcError, match="net_hits: must be a share"):
        swpc_core.verdict(decoder, make_raw(), net_hits=60)


def test_a_close_control_withholds_a_yes_and_an_open_one_is_named():
    good = Evidence(fitted(), [], scores(30, 2, 40, 8, 5), list)
    close = [PASSED[0], Control("muscle", "", {}, Finding("close", "It is the jaw."))]
    assert verdict(good, close).answer == "unclear" and "jaw" in verdict(good, close).text
    said = verdict(good, [Control("far", "no such channels"), PASSED[1]])
    assert said.answer == "yes" and "far control" in said.text and "muscle" not in said.text
    assert "jaw" not in verdict(replace(good, scores=scores(5, 5, 40, 8, 5)), close).text


def test_a_yes_says_if_the_file_cannot_rule_out_its_own_training_data():
    known = Evidence(fitted(), [], scores(30, 2, 40, 8, 5), list)
    unknown = replace(known, decoder=replace(fitted(), fingerprints=()))
    assert "wasn't fitted on" in verdict(unknown, PASSED).text
    assert "wasn't fitted on" not in verdict(known, PASSED).text


def test_the_terminal_the_json_python_and_the_exit_status_agree(tmp_path, capsys):
    fitted().save(tmp_path / "my.swpc")
    day = save(make_raw(20, seed=11), tmp_path / "day.fif")
    line = ["evaluate", str(tmp_path / "my.swpc"), str(day), "--false-per-min", "6"]
    said = swpc_core.verdict(fitted(), day, false_per_min=6)
    assert said.answer == "yes"
    assert main([*line, "--check"]) == 0
    assert f"Is it usable? {said}" in " ".join(capsys.readouterr().out.split())
    assert main([*line, "--json", "--threshold", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "no"
    assert main([*line, "--check", "--threshold", "1"]) == 3
    few = str(save(make_raw(6, seed=12), tmp_path / "few.fif"))
    assert main([*line[:2], few, "--check", "--net-hits", "60%", "--false-per-min", "6"]) == 4
    assert main([*line, "--net-hits", "60"]) == 2


def test_fit_says_no_to_a_switch_on_noise_and_blames_nothing_else(tmp_path, capsys):
    day = save(recording("none", 20), tmp_path / "day.fif")
    markers = ["--classes", "go=L,go=R", "--imagery", "0:3"]
    assert main(["fit", str(day), *markers, "--out", str(tmp_path / "a.swpc"), "--check"]) == 3
    out, err = capsys.readouterr()
    assert re.search("Is it usable. No. .* could be chance.$", " ".join(out.split()))
    assert not re.search("class|muscle|cue", out + err, re.IGNORECASE)


def test_a_decoder_that_reads_only_the_cue_gets_no_yes_without_a_page_either():
    raw, later = recording("cue", 24), recording("cue", 24, seed=1)
    decoder = swpc_core.fit(raw, CLASSES, IMAGERY, settings=QUICK)
    said = swpc_core.verdict(decoder, later, net_hits=0.3, false_per_min=10)
    assert said.answer == "unclear" and "far from motor cortex" in said.text


def test_a_real_switch_that_breaks_its_budget_gets_no_yes():
    runs = [real_file(f"grasp/p06_run{number}.edf") for number in (1, 2, 3, 4)]
    decoder = swpc_core.fit(runs[:2], {"go": "grasp"}, (0, 4), sham="idle")
    found, said = swpc_core.evaluate(decoder, runs[2:]), swpc_core.verdict(decoder, runs[2:])
    assert said.answer != "yes" or found["false_per_min"] <= 2
    assert f"in 40 trials, and {found['false_commands']:.0f} false commands in 11 min" in said.text


def test_a_decoder_on_another_person_is_at_chance_and_no_more(tmp_path):
    def runs(subject):
        folder = f"MNE-eegbci-data/files/eegmmidb/1.0.0/{subject}"
        return [real_file(f"{folder}/{subject}R{run}.edf") for run in ("04", "08", "12")]

    decoder = swpc_core.fit(runs("S007"), {"left": "T1", "right": "T2"}, (0, 4))
    swpc_core.evaluate(decoder, runs("S005"), report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "could be chance" in page and "comes close" not in page
