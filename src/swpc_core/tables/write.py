"""Build a table from tidy files, and save it."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from pathlib import Path

from swpc_core import storage
from swpc_core.tables import (
    accuracy,
    breakdown,
    controls,
    datasets,
    latex,
    published,
    self_paced,
    self_supervision,
    significance,
    spreadsheet,
    webpage,
)
from swpc_core.tables.item import Item
from swpc_core.tables.model import Table
from swpc_core.tables.scores import Scores

_BUILDERS: dict[str, Callable[..., Table]] = {
    "acc": accuracy.by_subject,
    "modules": accuracy.modules,
    "ttest": significance.against_reference,
    "ssl_effect": significance.ssl_effect,
    "identification": self_supervision.identification,
    "triggered": self_supervision.triggered,
    "ablation": self_supervision.ablation,
    "offline": self_supervision.offline,
    "self_paced": self_paced.scores_and_chance,
    "by_subject": breakdown.by_subject,
    "by_class": breakdown.by_class,
    "controls": controls.controls,
    "budget": self_paced.budget,
    "plus_ablation": self_paced.plus_ablation,
    "published": published.comparison,
}


def build_table(
    item: Item, sources: Sequence[str | PathLike[str]], read: Callable[..., Scores] = Scores
) -> Table:
    """`sources` are the paths of `item.sources`, in their order."""
    if item.kind == "datasets":
        return datasets.summary(item, *sources)
    return _BUILDERS[item.kind](item, *map(read, sources))


def write_table(
    item: Item, sources: Sequence[str | PathLike[str]], paths: Iterable[str | PathLike[str]]
) -> None:
    """Save it to each path, as `.tex`, `.csv` or `.html`."""
    table = build_table(item, sources)
    texts = {
        ".tex": latex.render(item, table),
        ".csv": spreadsheet.render(table),
        ".html": webpage.render(item, table),
    }
    for path in paths:
        storage.write_text(path, texts[Path(path).suffix])
