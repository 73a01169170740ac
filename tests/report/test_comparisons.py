"""Tests against a reference, the breakdowns, the controls, and the summary of a run."""

import html
from itertools import product

import numpy as np
import pytest
from report.made_up import Run, numbered
from scipy import stats

from swpc_core.tables.comparisons import findings
from swpc_core.tables.scores import Scores, read_scores


def lab(root, methods, *experiments, subjects=3, classes=("a", "b"), **config):
    config |= {"scenarios": ["within"], "methods": methods, "experiments": experiments}
    return Run(root, {"lab": numbered(subjects)}, config, classes=classes)


def commands(method, net, false, *variant):
    """Scores of subjects with a minute of rest each."""
    given = {"net_hit_rate": net, "false_per_min": false, "false_commands": false}
    return {(method, m, *variant): v for m, v in (given | {"rest_minutes": [1] * len(net)}).items()}


def summary(run):
    item = run.contents.document()
    scores = Scores([read_scores(run.root / source) for source in item.options["compared"]])
    ((_, points),) = findings(item, scores)
    return " ".join(points)


@pytest.mark.parametrize(
    ("methods", "reference", "compared"),
    [
        (["cec", "swpc", "swpc_plus"], None, {"CEC": 20}),
        (["cec", "swpc_plus"], None, {"CEC": 30}),
        (["swpc", "swpc_plus"], None, {"SWPC+": -10}),
        (["cec", "swpc", "swpc_plus"], "cec", {"SWPC": -20, "SWPC+": -30}),
    ],
)
def test_any_method_can_be_the_reference(tmp_path, methods, reference, compared):
    run = lab(tmp_path, methods, statistics={"reference": reference, "metrics": ["gate_auc"]})
    given = {"cec": [0.4, 0.5, 0.6], "swpc": [0.5, 0.7, 0.9], "swpc_plus": [0.8, 0.8, 0.8]}
    run.give("scores", {(name, m): v for name, v in given.items() for m in ("acc", "gate_auc")})
    found = {row["method"]: float(row["difference"]) for row in run.records("ttest_within")}
    assert found == pytest.approx(compared)
    first = run.records("ttest_gate_auc_within")[0]
    assert 100 * float(first["difference"]) == pytest.approx(compared[first["method"]])


def test_the_matched_budget_leads_the_tables_the_tests_and_the_summary(tmp_path):
    run = lab(tmp_path, ["swpc", "swpc_plus"], "budget")
    plus = ("swpc_plus", [0.3, 0.32, 0.34], [1, 1, 4])
    run.give("scores", commands("swpc", [0.5] * 3, [20] * 3) | commands(*plus))
    run.give("budget", commands("swpc", [0.1] * 3, [2] * 3, "budget") | commands(*plus, "budget"))
    tables = [name for name, item in run.contents.tables.items() if "Self-paced" in item.section]
    assert tables[0] == "budget_within"
    for name in ("budget_within", "self_paced_lab_within"):
        assert run.table(name).columns[1].label == "Net hits (%)"
    tests = run.records("ttest_net_hit_rate_within")
    assert [(r["threshold"], r["difference"]) for r in tests] == [("budget", "-22"), ("own", "18")]
    said = summary(run)
    assert said.startswith("SWPC+ has the most net hits: 32% of the trials, at 2.0 false")
    assert "Subject 3 gets 4.0 false" in said and "guessing" not in said
    assert "The runner-up is SWPC, with 10% of the trials, at 2.0 false" in said
    assert "+22.0 points (95% interval 17.0 to 27.0), which is significant: p = 0.003" in said


def test_a_method_that_broke_the_budget_is_named(tmp_path):
    run, net = lab(tmp_path, ["swpc", "swpc_plus"], "budget"), [0.5] * 3
    given = commands("swpc", net, [9] * 3, "budget") | commands("swpc_plus", net, [3] * 3, "budget")
    run.give("budget", given)
    (warning,) = run.table("budget_within").warnings
    assert ": SWPC (9.0 a minute). " in warning


def test_an_open_gate_is_not_called_the_best(tmp_path):
    run = lab(tmp_path, ["swpc", "swpc_plus"])
    run.give(
        "scores",
        commands("swpc", [0.5] * 3, [20] * 3) | commands("swpc_plus", [-0.1, 0, 0.4], [1] * 3),
    )
    assert "near the budget of 2 false commands a minute, SWPC+ has the most" in summary(run)
    assert "too few or too unlike to show that this beats guessing" in summary(run)


def test_the_table_by_subject_shows_what_pooling_hides(tmp_path):
    run = lab(tmp_path, ["cec"])
    run.give(
        "scores", commands("cec", [0.1, 0.2, 0.6], [1, 1, 4]) | {("cec", "sham_rate"): [0, 0, 1]}
    )
    rows = {row["score"]: row for row in run.records("by_subject_lab_within")}
    shown = {score: (row["all"], row["worst"], row["subject 2"]) for score, row in rows.items()}
    assert (shown["net_hit_rate"], shown["false_per_min"]) == (("30", "10", "20"), ("2", "4", "1"))
    assert shown["sham_rate"][1] == "100"


def test_the_confusion_matrix_sums_the_subjects(tmp_path):
    run = lab(tmp_path, ["cec"], subjects=2)
    given = {"n_trials[a]": [10, 20], "confusion[a,a]": [5, 6], "confusion[a,b]": [1, 2]}
    given |= {"hit_rate[a]": [0.5, 0.3], "false_commands[b]": [3, 4]}
    run.give("scores", {("cec", metric): values for metric, values in given.items()})
    a, _, rest = run.records("by_class_lab_within")
    fields = ("command a", "command b", "no_command", "hit_rate_mean")
    assert [a[field] for field in fields] == ["11", "3", "16", "40"]
    assert rest["command b"] == "7"
    assert "by_class_lab_within" not in lab(tmp_path, ["cec"], classes=("go",)).contents.tables


def skill(method, values, *variant):
    trials = [value and 100 for value in values]
    given = {"triggered_acc": values, "gate_auc": values, "n_trials": trials}
    return {(method, metric, *variant): each for metric, each in given.items()}


def test_a_close_control_gets_a_sentence_even_for_one_subject(tmp_path):
    run = lab(tmp_path, ["cec"], "controls").invent()
    run.give("scores", skill("cec", [0.8] * 3))
    run.give(
        "controls", skill("cec", [0.8] * 3, "far") | skill("swpc_plus", [0.5, 0.9, 0.5], "muscle")
    )
    rows = [(r["signal"], r["verdict"], r["close_for"]) for r in run.records("controls_within")]
    assert rows == [("real", "", ""), ("far", "close", "1, 2, 3"), ("muscle", "apart", "2")]
    far, muscle = run.table("controls_within").warnings
    assert "seeing the cue" in far and "subject 2: A decoder" in muscle and "muscles" in muscle
    top = html.unescape(run.page().read_text()).split("</section>")[0]
    assert far in top and muscle in top
    assert "only some subjects" not in run.page().read_text()


def test_a_control_that_was_not_possible_says_why_and_does_not_pass(tmp_path):
    run = lab(tmp_path, ["cec"], "controls")
    run.give("scores", skill("cec", [0.8] * 3))
    skipped = {("cec", "skipped[no such channels]", "far"): [1, 1, 1]}
    skipped["swpc_plus", "skipped[it was filtered]", "muscle"] = [None, None, 1]
    run.give("controls", skipped | skill("swpc_plus", [0.5, 0.5, None], "muscle"))
    table = run.table("controls_within")
    assert [row[-2].text for row in run.printed("controls_within")] == [
        "",
        "not possible",
        "stays under",
    ]
    assert [note.split(" for ")[1] for note in table.warnings] == [
        "lab: no such channels.",
        "lab, subject 3: it was filtered.",
    ]
    assert "only some subjects" in table.notes[0]


def test_the_summarys_p_allows_for_the_other_methods(tmp_path):
    run = lab(tmp_path, ["cec", "swpc", "swpc_plus"], statistics={"correction": "holm"})
    net = {"cec": [0.1, 0.6, 0], "swpc": [0.3, 0.4, 0.5], "swpc_plus": [0.4, 0.56, 0.7]}
    run.give("scores", {k: v for m in net for k, v in commands(m, net[m], [1] * 3).items()})
    p = stats.ttest_rel(net["swpc_plus"], net["swpc"]).pvalue
    assert p < 0.05 < 2 * p
    assert f"not significant: p = {2 * p:.3f} in a paired t-test, adjusted for 2" in summary(run)


def test_a_partial_page_keeps_what_is_finished_and_compares_the_same_subjects(tmp_path):
    run = lab(tmp_path, ["cec", "jts", "eoa", "swpc"], "budget", "threshold", subjects=4)
    given = {"cec": [0.1, 0.3, 0.2, None], "eoa": [None, 0.77, None, None]}
    given["swpc"] = [0.4, 0.5, 0.6, 0.99]
    run.give("scores", {(m, k): v for m, v in given.items() for k in ("acc", "net_hit_rate")})
    page = html.unescape(run.page().read_text("utf-8"))
    assert "Scores on lab, within-subject: CEC (subject 4), JTS and EOA (subjects 1, 3, 4)." in page
    assert "Budget on lab, within-subject: CEC and SWPC." in page
    assert "(partial)</title>" in page and "over 3 of 4 subjects (subjects 1, 2, 3)" in page
    assert "3 subjects</b>" in page and "SWPC has the most net hits: 50% of" in page
    acc = page.split('id="acc_lab_within"')[1].split("</table>")[0]
    assert all(text in acc for text in ("99.00", "77.00", "50.00 ± 10.00", "20.00 ± 10.00"))
    assert acc.count("±") == 2 + 1  # and the caption's


def test_a_whole_runs_page_is_not_partial_and_names_its_files(tmp_path):
    page = lab(tmp_path, ["cec", "swpc"], "budget").invent().page().read_text("utf-8")
    assert "artial" not in page
    assert "From results/experiments/budget.csv." in page
    assert "Saved as results/tables/budget_within.csv." in page


def test_the_permutation_test_and_wilcoxons_stand_beside_the_t_test(tmp_path):
    run = lab(tmp_path, ["cec", "jts", "swpc"], subjects=5)
    gains = {"swpc": [0] * 5, "cec": [-0.4, -0.3, -0.2, -0.15, 0.37], "jts": [-0.1] * 5}
    run.give("scores", {(m, "net_hit_area"): [0.5 + g for g in gains[m]] for m in gains})
    cec, jts = run.records("ttest_net_hit_area_within")
    signs = np.array(list(product((-1, 1), repeat=5)))
    for key, values in (("permutation_p", [40, 30, 20, 15, -37]), ("wilcoxon_p", [5, 3, 2, 1, -4])):
        assert float(cec[key]) == (abs(signs @ values) >= sum(values)).mean()
    assert (jts["p"], jts["permutation_p"], jts["wilcoxon_p"]) == ("", "0.0625", "0.0625")


def test_the_area_ranks_methods_in_the_summary_and_pairs_subjects_in_a_plot(tmp_path):
    run = lab(tmp_path, ["cec", "swpc"])
    given = commands("cec", [0.5] * 3, [2] * 3) | commands("swpc", [0.2] * 3, [1] * 3)
    given |= {("cec", "net_hit_area"): [0.1, 0.2, 0.3], ("swpc", "net_hit_area"): [0.3, 0.5, 0.4]}
    run.give("scores", given)
    assert "by net-hit area, SWPC (40%) leads CEC† (20%). The difference is +20.0" in summary(run)
    (axes,) = run.table("paired_within").axes
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [(10, 30), (20, 50), (30, 40)])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("CEC†", "SWPC")


@pytest.mark.parametrize(
    ("names", "shown"),
    [
        (["day 9", "day 10", "day 9"], [("day 9", "2", "30"), ("day 10", "1", "20")]),
        (["1 May", "3 May", "2 May"], [("no. 2", "2", "30"), ("no. 3", "1", "20")]),
    ],
)
def test_sessions_go_by_name_if_subjects_share_them_and_else_by_number(tmp_path, names, shown):
    run = Run(tmp_path, {"lab": numbered(2)}, {"methods": ["cec"], "scenarios": ["sessions"]})
    given = {}
    for name, subject, number, net in zip(
        names, (0, 0, 1), (2, 3, 2), (0.1, 0.2, 0.5), strict=True
    ):
        for metric, value in (("session_number", number), ("net_hit_rate", net)):
            given.setdefault(("cec", metric, name), [None, None])[subject] = value
    run.give("sessions", given, "sessions")
    rows = run.records("sessions_lab")
    assert [(row["session"], row["subjects"], row["net_hit_rate_mean"]) for row in rows] == shown


def test_a_broken_method_holds_up_the_shared_scores_but_no_finished_row(tmp_path):
    run = lab(tmp_path, ["cec", "swpc", "swpc_plus"])
    run.give(
        "scores", commands("cec", [0.1] * 3, [1] * 3) | commands("swpc_plus", [0.3] * 3, [1] * 3)
    )
    run.path("shared").unlink(missing_ok=True)
    page = run.page().read_text("utf-8")
    assert "on its own windows" in page and "SWPC+ has the most net hits: 30%" in page
    assert "10.0 ± 0.0" in page.split('id="self_paced_lab_within"')[1].split("</table>")[0]
