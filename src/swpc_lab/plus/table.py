"""The table of SWPC+'s ablation."""

from swpc_core.tables.commands import net_hits_note
from swpc_core.tables.item import Item
from swpc_core.tables.scores import (
    CASE,
    POOLED,
    Scores,
    compare,
    difference,
    interval_column,
    overall_columns,
    shown,
)
from swpc_core.tables.table import Table, text_column

_CHANGES = {"net_hit_rate": "Change in net hits", "hit_rate": "Change in hits"}
_NOTE = (
    "A change is from the first row, in percentage points, paired across subjects and with its "
    "95% confidence interval."
)


def ablation(item: Item, scores: Scores) -> Table:
    (scenario,), (method,) = item.scenarios, item.methods
    metrics = shown(
        item, ("net_hit_rate", "false_per_min", "hit_rate", "triggered_acc", "gate_auc")
    )
    columns = [text_column("Variant", "variant")]
    for metric in metrics:
        columns += overall_columns(metric)
        if metric in _CHANGES:
            columns.append(interval_column(_CHANGES[metric], f"{metric}_change", signed=True))
    rows = []
    for dataset in item.datasets:
        case = {"dataset": dataset.label, "scenario": scenario, "heading": dataset.label}
        full = scores.of(dataset, scenario, method.name, "full")
        for variant, label in item.options["rows"]:
            result = scores.of(dataset, scenario, method.name, variant)
            rows.append(case | {"variant": label} | result.overall(*metrics))
            for metric in _CHANGES if variant != "full" else ():
                rows[-1] |= difference(compare(result[metric], full[metric]), f"{metric}_change")
    return Table(columns, rows, [net_hits_note(item), _NOTE, POOLED], CASE)
