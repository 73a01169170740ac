"""Draw a figure from tidy files, and save it."""

from collections.abc import Iterable, Sequence
from os import PathLike

from swpc_core.tables import hit_rate, sensitivity
from swpc_core.tables.drawing import house_style, save
from swpc_core.tables.item import Item
from swpc_core.tables.scores import Scores

_KINDS = {"hit_rate": hit_rate, "window": sensitivity, "threshold": sensitivity}


def write_figure(
    item: Item, sources: Sequence[str | PathLike[str]], paths: Iterable[str | PathLike[str]]
) -> None:
    """`sources` are the paths of `item.sources`, in their order."""
    kind = _KINDS[item.kind]
    scores = [Scores(source, kind.METRICS) for source in sources]
    with house_style():
        figure = kind.draw(item, *scores)
        for path in paths:
            save(figure, path)
