"""From the arguments of the Python functions to recordings with their cues."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

import mne

from swpc_core.errors import SwpcError, log
from swpc_core.signals.channels import canonical
from swpc_core.signals.recording import Recording, take_rows
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.files import from_raw, read_bids, read_file
from swpc_lab.readers.recorded import OwnRun, open_folders
from swpc_lab.readers.trials import Paradigm, as_run, check_markers

Source: TypeAlias = mne.io.BaseRaw | str | PathLike[str]
Names = str | int | Sequence[str | int]
Cued: TypeAlias = Source | tuple[Source, Mapping[str, Names]]


class Reading(TypedDict, total=False):
    """How a file is read: the keywords of every function. `ReadOptions` explains each."""

    scale: float
    stream: str | None
    channel_names: Names
    rate: float | None
    time_column: str | int | None
    marker_column: str | int | None
    electrodes: Names
    unit: str | None


def every_channel(
    recordings: Any,
    rest: Any,
    options: ReadOptions,
    paradigm: Paradigm | None,
    used: Sequence[Recording],
) -> list[Recording]:
    """The runs that were `used`, read again with all their channels."""
    recordings, rest, _ = open_folders(as_list(recordings), as_list(rest))
    contents, cued = read_all(recordings, rest, replace(options, channels=()))
    runs = labelled(without_bad_channels(contents), cued, paradigm)
    cues = {run.origin: run.cues for run in used}
    return [replace(run, cues=cues[run.origin]) for run in runs if run.origin in cues]


def runs_for(
    decoder: Decoder, recordings: Any, rest: Any, given: dict[str, Any], options: ReadOptions
) -> tuple[list[Recording], Paradigm | None]:
    """Read recordings with the decoder's paradigm, or with those parts of one that are `given`."""
    recordings, rest, own = open_folders(as_list(recordings), as_list(rest))
    contents, cued = read_all(recordings, rest, options)
    known = {"ignore": (), "sham": (), **(decoder.paradigm or {})}
    known |= {key: own[key] for key in own if key in given}
    named = {*texts(given.get("ignore") or ()), *texts(given.get("sham") or ())}
    for key in ("ignore", "sham"):  # a marker that is named anew loses its old meaning
        known[key] = [marker for marker in known[key] if marker not in named]
    known |= {key: value for key, value in given.items() if value is not None}
    paradigm = make_paradigm(**known) if known.keys() >= {"classes", "imagery_s"} else None
    if cued and paradigm is None:
        raise SwpcError(
            "this decoder doesn't know the markers; give the imagery interval, and the markers "
            f"of its classes {', '.join(decoder.classes)}"
        )
    if cued and paradigm:
        check_markers(contents[:cued], paradigm, training=False)
    return labelled(contents, cued, paradigm), paradigm


def texts(names: Names) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return (str(names),)
    return tuple(map(str, names))


def with_reading(options: ReadOptions, **reading: Unpack[Reading]) -> ReadOptions:
    given: dict[str, Any] = {key: value for key, value in reading.items() if value is not None}
    given |= {key: texts(given[key]) for key in ("channel_names", "electrodes") if key in given}
    given |= {key: str(given[key]) for key in ("time_column", "marker_column") if key in given}
    if unknown := [key for key in given if key not in Reading.__annotations__]:
        raise TypeError(f"unexpected keyword argument '{unknown[0]}'")
    return replace(options, **given)


def _classes(classes: Mapping[str, Names]) -> dict[str, tuple[str, ...]]:
    if not isinstance(classes, Mapping):
        raise SwpcError("classes: give each class its marker, as in {'left': 769, 'right': 770}")
    return {str(name): texts(cues) for name, cues in classes.items()}


def make_paradigm(
    classes: Any, imagery_s: Any, ignore: Names, sham: Names, max_rest_s: float | None = None
) -> Paradigm:
    try:
        start, end = map(float, imagery_s)
    except (TypeError, ValueError):
        raise SwpcError("imagery: give its start and end in seconds, as in (0, 4)") from None
    return Paradigm(_classes(classes), (start, end), texts(ignore), texts(sham), max_rest_s)


def read_one(
    source: Source, options: ReadOptions, name: str, reader: Callable[[Path, ReadOptions], Content]
) -> Content:
    if isinstance(source, mne.io.BaseRaw):
        file = source.filenames[0] if source.filenames else None
        return from_raw(source, options, Path(file).name if file else name)
    if isinstance(source, OwnRun):
        return read_bids(source.path, options)
    if isinstance(source, str | PathLike):
        return reader(Path(source), options)
    raise SwpcError(f"{name}: must be an MNE Raw or a path, but is of type {type(source).__name__}")


def as_list(sources: Any) -> list[Any]:
    single = isinstance(sources, str | mne.BaseEpochs) or not isinstance(sources, Iterable)
    return [] if sources is None else [sources] if single or _is_pair(sources) else list(sources)


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping)


def read_all(recordings: Any, rest: Any, options: ReadOptions) -> tuple[list[Content], int]:
    """Those with trials and then those of rest; and how many have trials."""
    cued = as_list(recordings)
    listed = cued + as_list(rest)
    if not listed:
        raise SwpcError("recordings: give at least one, with trials or of rest")
    pairs = [entry if _is_pair(entry) else (entry, None) for entry in listed]
    paths = [Path(source).resolve() for source, _ in pairs if isinstance(source, str | PathLike)]
    if repeated := [path for path in paths if paths.count(path) > 1]:
        raise SwpcError(f"{repeated[0]}: given twice, so its trials would count twice")
    contents: list[Content] = []
    for number, (source, own) in enumerate(pairs, 1):
        content = read_one(source, options.like(contents), f"recording {number}", read_file)
        if any(content.origin == other.origin for other in contents):  # two cuts of one file
            content = replace(content, origin=f"{content.origin} (recording {number})")
        contents.append(content if own is None else replace(content, classes=_classes(own)))
    return contents, len(cued)


def without_bad_channels(contents: list[Content]) -> list[Content]:
    """The first recording's channels are those that the decoder will use."""
    first = contents[0]
    bad = {canonical(name) for content in contents for name in content.bad_channels}
    dropped = [name for name in first.channels if canonical(name) in bad]
    if not dropped:
        return contents
    rows = [row for row, name in enumerate(first.channels) if name not in dropped]
    if not rows:
        raise SwpcError(f"{first.origin}: every channel is marked as bad")
    log.warning(f"leaving out {', '.join(dropped)}, marked as bad")
    channels = tuple(first.channels[row] for row in rows)
    return [replace(first, signal=take_rows(first.signal, rows), channels=channels), *contents[1:]]


def labelled(contents: list[Content], cued: int, paradigm: Paradigm | None) -> list[Recording]:
    return [as_run(content, paradigm, rest=n >= cued) for n, content in enumerate(contents)]
