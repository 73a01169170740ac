"""The net-hit area: one score that compares decoders at equal rates of false commands."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swpc_core.scoring.commands import command_scores
from swpc_core.scoring.truth import Truth
from swpc_core.swpc.rule import Outputs, Rule, decide

RATES = (0.5, 4.0)
"""False commands a minute."""
_SHARES = 1 - np.linspace(0, 1, 201) ** 2
"""The quantiles of the gate at rest that are tried, closer together at the strict end."""


def net_hit_area(outputs: Sequence[Outputs], rules: Sequence[Rule], truth: Truth) -> float:
    """The mean of the net hits over `RATES`, on a log scale.

    The threshold falls from the strict end, and the rest of each rule stays. A rate gets the last
    threshold before the false commands first exceed it. That is set on the runs that are scored, so
    the area ranks decoders, and is not what a user would get.
    """
    at_rest = np.concatenate([run.gate for run in outputs])[truth.resting]
    if not len(at_rest) or not len(truth.classes):
        return np.nan
    levels = np.unique(np.quantile(at_rest, _SHARES, method="lower").astype(np.float64))
    rates, net_hits = [], []
    for threshold in (*np.nextafter(levels[::-1], np.inf), levels[0]):
        runs = [
            decide(run, replace(rule, threshold=threshold))
            for run, rule in zip(outputs, rules, strict=True)
        ]
        fired = np.concatenate([np.bincount(r.commands, None, len(r.predictions)) for r in runs])
        predictions = np.concatenate([run.predictions for run in runs])
        scores = command_scores(fired, predictions, truth, outputs[0].classes.shape[1])
        rates.append(scores["false_per_min"])
        net_hits.append(scores["net_hit_rate"])
        if rates[-1] > RATES[1]:
            break
    edges = np.log(np.clip([*np.maximum.accumulate(rates), RATES[1]], *RATES))
    return float(np.average(net_hits, weights=np.diff(edges)))
