import csv
import re

import pytest
from report.made_up import HEADER, HOSTILE, Run, numbered, write_rows

from swpc_core.errors import SwpcError
from swpc_core.scoring.statistics import poisson_interval
from swpc_core.settings.settings import EXPERIMENTS
from swpc_core.tables.scores import read_scores
from swpc_core.tables.table import NO_VALUE
from swpc_core.tables.write import write_table

EVERYTHING = {
    "methods": ["cec", "sscl", "swpc", "swpc_plus"],
    "scenarios": ["transfer", "cross"],
    "experiments": EXPERIMENTS,
}


def lab(root, subjects=3, **config):
    return Run(root, {"lab": numbered(subjects)}, {"scenarios": ["within"], **config})


def numbers(record, *fields):
    return pytest.approx([float(record[field]) for field in fields], rel=1e-4)


def test_a_subjects_score_is_its_mean_over_seeds_and_names_stay_text(tmp_path):
    given = [("007", 0, 0.5), ("007", 1, 0.7), ("NA", 0, 0.2), ("NA", 1, ""), ("7", 0, "nan")]
    rows = [("01", "within", who, "swpc", seed, "acc", value) for who, seed, value in given]
    write_rows(tmp_path / "scores.csv", HEADER[:-1], rows)
    acc = read_scores(tmp_path / "scores.csv").loc["01", "within", "swpc", ""]["acc"]
    assert acc.dropna().to_dict() == pytest.approx({"007": 0.6, "NA": 0.2})


@pytest.mark.parametrize("content", ["", "dataset,value\na,1\n", "value\nhigh\n"])
def test_a_damaged_file_is_named(tmp_path, content):
    (tmp_path / "scores.csv").write_text(content)
    with pytest.raises(SwpcError, match=r"scores\.csv"):
        read_scores(tmp_path / "scores.csv")


def test_false_commands_are_pooled_and_not_averaged(tmp_path):
    run = lab(tmp_path, 2, methods=["swpc"])
    given = {
        "false_commands": [10, 2],
        "rest_minutes": [1, 3],
        "chance_false_per_min": [8, 4],
        "hit_rate": [0.5, 0],
        "chance_hit_rate": [0.2, 0],
        "delay_s": [1.5, None],
    }
    run.give("scores", {("swpc", metric): values for metric, values in given.items()})
    (row,) = run.records("self_paced_lab_within")
    rate = ("false_per_min", "false_per_min_low", "false_per_min_high", "false_per_min_chance")
    assert numbers(row, *rate) == [3, *poisson_interval(12, 4), 5]
    assert numbers(row, "hit_rate_mean", "hit_rate_chance", "delay_s_mean") == [25, 10, 1.5]
    assert any("without a hit" in note for note in run.table("self_paced_lab_within").notes)


def test_ssl_is_compared_with_the_variant_that_only_averages(tmp_path):
    run = lab(tmp_path)
    variants = {"all": [0.6, 0.8, 1.0], "averaging": [0.5, 0.6, 0.7], "none": [0.1, 0.1, 0.1]}
    metrics = ("acc", "triggered_acc", "identification_acc")
    run.give("ablation", {("swpc", m, name): v for name, v in variants.items() for m in metrics})
    for table in ("triggered", "identification"):
        (row,) = run.records(table)
        sides = (f"{table}_acc_without_ssl_mean", f"{table}_acc_with_ssl_mean")
        assert numbers(row, *sides, "difference") == [60, 80, 20]
    # Differences of 10, 20 and 30 points; Student's 97.5% point for two degrees is 4.3027.
    row = run.records("ssl_effect")[0]
    assert numbers(row, "effect_size", "difference_high") == [2, 20 + 4.3027 * 10 / 3**0.5]
    by_switches = {
        (row["prescreen_ssl"], row["classify_ssl"], row["averaging"]): row["lab_mean"]
        for row in run.records("ablation_within")
    }
    assert len(by_switches) == 8
    assert by_switches["off", "off", "on"] == "60"
    assert by_switches["on", "on", "on"] == "80"


def test_datasets_weigh_equally_in_the_offline_average(tmp_path):
    config = {"scenarios": ["within"], "methods": ["swpc"]}
    run = Run(tmp_path, {"a": numbered(1), "b": numbered(2)}, config)
    online = [("a", "1", 0.9), ("b", "1", 0.5), ("b", "2", 0.5)]
    rows = [(dataset, "within", who, "swpc", 0, "acc", acc) for dataset, who, acc in online]
    write_rows(run.path("scores"), HEADER[:-1], rows)
    write_rows(run.path("offline"), HEADER, [(*row[:-1], 0.6, "offline") for row in rows])
    (row,) = run.records("offline_within")
    assert numbers(row, "Average online", "Average offline", "difference") == [70, 60, -10]


def test_the_budget_table_keeps_the_two_thresholds_apart(tmp_path):
    run = lab(tmp_path, 1, methods=["swpc"], experiments=["budget"])
    run.give("budget", {("swpc", "acc", "fixed"): [0.7], ("swpc", "acc", "budget"): [0.4]})
    assert numbers(run.records("budget_within")[0], "acc_at_tau_mean", "acc_mean") == [70, 40]


def test_tests_that_cannot_be_made_give_a_dash_and_a_reason(tmp_path):
    run = lab(tmp_path, methods=["cec", "jts", "byol", "swpc"])
    acc = [0.5, 0.6, 0.7]
    run.give(
        "scores", {("swpc", "acc"): acc, ("jts", "acc"): acc, ("byol", "acc"): [1, None, None]}
    )
    assert [row[-3].text for row in run.printed("ttest_within")] == ["–"] * 3
    notes = " ".join(run.table("ttest_within").all_notes())
    assert all(why in notes for why in (NO_VALUE, "the same for every subject", "one subject"))


def test_reconstructions_and_the_stand_in_are_marked(tmp_path):
    run = lab(tmp_path, methods=["cec", "sscl", "swpc"], experiments=[]).invent()
    table = run.table("acc_lab_within")
    assert [row[0].text for row in run.printed("acc_lab_within")] == ["CEC†", "SSCL‡", "SWPC"]
    _, own_threshold, *marks = table.notes
    assert own_threshold.startswith("At a threshold of their own, not τ: CEC.")
    assert [note[0] for note in marks] == ["†", "‡"]
    assert run.records("acc_lab_within")[1]["origin"] == "stand-in"


def test_the_dataset_summary_gives_ranges_and_totals(tmp_path):
    (row,) = lab(tmp_path, experiments=[]).invent().printed("datasets")
    assert " ".join(cell.text for cell in row) == "lab 3 22 125 2 6 142–144 144 6 3 9"


def test_every_table_says_simulated_and_keeps_names_as_text(tmp_path):
    subjects = {HOSTILE: (HOSTILE, "-1", "@2"), "b": ("1",)}
    run = Run(tmp_path, subjects, EVERYTHING, simulated=(HOSTILE,)).invent()
    for name, item in run.contents.tables.items():
        paths = [tmp_path / f"table.{suffix}" for suffix in ("tex", "html", "csv")]
        write_table(item, run.sources(item), paths)
        tex, html, sheet = (path.read_text(encoding="utf-8") for path in paths)
        records = list(csv.reader(sheet.splitlines()))
        entries = [entry for record in records for entry in record]
        assert len({len(record) for record in records}) == 1, name
        assert len(set(records[0])) == len(records[0]), name
        assert not [entry for entry in entries if entry.startswith(("=", "@", "nan", "inf"))]
        assert "</script>" not in html
        assert "\\input" not in tex
        simulated = item.datasets[0].simulated
        assert all(("(simulated)" in text) == simulated for text in (tex, html, str(entries))), name


@pytest.mark.parametrize(("subjects", "parts"), [(16, 1), (109, 6)])
def test_a_wide_table_is_split_without_losing_a_column(tmp_path, subjects, parts):
    run = lab(tmp_path, subjects, methods=["song2022", "swpc"], experiments=[]).invent()
    table = run.table("acc_lab_within")
    blocks = list(table.blocks(146))
    assert len(blocks) == parts
    assert [column for block in blocks for column in block.columns[1:]] == table.columns[1:]
    assert all(block.panels[0][1][1][0].text == "SWPC" for block in blocks)


@pytest.mark.parametrize(("methods", "notes"), [(["byol", "swpc"], 0), (["swpc", "swpc_plus"], 1)])
def test_accuracy_says_which_methods_are_not_at_the_shared_threshold(tmp_path, methods, notes):
    run = Run(tmp_path, {"lab": ("1", "2")}, {"methods": methods}).invent()
    for name in ("acc_lab_within", "modules"):
        assert sum("not τ: SWPC+." in note for note in run.table(name).notes) == notes


def test_a_switchs_report_says_nothing_of_classes(tmp_path):
    experiments = ["budget", "ablation", "threshold", "offline"]
    config = {"methods": ["swpc", "swpc_plus"], "scenarios": ["within"], "experiments": experiments}
    run = Run(tmp_path, {"lab": numbered(2)}, config, classes=("go",)).invent()
    text = re.sub(r"<style>.*</style>|<[^>]*>", " ", run.page().read_text("utf-8"), flags=re.S)
    text += run.contents.timeline("lab", "within", "1").caption
    assert re.findall(r"(?i)\bclass(?!ifier)\S*|wrong|triggered", text) == ["Classes"]
