"""Cells that carry an interval or a test."""

from swpc_core.scoring.statistics import Interval, PairedTest, paired_test, poisson_interval
from swpc_core.tables import cells
from swpc_core.tables.model import Cell, Column
from swpc_core.tables.scores import BySubject, Result

TOO_FEW = "A dash in place of a test: it needs at least two subjects."
NO_VARIANCE = "A dash in place of a test: the difference is the same for every subject."
POOLED = (
    "False commands are per minute of rest, pooled over the subjects, with a 95% Poisson "
    "interval that ignores the differences between subjects."
)
EFFECT = (
    "The effect size is Cohen's d for pairs: the mean difference over the standard deviation "
    "of the differences. Brackets hold 95% confidence intervals."
)


def interval_column(label: str, key: str, group: str = "") -> Column:
    return Column(label, (key, f"{key}_low", f"{key}_high"), group)


def column(metric: cells.Metric) -> Column:
    """The column for `overall`."""
    pooled = metric == cells.FALSE_RATE
    return interval_column(metric.label, metric.name) if pooled else metric.column()


TEST_COLUMNS = [
    Column("n", ("n",)),
    interval_column("Difference", "difference"),
    interval_column("Effect size", "effect_size"),
    Column("t", ("t",)),
    Column("p", ("p",)),
]


def estimate(value: float, interval: Interval | None, decimals: int, signed: bool = False) -> Cell:
    centre = cells.digits(value, decimals, signed)
    if interval is None:
        return Cell(centre, (value, None, None))
    low, high = (cells.digits(end, decimals) for end in interval)
    return Cell(f"{centre} [{low}, {high}]", (value, *interval))


def false_rate(result: Result) -> Cell:
    count, minutes = result.false_commands()
    if minutes == 0:
        return cells.dash(3)
    return estimate(count / minutes, poisson_interval(count, minutes), 1)


def overall(metric: cells.Metric, result: Result) -> Cell:
    """The mean across subjects; but false commands are pooled."""
    return false_rate(result) if metric == cells.FALSE_RATE else metric.summary(result)


def compare(first: BySubject, second: BySubject) -> PairedTest:
    """Test first − second over the subjects that have both."""
    shared = [subject for subject in first if subject in second]
    return paired_test([first[who] for who in shared], [second[who] for who in shared])


def difference(test: PairedTest, decimals: int) -> Cell:
    if test.difference is None:
        return cells.dash(3)
    cell = estimate(test.difference, test.interval, decimals, signed=True)
    if test.interval is None:
        reason = "there is one subject" if test.n == 1 else "it is the same for every subject"
        return Cell(cell.text, cell.values, note=f"A difference has no interval if {reason}.")
    return cell


def p_value(p: float | None, starred: bool = False) -> Cell:
    if p is None:
        return cells.dash(note="")
    star = "* " if starred and p < 0.05 else ""
    return Cell(star + ("<0.001" if p < 0.001 else f"{p:.3f}"), (p,))


def paired_cells(test: PairedTest, decimals: int) -> list[Cell]:
    """The cells under `TEST_COLUMNS`."""
    start = [Cell(str(test.n), (test.n,)), difference(test, decimals)]
    if test.effect is None:
        note = {0: cells.NO_VALUE, 1: TOO_FEW}.get(test.n, NO_VARIANCE)
        return [*start, cells.dash(3, note), cells.dash(1, note), cells.dash(1, note)]
    effect = estimate(test.effect, test.effect_interval, 2, signed=True)
    return [*start, effect, cells.number(test.t, 2), p_value(test.p)]
