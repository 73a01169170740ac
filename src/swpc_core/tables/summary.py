"""The few sentences at the top of a run's page."""

from collections.abc import Iterator
from statistics import fmean

from swpc_core.tables import cells, inference
from swpc_core.tables.cells import FALSE_RATE, NET_HITS, SHAM
from swpc_core.tables.item import Dataset, Item, method_label
from swpc_core.tables.scores import Result, Scores

OVER_BUDGET = 1.5
"""A method with more than this many times the budget of false commands is not called the best."""
MUCH_BLOCKED = 0.05


def findings(item: Item, scores: Scores, budget: Scores | None = None) -> Iterator[tuple[str, str]]:
    """A heading and a paragraph for each dataset and scenario."""
    for dataset in item.datasets:
        for scenario in item.scenarios:
            chosen: dict[str, Result] = {}
            for _, _, results in cells.by_threshold(item, dataset, scenario, scores, budget):
                chosen = results | chosen  # the budget's come first, and win
            chosen = {method: result for method, result in chosen.items() if result[NET_HITS.name]}
            if chosen:
                count = len(dataset.subjects)
                heading = f"{cells.case_heading(dataset, scenario)}, {count} subject"
                sentences = _of_the_best(chosen, dataset, item.options["budget"])
                yield heading + "s" * (count > 1), " ".join(sentences)


def _of_the_best(results: dict[str, Result], dataset: Dataset, budget: float) -> Iterator[str]:
    near = [name for name, result in results.items() if _false(result) <= OVER_BUDGET * budget]
    method = max(near or results, key=lambda name: fmean(results[name][NET_HITS.name].values()))
    result, name = results[method], method_label(method)
    if not near:
        yield f"No method stays near the budget of {budget:g} false commands a minute."
    lead = f"{name} has the most net hits:" if len(results) > 1 else f"{name}'s net hits are"
    if 0 < len(near) < len(results):
        lead = f"Of the methods near the budget of {budget:g} false commands a minute, {lead}"
    net = NET_HITS.of(result)
    yield f"{lead} {cells.digits(fmean(net.values()), 0)}% of the trials{_at(result)}."
    test = inference.compare(net, dict.fromkeys(net, 0.0))
    if len(dataset.classes) == 1:
        yield "With one class, net hits are the hits, and chance alone gives some."
    elif len(net) > 1 and not (test.interval and test.interval[0] > 0):
        yield "The subjects are too few or too unlike to show that this beats guessing."
    if len(net) > 1:
        low, high = (cells.digits(end(net.values()), 0) for end in (min, max))
        yield f"Subjects range from {low}% to {high}%."
    rates = FALSE_RATE.of(result)
    if len(rates) > 1 and rates[worst := max(rates, key=rates.__getitem__)] > budget:
        yield f"Subject {worst} gets {rates[worst]:.1f} false commands a minute."
    if sham := SHAM.of(result):
        yield f"Of the sham cues, {fmean(sham.values()):.0f}% draw a command."
    if (blocked := cells.mean(result["blocked"].values()) or 0) > MUCH_BLOCKED:
        yield f"The signal is unusable {blocked:.0%} of the time."


def _false(result: Result) -> float:
    count, minutes = result.false_commands()
    return count / minutes if minutes else 0.0


def _at(result: Result) -> str:
    if not result.false_commands()[1]:
        return ", with no rest in which to count false commands"
    return f", at {_false(result):.1f} false commands a minute"
