"""Paired tests across subjects: their tables, and the summary at the top of a run's page."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan

import pandas as pd

from swpc_core.scoring.statistics import (
    MOST_EXACT,
    RESAMPLES,
    PairedTest,
    adjust,
    distribution_free,
)
from swpc_core.settings.metrics import METRICS, THRESHOLD_FREE
from swpc_core.tables.commands import AREA
from swpc_core.tables.item import Item, MethodLabel, mark_notes
from swpc_core.tables.scores import (
    CASE,
    METHOD,
    Result,
    Scores,
    compare,
    difference,
    estimate,
    interval_column,
    method_row,
    paired,
    shown,
)
from swpc_core.tables.table import DASH, Column, Row, Table, digits, text_column

SIGNIFICANT = 0.05
OVER_BUDGET = 1.5
"""A method with more than this many times the budget of false commands is not called the best."""
MUCH_BLOCKED = 5  # percent
_CORRECTIONS = {"benjamini_hochberg": "Benjamini–Hochberg", "holm": "Holm"}
_SSL_METRICS = (
    "acc", "triggered_acc", "identification_acc", "gate_auc", "hit_rate", "false_per_min",
    "net_hit_rate",
)  # fmt: skip
_EFFECT = (
    "The effect size is Cohen's d for pairs: the mean difference over the standard deviation "
    "of the differences. Brackets hold 95% confidence intervals."
)
_UNMATCHED = (
    "At their own thresholds the methods give different numbers of false commands, so a "
    "difference may only reflect a stricter gate."
)


def _p_column(label: str, key: str) -> Column:
    return Column(label, (key,), text=f"{key} printed", dash="")


_TEST_COLUMNS = [
    Column("n", ("n",), 0),
    interval_column("Difference", "difference", signed=True),
    interval_column("Effect size", "effect_size", 2, signed=True, dash=""),
    Column("t", ("t",), 2, dash=""),
    _p_column("p", "p"),
]
_FREE_COLUMNS = [_p_column("Permutation p", "permutation_p"), _p_column("Wilcoxon p", "wilcoxon_p")]


def _p(key: str, p: float | None, star: str = "") -> Row:
    printed = DASH if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"
    return {key: p, f"{key} printed": star * (p is not None and p < SIGNIFICANT) + printed}


def _test_row(test: PairedTest, decimals: int) -> Row:
    row = {"n": test.n, "t": test.t, "decimals": {"difference": decimals}} | difference(test)
    return row | estimate("effect_size", test.effect, test.effect_interval) | _p("p", test.p)


def _free_row(first: list[float], second: list[float]) -> Row:
    permutation, wilcoxon = distribution_free(first, second) or (None, None)
    return _p("permutation_p", permutation) | _p("wilcoxon_p", wilcoxon)


def against_reference(item: Item, scores: Scores) -> Table:
    """The reference is the first of the methods."""
    (scenario,), reference, matched = item.scenarios, item.methods[0], len(item.sources) > 1
    name, correction = item.options["metric"], item.options["correction"]
    metric, rows = METRICS[name], list[Row]()
    for dataset in item.datasets:
        for variant, words, results in scores.by_threshold(item, dataset, scenario):
            heading = f"{dataset.label}, {words}" if matched else dataset.label
            rows += [
                method_row(method, dataset, scenario, heading)
                | {"threshold": variant or "own"}
                | _test_row(compare(results[reference][name], result[name]), metric.decimals + 1)
                | _free_row(*paired(results[reference][name], result[name]))
                for method, result in results.items()
                if reference in results and method != reference
            ]
    for row, p in zip(rows, adjust([row["p"] for row in rows], correction), strict=True):
        row |= _p("adjusted_p", p, "* ")
    columns = [replace(METHOD, label="Against"), *_TEST_COLUMNS]
    columns += [_p_column("Adjusted p", "adjusted_p"), *_FREE_COLUMNS]
    unmatched = any(each.own_threshold for each in item.methods) and name not in THRESHOLD_FREE
    notes = [
        "Differences are in percentage points. " * (metric.scale == 100) + _EFFECT,
        f"The {_CORRECTIONS[correction]} adjustment of the t-tests is over the whole table; * "
        "marks an adjusted p below 0.05. Nothing else is adjusted. The permutation test flips the "
        f"signs of the differences: in every way for up to {MOST_EXACT} subjects, and else in "
        f"{RESAMPLES:,} random ways.",
        *[AREA] * (name == "net_hit_area"),
        *[_UNMATCHED] * unmatched,
        *mark_notes(item.methods),
    ]
    keys = (*CASE, *["threshold"] * matched)
    return Table(columns, rows, notes, keys)


def ssl_effect(item: Item, scores: Scores) -> Table:
    rows = []
    for dataset in item.datasets:
        for scenario in item.scenarios:
            refined, plain = (scores.of(dataset, scenario, "swpc", v) for v in ("all", "averaging"))
            rows += [
                {"dataset": dataset.label, "scenario": scenario}
                | {"heading": dataset.heading(scenario), "score": METRICS[name].label}
                | _test_row(compare(refined[name], plain[name]), METRICS[name].decimals + 1)
                for name in shown(item, _SSL_METRICS)
            ]
    note = f"{_EFFECT} Nothing is adjusted for the number of tests."
    return Table([text_column("Score", "score"), *_TEST_COLUMNS], rows, [note], CASE)


def findings(item: Item, scores: Scores) -> Iterator[tuple[str, list[str]]]:
    """A heading and a few points for each dataset and scenario: who leads, and how surely."""
    for dataset in item.datasets:
        for scenario in item.scenarios:
            chosen: dict[MethodLabel, Result] = {}
            for _, _, results in scores.by_threshold(item, dataset, scenario):
                chosen = results | chosen  # the budget's come first, and win
            if chosen := {m: result for m, result in chosen.items() if result.has("net_hit_rate")}:
                count = max(len(result.frame) for result in chosen.values())
                heading = f"{dataset.heading(scenario)}, {count} subject{'s' * (count > 1)}"
                areas = {method: result["net_hit_area"] for method, result in results.items()}
                lead, doubts = _of_the_best(item, chosen)
                points = map(" ".join, (lead, doubts, _by_area(item, areas)))
                yield heading, list(filter(None, points))


def _by_area(item: Item, areas: dict[MethodLabel, pd.Series]) -> Iterator[str]:
    ranked = sorted((m for m in areas if len(areas[m])), key=lambda method: -areas[method].mean())
    if len(ranked) > 1:
        first, second = (f"{m.marked} ({digits(areas[m].mean(), 0)}%)" for m in ranked[:2])
        yield f"At equal false commands, by net-hit area, {first} leads {second}."
        tests = [compare(areas[ranked[0]], areas[other]) for other in ranked[1:]]
        yield _margin(tests, item.options["correction"])


def _of_the_best(item: Item, results: dict[MethodLabel, Result]) -> tuple[list[str], list[str]]:
    """Sentences on who leads, and on what its mean hides."""
    budget = item.options["budget"]
    ranked = sorted(results, key=lambda method: -results[method]["net_hit_rate"].mean())
    near = [method for method in ranked if not results[method].false_rate() > OVER_BUDGET * budget]
    best, *others = [*near, *(method for method in ranked if method not in near)]
    said = f"{best.marked} has the most net hits:" if others else f"{best.marked}'s net hits are"
    if not near:
        said = f"No method stays near the budget of {budget:g} false commands a minute. {said}"
    elif len(near) < len(results):
        said = f"Of the methods near the budget of {budget:g} false commands a minute, {said}"
    lead = [f"{said} {_net_hits(results[best])}."]
    if others:
        second = others[0]
        over = ", over the budget," * (bool(near) and second not in near)
        lead.append(f"The runner-up{over} is {second.marked}, with {_net_hits(results[second])}.")
        tests = [compare(results[best]["net_hit_rate"], results[m]["net_hit_rate"]) for m in others]
        lead.append(_margin(tests, item.options["correction"]))
    return lead, list(_doubts(results[best], budget, best.marked))


def _net_hits(result: Result) -> str:
    share, rate = digits(result["net_hit_rate"].mean(), 0), result.false_rate()
    if isnan(rate):
        return f"{share}% of the trials, with no rest in which to count false commands"
    return f"{share}% of the trials, at {rate:.1f} false commands a minute"


def _margin(tests: list[PairedTest], correction: str) -> str:
    """The best against the runner-up, whose test is the first."""
    test, p = tests[0], adjust([test.p for test in tests], correction)[0]
    margin = f"The difference is {digits(test.difference or 0, 1, signed=True)} points"
    if p is None or test.interval is None:
        why = "one subject allows no test" if test.n < 2 else "it is the same for every subject"
        return f"{margin}; {why}."
    low, high = (digits(end, 1) for end in test.interval)
    adjusted = f", adjusted for {len(tests)} comparisons" * (len(tests) > 1)
    return (
        f"{margin} (95% interval {low} to {high}), which is {'not ' * (p >= SIGNIFICANT)}"
        f"significant: p {'< 0.001' if p < 0.001 else f'= {p:.3f}'} in a paired t-test{adjusted}."
    )


def _doubts(result: Result, budget: float, name: str) -> Iterator[str]:
    net, rates = result["net_hit_rate"], result["false_per_min"]
    if len(net) > 1:
        low, high = digits(net.min(), 0), digits(net.max(), 0)
        yield f"With {name}, subjects range from {low}% to {high}%."
        test = compare(net, 0 * net)
        if not (test.interval and test.interval[0] > 0):
            yield "They are too few or too unlike to show that this beats guessing."
    if len(rates) > 1 and rates.max() > budget:
        yield f"Subject {rates.idxmax()} gets {rates.max():.1f} false commands a minute."
    for metric, cues in (("sham_rate", "sham cues"), ("ignored_rate", "ignored trials")):
        if result.has(metric):
            yield f"Of the {cues}, {result[metric].mean():.0f}% draw a command."
    if (blocked := result["blocked"].mean()) > MUCH_BLOCKED:
        yield f"The signal is unusable {blocked:.0f}% of the time."
