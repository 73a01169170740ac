"""The paper's per-subject figures, put through our tables, must give the paper's summaries."""

from pathlib import Path

import pandas as pd
import pytest
from report.made_up import HEADER, Run, write_rows
from scipy import stats

from swpc_core.datasets.catalog import PAPER_SUBJECTS
from swpc_core.tables.paper import UNVERIFIED

PAPER = pd.read_csv(Path(__file__).with_name("published_acc_by_subject.csv"), comment="#")
SLIPS = {("within", "MI4", "Song2022"), ("cross", "MI3", "JTS"), ("cross", "MI3", "SWPC")}


def replay(root, config=None):
    run = Run(root, PAPER_SUBJECTS, config or {})
    rows = [
        (
            dataset,
            scenario,
            PAPER_SUBJECTS[dataset][column - 1],
            method.lower(),
            0,
            "acc",
            acc / 100,
        )
        for scenario, dataset, method, column, acc in PAPER.itertuples(index=False)
    ]
    write_rows(run.path("scores"), HEADER[:-1], rows)
    return run


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return replay(tmp_path_factory.mktemp("paper"))


def test_means_and_deviations_are_the_papers_apart_from_its_three_slips(run):
    rows = [*run.records("published_within"), *run.records("published_cross")]
    assert len(rows) == 96
    disagreeing = set()
    for row in rows:
        key = (row["scenario"], row["dataset"], row["method"])
        last_digit = 0.1 if row["dataset"] == "MI3" else 0.01
        difference = float(row["this_run_mean"]) - float(row["published_mean"])
        assert float(row["difference"]) == pytest.approx(difference, abs=1e-3)
        if abs(difference) > last_digit:
            disagreeing.add(key)
        else:  # the paper rounds its rows, and on MI3 cuts its deviations short
            printed = float(row["published_sd"])
            assert float(row["this_run_sd"]) == pytest.approx(printed, abs=1.25 * last_digit)
    assert disagreeing == SLIPS


def test_each_columns_best_is_bold_ties_included(run):
    for (scenario, dataset), given in PAPER.groupby(["scenario", "dataset"]):
        rows = run.printed(f"acc_{dataset}_{scenario}")
        names = [row[0].text.rstrip("†‡") for row in rows]
        bold = {(names[r], i) for r, row in enumerate(rows) for i, c in enumerate(row) if c.bold}
        best = given[given["acc"] == given.groupby("column")["acc"].transform("max")]
        mean_column = given["column"].max() + 1
        assert bold == {*zip(best["method"], best["column"], strict=True), ("SWPC", mean_column)}


def test_columns_carry_true_subject_numbers(run):
    labels = [column.label for column in run.table("acc_MI1_within").columns]
    assert labels[1:-2] == ["1", "2", "3", "4", "7", "8", "9"]


def test_the_t_tests_are_scipys_adjusted_over_the_whole_table(run):
    acc = PAPER[PAPER["scenario"] == "cross"].groupby(["dataset", "method"])["acc"].agg(list)
    rows = run.records("ttest_cross")
    p = [
        stats.ttest_rel(acc[row["dataset"], "SWPC"], acc[row["dataset"], row["method"]]).pvalue
        for row in rows
    ]
    adjusted = stats.false_discovery_control(p)
    assert len(rows) == 44
    assert [float(row["p"]) for row in rows] == pytest.approx(p, rel=1e-4)
    assert [float(row["adjusted_p"]) for row in rows] == pytest.approx(adjusted, rel=1e-4)
    stars = ["*" in row[-3].text for row in run.printed("ttest_cross")]
    assert stars == list(adjusted < 0.05)


def test_unverified_files_and_other_settings_are_declared(run, tmp_path):
    assert UNVERIFIED not in run.table("published_within").notes
    other = replay(tmp_path, {"download": {"verify": False}, "threshold": 0.5})
    notes = other.table("published_within").notes
    assert notes[0] == UNVERIFIED
    assert "τ = 0.5" in notes[1]
    assert other.records("published_within")[0]["files"] == "unverified"
