"""Cells and columns that several tables share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev

from swpc_core.settings.metrics import METRICS
from swpc_core.tables.item import SCENARIO_LABELS, Dataset, Item, described, method_label
from swpc_core.tables.model import DASH, Cell, Column, Panel, Row
from swpc_core.tables.scores import BySubject, Result, Scores

NO_VALUE = "A dash marks a score that is undefined, or a method that doesn't run in the scenario."
NO_SPREAD = "A single subject has no standard deviation."
METHOD = Column("Method", ("method", "origin"), align="l")
_MOST_LISTED = 8


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    scale: float = 100
    decimals: int = 1

    def of(self, result: Result, prefix: str = "") -> BySubject:
        return {who: value * self.scale for who, value in result[prefix + self.name].items()}

    def column(self, label: str = "", group: str = "", suffix: str = "") -> Column:
        return summary_column(label or self.label, self.name + suffix, group)

    def summary(self, result: Result) -> Cell:
        return summary(self.of(result).values(), self.decimals)

    def with_chance(self, result: Result) -> Cell:
        chance = mean(self.of(result, "chance_").values())
        return over_chance(self.summary(result), chance, self.decimals)


def metric(name: str) -> Metric:
    return Metric(name, *METRICS[name])


ACC = metric("acc")
TRIGGERED = metric("triggered_acc")
IDENTIFICATION = metric("identification_acc")
RECALL = metric("mi_recall")
SPECIFICITY = metric("rest_specificity")
NET_HITS = metric("net_hit_rate")
HIT_RATE = metric("hit_rate")
FALSE_RATE = metric("false_per_min")
SHAM = metric("sham_rate")
GATE_AUC = metric("gate_auc")


def digits(value: float, decimals: int, signed: bool = False) -> str:
    """Print with a true minus sign, and with no sign on what rounds to zero."""
    size = f"{abs(value):.{decimals}f}"
    if float(size) == 0:
        return size
    return ("−" if value < 0 else "+" if signed else "") + size


def text(content: str) -> Cell:
    return Cell(content, (content,))


def dash(fields: int = 1, note: str = NO_VALUE) -> Cell:
    return Cell(DASH, (None,) * fields, note=note)


def number(value: float | None, decimals: int, signed: bool = False) -> Cell:
    return dash() if value is None else Cell(digits(value, decimals, signed), (value,))


def mean(values: Iterable[float]) -> float | None:
    present = list(values)
    return fmean(present) if present else None


def summary(values: Iterable[float], decimals: int) -> Cell:
    """The mean ± the sample standard deviation."""
    present = list(values)
    if not present:
        return dash(2)
    centre = fmean(present)
    if len(present) == 1:
        return Cell(digits(centre, decimals), (centre, None), note=NO_SPREAD)
    spread = stdev(present)
    return Cell(f"{digits(centre, decimals)} ± {digits(spread, decimals)}", (centre, spread))


def summary_column(label: str, key: str, group: str = "") -> Column:
    return Column(label, (f"{key}_mean", f"{key}_sd"), group)


def method(name: str) -> Cell:
    return Cell(method_label(name), (described(name).label, described(name).origin))


def embolden_best(rows: list[Row], columns: Iterable[int], decimals: int) -> None:
    """Set the highest value of each column in bold, and all that print the same."""
    for column in columns:
        printed = {
            place: round(value, decimals)
            for place, row in enumerate(rows)
            if isinstance(value := row[column].values[0], float)
        }
        for place, value in printed.items():
            if len(printed) > 1 and value == max(printed.values()):
                rows[place][column] = replace(rows[place][column], bold=True)


def panel(rows: list[Row], dataset: Dataset, scenario: str, heading: str = "") -> Panel:
    return Panel(rows, {"dataset": dataset.label, "scenario": scenario}, heading)


def case_heading(dataset: Dataset, scenario: str) -> str:
    return f"{dataset.label}, {SCENARIO_LABELS[scenario]}"


def change(before: Cell, after: Cell, decimals: int) -> Cell:
    """The second cell's leading value minus the first's."""
    old, new = before.values[0], after.values[0]
    if isinstance(old, float) and isinstance(new, float):
        return number(new - old, decimals, signed=True)
    return dash()


def chance_column(column: Column, metric: Metric) -> Column:
    return replace(column, fields=(*column.fields, f"{metric.name}_chance"))


def over_chance(cell: Cell, chance: float | None, decimals: int) -> Cell:
    below = "" if chance is None else digits(chance, decimals)
    return replace(cell, values=(*cell.values, chance), below=below)


def subjects(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return f"subject{'s' * (len(names) > 1)} {', '.join(names[:_MOST_LISTED])}{more}"


def by_threshold(
    item: Item, dataset: Dataset, scenario: str, scores: Scores, budget: Scores | None
) -> Iterator[tuple[str, str, dict[str, Result]]]:
    """The methods' results at the matched budget, if any, then at their own thresholds.

    Each comes with a key and with words for a heading.
    """
    if budget:
        results = {name: budget.of(dataset.name, scenario, name, "budget") for name in item.methods}
        if results := {name: result for name, result in results.items() if result.metrics}:
            yield "budget", "at the same budget", results
    own = {name: scores.of(dataset.name, scenario, name) for name in item.methods}
    yield "own", "at each method's own threshold", own
