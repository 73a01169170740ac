"""A bar that counts the fits that are done."""

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from swpc_lab.decoder.fitting import Progress


@contextmanager
def progress_bar(label: str = "Training") -> Iterator[Progress]:
    form = label + " {n_fmt}/{total_fmt} |{bar:24}| {elapsed}"
    with tqdm(total=1, bar_format=form, leave=False, disable=None, miniters=0, delay=0.1) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
