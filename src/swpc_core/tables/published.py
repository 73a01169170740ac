"""This run's ACC beside the figures that the paper prints."""

import csv
from importlib.resources import files

from swpc_core.methods import METHODS
from swpc_core.tables import cells
from swpc_core.tables.cells import ACC
from swpc_core.tables.item import Item, mark_notes
from swpc_core.tables.model import Cell, Column, Table
from swpc_core.tables.scores import Scores

_CAUTIONS = (
    "The published figures may be out of reach of a run that never looks at test data. The "
    "paper picks τ and the window length from test curves, the authors' code reports the best "
    "test epoch, and SWPC's five-run means on MI1 and MI4 are whole trial counts, as a single "
    "run's would be. The paper also leaves out the subjects that scored near chance, as this "
    "table does.",
    "Three published means disagree with the paper's own per-subject figures, by up to 0.2 "
    "points: Song2022 on MI4 within-subject, and JTS and SWPC on MI3 cross-subject. They are "
    "quoted as printed.",
)
UNVERIFIED = (
    "Warning: download.verify is off, so the files may not be the real recordings, and this "
    "comparison may mean nothing."
)
_NOT_PUBLISHED = "A dash under Published marks a method that is not in the paper."


def published_acc() -> dict[tuple[str, str, str], tuple[float, float]]:
    """The mean and standard deviation in percent, by dataset, scenario and method label."""
    lines = files(__package__).joinpath("published_acc.csv").read_text("utf-8").splitlines()
    return {
        (row["dataset"], row["scenario"], row["method"]): (float(row["mean"]), float(row["sd"]))
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    }


def comparison(item: Item, scores: Scores) -> Table:
    (scenario,), published = item.scenarios, published_acc()
    columns = [
        cells.METHOD,
        cells.summary_column("This run", "this_run"),
        cells.summary_column("Published", "published"),
        Column("This run − published", ("difference",)),
    ]
    panels = []
    for dataset in item.datasets:
        rows, decimals = [], 1 if dataset.name == "MI3" else 2  # as the paper prints them
        for method in item.methods:
            acc = ACC.of(scores.of(dataset.name, scenario, method))
            ours = cells.summary(acc.values(), decimals)
            theirs = _quote(
                published.get((dataset.name, scenario, METHODS[method].label)), decimals
            )
            rows.append([cells.method(method), ours, theirs, cells.change(theirs, ours, decimals)])
        unverified = "" if item.options["verified"] else " (unverified files)"
        panels.append(cells.panel(rows, dataset, scenario, dataset.label + unverified))
        panels[-1].keys["files"] = "unverified" if unverified else "verified"
    return Table(columns, panels, _notes(item))


def _quote(figures: tuple[float, float] | None, decimals: int) -> Cell:
    if figures is None:
        return cells.dash(2, _NOT_PUBLISHED)
    return Cell(" ± ".join(cells.digits(value, decimals) for value in figures), figures)


def _notes(item: Item) -> list[str]:
    notes = [] if item.options["verified"] else [UNVERIFIED]
    window_s, threshold = item.options["window_s"], item.options["threshold"]
    if (window_s, threshold) != (1, 0.2):
        notes.append(
            f"This run used windows of {window_s:g} s and τ = {threshold:g}; the paper used 1 s "
            "and 0.2."
        )
    return [*notes, *_CAUTIONS, *mark_notes(item.methods)]
