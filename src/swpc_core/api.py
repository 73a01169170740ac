"""Fit, load, decode and evaluate, on MNE `Raw` objects or on files."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import mne

from swpc_core import defaults
from swpc_core.config.loading import load_settings
from swpc_core.config.settings import Scoring
from swpc_core.custom_methods import Config, find_method
from swpc_core.data.channels import canonical
from swpc_core.data.lazy import take_rows
from swpc_core.data.recording import Recording
from swpc_core.decoder.adapting import adapt_decoder
from swpc_core.decoder.decoder import Decoder
from swpc_core.decoder.evidence import Evidence, Scored, check_report, remember, warn_if_seen
from swpc_core.decoder.fitting import fit_decoder
from swpc_core.errors import SwpcError
from swpc_core.evaluation.foreign import score_commands
from swpc_core.sources.readers.commands import read_commands
from swpc_core.sources.readers.content import Content, ReadOptions
from swpc_core.sources.readers.files import read_file, read_signal
from swpc_core.sources.readers.raw import from_raw
from swpc_core.sources.readers.recorded import OwnRun, open_folders
from swpc_core.sources.readers.trials import (
    Paradigm,
    as_run,
    check_markers,
    class_names,
    shared_paradigm,
)

Source: TypeAlias = mne.io.BaseRaw | str | PathLike[str]
Names = str | int | Sequence[str | int]
Cued: TypeAlias = Source | tuple[Source, Mapping[str, Names]]
Report: TypeAlias = str | PathLike[str] | Callable[[Evidence], object] | None
"""Where the decoder's page goes, or a function that takes what the page is made from."""

log = logging.getLogger(__name__)


def fit(
    recordings: Cued | Iterable[Cued],
    classes: Mapping[str, Names] | None = None,
    imagery: tuple[float, float] | None = None,
    *,
    rest: Source | Iterable[Source] = (),
    method: Any = defaults.METHOD,
    false_per_min: float | None = None,
    mains_hz: float | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    ignore: Names = (),
    sham: Names = (),
    channels: Names = (),
    exclude: Names = (),
    scale: float = 1.0,
    stream: str | None = None,
    channel_names: Names = (),
    rate: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    report: Report = None,
) -> Decoder:
    """Train a decoder, and cross-validate it on blocks of the same trials.

    `classes` maps each class to the marker or markers that cue it, and `imagery` is the start
    and end of the imagery in seconds from the marker. `false_per_min` sets the threshold for that
    many false commands per minute of rest. `settings` has the keys of the workflow's config.
    A folder of `swpc record` brings its own markers, rest and mains; others' mains is 50 Hz.
    `rest` lists recordings of pure rest, which need no markers. `method` is a name, or a
    scikit-learn classifier of (windows, channels, samples), or a decoder with `fit` and `push`.
    Spans of the markers in `ignore` are neither rest nor target; those in `sham` cue no imagery,
    so they are rest, and give `sham_rate`. `scale` multiplies the signal,
    `stream` names the EEG of an XDF file, and `progress` takes the fits done and their total.
    `channel_names` names a file's channels in order; `rate` is that of a text file without times.
    A recording given as a pair, `(recording, classes)`, has those classes in place of `classes`.
    `report` names an HTML file for the decoder's page, with its controls.
    """
    check_report(report)
    given = {"false_per_min": false_per_min, "seeds": None if seed is None else [seed]}
    chosen = load_settings(
        {**(settings or {}), **{k: v for k, v in given.items() if v is not None}}
    )
    method = find_method(method, chosen.custom_methods)  # before the files, which take longer
    recordings, rest, own = open_folders(_listed(recordings), _listed(rest))
    if not recordings:
        raise SwpcError("recordings: give at least one with trials")
    mains_hz = own.get("mains_hz", defaults.MAINS_HZ) if mains_hz is None else mains_hz
    if not mains_hz > 0:
        raise SwpcError(f"mains_hz: must be above zero, but is {mains_hz}")
    classes = own.get("classes") if classes is None else classes
    imagery = own.get("imagery_s") if imagery is None else imagery
    sham = sham or [name for name in own.get("sham", ()) if name not in _texts(ignore)]
    paradigm = _paradigm(classes, imagery, ignore, sham)
    options = ReadOptions(_texts(channels), _texts(exclude), scale, stream)
    options = _described(options, channel_names, rate)
    contents, cued = _read_all(recordings, rest, options)
    if not channels:
        contents = _without_bad_channels(contents)
    check_markers(contents[:cued], paradigm)
    runs, names = _labelled(contents, cued, paradigm), class_names(contents[:cued], paradigm)
    budgeted = "false_per_min" in chosen.model_fields_set
    pieces: list[Scored] = []
    decoder = fit_decoder(
        runs, names, chosen, method, mains_hz, progress, budgeted=budgeted, keep=pieces.extend
    )
    shared = shared_paradigm(contents[:cued], paradigm)
    decoder = replace(remember(decoder, runs), paradigm=asdict(shared))
    every = partial(_every_channel, recordings, rest, options, paradigm)
    _report(report, Evidence(decoder, runs, decoder.cross_validation, every, pieces, chosen))
    return decoder


def adapt(
    decoder: Decoder,
    recordings: Cued | Iterable[Cued] = (),
    classes: Mapping[str, Names] | None = None,
    imagery: tuple[float, float] | None = None,
    *,
    rest: Source | Iterable[Source] = (),
    false_per_min: float | None = None,
    ignore: Names | None = None,
    sham: Names | None = None,
    exclude: Names = (),
    scale: float = 1.0,
    stream: str | None = None,
    channel_names: Names = (),
    rate: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Decoder:
    """A copy whose threshold is set anew from `rest`. `recordings` with trials update its model.

    `false_per_min` and the markers' meanings default to those of the decoder's fit.
    """
    reading = decoder.without(_texts(exclude))
    given = {"classes": classes, "imagery_s": imagery, "ignore": ignore, "sham": sham}
    options = _described(reading.read_options(scale, stream), channel_names, rate)
    runs, paradigm = _runs_for(reading, recordings, rest, given, options)
    adapted = adapt_decoder(reading, runs, false_per_min, progress)
    return replace(
        adapted, paradigm=asdict(paradigm) if paradigm else None, excluded=decoder.excluded
    )


def load(path: str | PathLike[str], config: Config = None, *, method: Any = None) -> Decoder:
    """Read a decoder file. It holds only data, so no code from it runs.

    A method of your own needs the `config` that defines it, as a path or a mapping; or as
    `method`, the object that `fit` was given.
    """
    return Decoder.load(path, config, method)


def decode(
    decoder: Decoder,
    recording: Source,
    *,
    exclude: Names = (),
    scale: float = 1.0,
    stream: str | None = None,
    channel_names: Names = (),
    rate: float | None = None,
) -> mne.Annotations:
    """The commands as annotations, with each one's `probability` in `extras`.

    They are timed so that `raw.set_annotations` puts them in their place. The channels in
    `exclude` are rebuilt from the others.
    """
    decoder = decoder.without(_texts(exclude))
    options = _described(decoder.read_options(scale, stream), channel_names, rate)
    content = _read(recording, options, "the recording", read_signal)
    commands = decoder.commands(content.as_recording(content.origin))
    start_s, date = 0.0, None
    if isinstance(recording, mne.io.BaseRaw) and (date := recording.info["meas_date"]):
        start_s = recording.first_time
    return mne.Annotations(
        [start_s + command.time_s for command in commands],
        0.0,
        [command.label for command in commands],
        orig_time=date,
        extras=[{"probability": command.probability} for command in commands],
    )


def evaluate(
    decoder: Decoder,
    recordings: Cued | Iterable[Cued] = (),
    classes: Mapping[str, Names] | None = None,
    imagery: tuple[float, float] | None = None,
    *,
    rest: Source | Iterable[Source] = (),
    ignore: Names | None = None,
    sham: Names | None = None,
    exclude: Names = (),
    scale: float = 1.0,
    stream: str | None = None,
    channel_names: Names = (),
    rate: float | None = None,
    report: Report = None,
) -> dict[str, float]:
    """The metrics of `scores.csv` with their chance levels, pooled over the recordings.

    `classes`, `imagery`, `ignore` and `sham` default to those of the decoder's fit.
    `rest` lists recordings of pure rest, whose commands all count as false. The channels in
    `exclude` are rebuilt from the others.
    `report` names an HTML file for the decoder's page.
    """
    check_report(report)
    decoder = decoder.without(_texts(exclude))
    options = _described(decoder.read_options(scale, stream), channel_names, rate)
    given = {"classes": classes, "imagery_s": imagery, "ignore": ignore, "sham": sham}
    recordings, rest = _listed(recordings), _listed(rest)
    runs, paradigm = _runs_for(decoder, recordings, rest, given, options)
    scores, seen = decoder.score(runs, Scoring().chance_shifts), warn_if_seen(decoder, runs)
    every = partial(_every_channel, recordings, rest, options, paradigm)
    _report(report, Evidence(decoder, runs, scores, every, seen=seen))
    return scores


def _report(report: Report, evidence: Evidence) -> None:
    if callable(report):
        report(evidence)
    elif report is not None:
        from swpc_core.report.decoder_page.write import write_page  # matplotlib is slow to load

        write_page(evidence, report)


def _every_channel(
    recordings: Any, rest: Any, options: ReadOptions, paradigm: Paradigm | None
) -> list[Recording]:
    recordings, rest, _ = open_folders(_listed(recordings), _listed(rest))
    contents, cued = _read_all(recordings, rest, replace(options, channels=()))
    return _labelled(_without_bad_channels(contents), cued, paradigm)


def score(
    commands: Any,
    recording: Source,
    classes: Mapping[str, Names],
    imagery: tuple[float, float],
    *,
    ignore: Names = (),
    sham: Names = (),
    scale: float = 1.0,
    stream: str | None = None,
    channel_names: Names = (),
    rate: float | None = None,
) -> dict[str, float]:
    """The self-paced scores of commands from any program, named as `evaluate` names them.

    `commands` is a table with `onset` and `trial_type` (a path or a DataFrame), MNE annotations,
    or pairs of a time and a class. Times are seconds from the recording's first sample.
    """
    paradigm = _paradigm(classes, imagery, ignore, sham)
    options = _described(ReadOptions(scale=scale, stream=stream), channel_names, rate)
    content = _read(recording, options, "the recording", read_file)
    check_markers([content], paradigm, training=False)
    given = read_commands(commands, recording, content, paradigm.classes)
    return score_commands(given, as_run(content, paradigm), tuple(paradigm.classes))


def _runs_for(
    decoder: Decoder, recordings: Any, rest: Any, given: dict[str, Any], options: ReadOptions
) -> tuple[list[Recording], Paradigm | None]:
    """Read recordings with the decoder's paradigm, or with those parts of one that are `given`."""
    recordings, rest, own = open_folders(_listed(recordings), _listed(rest))
    contents, cued = _read_all(recordings, rest, options)
    known = {"ignore": (), "sham": (), **(decoder.paradigm or {})}
    known |= {key: own[key] for key in own if key in given}
    named = {*_texts(given.get("ignore") or ()), *_texts(given.get("sham") or ())}
    for key in ("ignore", "sham"):  # a marker that is named anew loses its old meaning
        known[key] = [marker for marker in known[key] if marker not in named]
    known |= {key: value for key, value in given.items() if value is not None}
    paradigm = _paradigm(**known) if known.keys() >= {"classes", "imagery_s"} else None
    if cued and paradigm is None:
        raise SwpcError(
            "this decoder doesn't know the markers; give the imagery interval, and the markers "
            f"of its classes {', '.join(decoder.classes)}"
        )
    if cued and paradigm:
        check_markers(contents[:cued], paradigm, training=False)
    return _labelled(contents, cued, paradigm), paradigm


def _texts(names: Names) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return (str(names),)
    return tuple(map(str, names))


def _described(options: ReadOptions, channel_names: Names, rate: float | None) -> ReadOptions:
    if rate is not None and not rate > 0:
        raise SwpcError(f"rate: must be above zero, but is {rate}")
    return replace(options, channel_names=_texts(channel_names), rate=rate)


def _classes(classes: Mapping[str, Names]) -> dict[str, tuple[str, ...]]:
    if not isinstance(classes, Mapping):
        raise SwpcError("classes: give each class its marker, as in {'left': 769, 'right': 770}")
    return {str(name): _texts(cues) for name, cues in classes.items()}


def _paradigm(classes: Any, imagery_s: Any, ignore: Names, sham: Names) -> Paradigm:
    try:
        start, end = map(float, imagery_s)
    except (TypeError, ValueError):
        raise SwpcError("imagery: give its start and end in seconds, as in (0, 4)") from None
    return Paradigm(_classes(classes), (start, end), _texts(ignore), _texts(sham))


def _read(
    source: Source, options: ReadOptions, name: str, reader: Callable[[Path, ReadOptions], Content]
) -> Content:
    if isinstance(source, mne.io.BaseRaw):
        file = source.filenames[0] if source.filenames else None
        return from_raw(source, options, Path(file).name if file else name)
    if isinstance(source, OwnRun):
        from swpc_core.sources.readers.bids import read_bids

        return read_bids(source.path, options)
    if isinstance(source, str | PathLike):
        return reader(Path(source), options)
    raise SwpcError(f"{name}: must be an MNE Raw or a path, but is of type {type(source).__name__}")


def _listed(sources: Any) -> list[Any]:
    single = isinstance(sources, str | mne.BaseEpochs) or not isinstance(sources, Iterable)
    return [] if sources is None else [sources] if single or _is_pair(sources) else list(sources)


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping)


def _read_all(recordings: Any, rest: Any, options: ReadOptions) -> tuple[list[Content], int]:
    """Those with trials and then those of rest; and how many have trials."""
    cued = _listed(recordings)
    listed = cued + _listed(rest)
    if not listed:
        raise SwpcError("recordings: give at least one, with trials or of rest")
    pairs = [entry if _is_pair(entry) else (entry, None) for entry in listed]
    paths = [Path(source).resolve() for source, _ in pairs if isinstance(source, str | PathLike)]
    if repeated := [path for path in paths if paths.count(path) > 1]:
        raise SwpcError(f"{repeated[0]}: given twice, so its trials would count twice")
    contents: list[Content] = []
    for number, (source, own) in enumerate(pairs, 1):
        content = _read(source, options.like(contents), f"recording {number}", read_file)
        contents.append(content if own is None else replace(content, classes=_classes(own)))
    return contents, len(cued)


def _without_bad_channels(contents: list[Content]) -> list[Content]:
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


def _labelled(contents: list[Content], cued: int, paradigm: Paradigm | None) -> list[Recording]:
    return [as_run(content, paradigm, rest=n >= cued) for n, content in enumerate(contents)]
