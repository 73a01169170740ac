"""Fit, adapt, load, decode, evaluate, judge and score, on MNE `Raw` objects or on files."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from functools import partial
from os import PathLike
from typing import Any, TypeAlias, Unpack

import mne

from swpc_core.errors import SwpcError, log
from swpc_core.scoring.outcomes import Outcomes, outcomes_of
from swpc_core.settings.loading import load_settings
from swpc_lab import METHOD
from swpc_lab.custom.registry import Config, find_method
from swpc_lab.decoder import verdict as verdicts
from swpc_lab.decoder.adapting import DailyCheck, adapt_decoder, daily_check
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence, Scored, check_report
from swpc_lab.decoder.fitting import fit_decoder, unspoilt
from swpc_lab.decoder.foreign import score_commands
from swpc_lab.decoder.leaks import distinct, unseen
from swpc_lab.decoder.verdict import Goal
from swpc_lab.inputs import (
    Cued,
    Names,
    Reading,
    Source,
    as_list,
    every_channel,
    labelled,
    make_paradigm,
    read_all,
    read_one,
    runs_for,
    texts,
    with_reading,
    without_bad_channels,
)
from swpc_lab.readers.content import ReadOptions
from swpc_lab.readers.events import read_commands
from swpc_lab.readers.files import read_file, read_signal
from swpc_lab.readers.recorded import open_folders
from swpc_lab.readers.trials import (
    as_run,
    check_markers,
    class_names,
    shared_paradigm,
)

Report: TypeAlias = str | PathLike[str] | Callable[[Evidence], object] | None
"""Where the decoder's page goes, or a function that takes what the page is made from."""


def fit(
    recordings: Cued | Iterable[Cued],
    classes: Mapping[str, Names] | None = None,
    imagery: tuple[float, float] | None = None,
    *,
    rest: Source | Iterable[Source] = (),
    method: Any = METHOD,
    false_per_min: float | None = None,
    mains_hz: float | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    ignore: Names = (),
    sham: Names = (),
    max_rest_s: float | None = None,
    channels: Names = (),
    exclude: Names = (),
    progress: Callable[[int, int], None] = lambda done, total: None,
    report: Report = None,
    net_hits: float | None = None,
    **reading: Unpack[Reading],
) -> Decoder:
    """Train a decoder, and cross-validate it on blocks of the same trials.

    `classes` maps each class to the marker or markers that cue it, and `imagery` is the start
    and end of the imagery in seconds from the marker. `false_per_min` sets the threshold for that
    many false commands per minute of rest. `settings` has the keys of the workflow's config.
    A folder of `swpc record` brings its own markers, rest and mains. Without `mains_hz`,
    both 50 and 60 Hz are notched. A pause longer than `max_rest_s` is a break, and not rest.
    `rest` lists recordings of pure rest, which need no markers. `method` is a name, or a
    scikit-learn classifier of (windows, channels, samples), or a decoder with `fit` and `push`.
    Spans of the markers in `ignore` are neither rest nor target; those in `sham` cue no imagery,
    so they are rest, and give `sham_rate`. `progress` takes the fits done and their total.
    A recording given as a pair, `(recording, classes)`, has those classes in place of `classes`.
    `report` names an HTML file for the decoder's page, with its controls. Its verdict asks for
    the budget, and for `net_hits`.
    """
    check_report(report)
    Goal.of(None, net_hits)  # a mistake must not cost the training
    given = {"false_per_min": false_per_min, "seeds": None if seed is None else [seed]}
    chosen = load_settings(
        {**(settings or {}), **{k: v for k, v in given.items() if v is not None}}
    )
    method = find_method(method, chosen.custom_methods)  # before the files, which take longer
    recordings, rest, own = open_folders(as_list(recordings), as_list(rest))
    if not recordings:
        raise SwpcError("recordings: give at least one with trials")
    mains_hz = own.get("mains_hz") if mains_hz is None else mains_hz
    if mains_hz is not None and not mains_hz > 0:
        raise SwpcError(f"mains_hz: must be above zero, but is {mains_hz}")
    classes = own.get("classes") if classes is None else classes
    imagery = own.get("imagery_s") if imagery is None else imagery
    sham = sham or [name for name in own.get("sham", ()) if name not in texts(ignore)]
    paradigm = make_paradigm(classes, imagery, ignore, sham, max_rest_s)
    options = with_reading(ReadOptions(texts(channels), texts(exclude)), **reading)
    contents, cued = read_all(recordings, rest, options)
    if not channels:
        contents = without_bad_channels(contents)
    check_markers(contents[:cued], paradigm)
    runs, names = labelled(contents, cued, paradigm), class_names(contents[:cued], paradigm)
    runs = unspoilt(runs)
    prints, budgeted = tuple(distinct(runs)), false_per_min is not None
    pieces: list[Scored] = []
    decoder = fit_decoder(
        runs, names, chosen, method, mains_hz, progress, budgeted=budgeted, keep=pieces.extend
    )
    shared = shared_paradigm(contents[:cued], paradigm)
    decoder = replace(decoder, fingerprints=prints, paradigm=asdict(shared))
    every = partial(every_channel, recordings, rest, options, paradigm, runs)
    evidence = Evidence(decoder, runs, decoder.cross_validation, every, pieces, chosen)
    _report(report, evidence, Goal.of(decoder, net_hits))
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
    max_rest_s: float | None = None,
    exclude: Names = (),
    threshold_only: bool = False,
    net_hits: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    report: Callable[[DailyCheck], object] | None = None,
    **reading: Unpack[Reading],
) -> Decoder:
    """A copy whose threshold is set anew from `rest`. `recordings` with trials update its model.

    `false_per_min` and the markers' meanings default to those of the decoder's fit.
    With `threshold_only`, the model stays, and the pauses and sham trials serve as rest.
    Trials also compare the two decoders. `report` takes that comparison; without it, there is a
    note unless the copy is the one to use.
    """
    rebuilt, goal = decoder.without(texts(exclude)), Goal.of(decoder, net_hits, false_per_min)
    recordings, rest = as_list(recordings), as_list(rest)
    given = dict(
        classes=classes, imagery_s=imagery, ignore=ignore, sham=sham, max_rest_s=max_rest_s
    )
    options = with_reading(rebuilt.read_options(), **reading)
    runs, paradigm = runs_for(rebuilt, recordings, rest, given, options)
    runs = unseen(rebuilt, unspoilt(runs))
    pieces: list[Scored] = []
    adapted = adapt_decoder(
        rebuilt, runs, false_per_min, progress, threshold_only=threshold_only, keep=pieces.extend
    )
    markers = asdict(paradigm) if paradigm else None
    adapted = replace(adapted, paradigm=markers, excluded=decoder.excluded)
    every = partial(every_channel, recordings, rest, options, paradigm, runs)
    today = Evidence(adapted.without(texts(exclude)), runs, {}, every, pieces)
    if check := daily_check(today, rebuilt, goal):
        if report:
            report(check)
        elif check.advice != "adapt":
            log.warning(" ".join([check.lead, *check.lines]))
    return adapted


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
    **reading: Unpack[Reading],
) -> mne.Annotations:
    """The commands as annotations, with each one's `probability` in `extras`.

    They are timed so that `raw.set_annotations` puts them in their place. The channels in
    `exclude` are rebuilt from the others.
    """
    decoder = decoder.without(texts(exclude))
    options = with_reading(decoder.read_options(), **reading)
    content = read_one(recording, options, "the recording", read_signal)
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
    max_rest_s: float | None = None,
    exclude: Names = (),
    report: Report = None,
    false_per_min: float | None = None,
    net_hits: float | None = None,
    **reading: Unpack[Reading],
) -> dict[str, float]:
    """The metrics of `scores.csv` with their chance levels, pooled over the recordings.

    `classes`, `imagery`, `ignore` and `sham` default to those of the decoder's fit.
    `rest` lists recordings of pure rest, whose commands all count as false. The channels in
    `exclude` are rebuilt from the others.
    `report` names an HTML file for the decoder's page, whose verdict asks for `false_per_min`
    and `net_hits`.
    """
    check_report(report)
    goal = Goal.of(decoder, net_hits, false_per_min)
    decoder = decoder.without(texts(exclude))
    options = with_reading(decoder.read_options(), **reading)
    given = dict(
        classes=classes, imagery_s=imagery, ignore=ignore, sham=sham, max_rest_s=max_rest_s
    )
    recordings, rest = as_list(recordings), as_list(rest)
    runs, paradigm = runs_for(decoder, recordings, rest, given, options)
    runs = unseen(decoder, runs)
    scores = decoder.score(runs, decoder.full_settings().scoring.chance_shifts)
    every = partial(every_channel, recordings, rest, options, paradigm, runs)
    _report(report, Evidence(decoder, runs, scores, every), goal)
    return scores


def verdict(
    decoder: Decoder,
    recordings: Cued | Iterable[Cued] = (),
    *,
    false_per_min: float | None = None,
    net_hits: float | None = None,
    **keywords: Any,
) -> verdicts.Verdict:
    """Is it usable on these recordings? The `answer` is yes, no or unclear, and `text` says why.

    It asks for the decoder's own budget and half of the trials as net hits, unless you give
    others. The other `keywords` are those of `evaluate`.
    """
    goal, found = Goal.of(decoder, net_hits, false_per_min), list[Evidence]()
    evaluate(decoder, recordings, report=found.append, **keywords)
    return verdicts.verdict(found[0], goal=goal)


def outcomes(
    decoder: Decoder,
    recordings: Cued | Iterable[Cued] = (),
    classes: Mapping[str, Names] | None = None,
    imagery: tuple[float, float] | None = None,
    **keywords: Any,
) -> Outcomes:
    """The `trials`, `commands` and `windows` behind the scores of `evaluate`, as DataFrames.

    The other `keywords` are those of `evaluate`.
    """
    kept: list[Evidence] = []
    evaluate(decoder, recordings, classes, imagery, report=kept.append, **keywords)
    decoder, names, scored = kept[0].decoder, kept[0].names, kept[0].scored
    return outcomes_of(
        [names[each.run] for each in scored],
        [each.outputs for each in scored],
        [decoder.rule] * len(scored),
        [each.labels for each in scored],
        decoder.timing,
        decoder.settings["scoring.grace_s"],
        decoder.classes,
    )


def _report(report: Report, evidence: Evidence, goal: Goal) -> None:
    if callable(report):
        report(evidence)
    elif report is not None:
        from swpc_lab.page.write import write_page  # matplotlib is slow to load

        write_page(evidence, report, goal=goal)


def score(
    commands: Any,
    recording: Source,
    classes: Mapping[str, Names],
    imagery: tuple[float, float],
    *,
    ignore: Names = (),
    sham: Names = (),
    max_rest_s: float | None = None,
    **reading: Unpack[Reading],
) -> dict[str, float]:
    """The self-paced scores of commands from any program, named as `evaluate` names them.

    `commands` is a table with `onset` and `trial_type` (a path or a DataFrame), MNE annotations,
    or pairs of a time and a class. Times are seconds from the recording's first sample.
    """
    paradigm = make_paradigm(classes, imagery, ignore, sham, max_rest_s)
    options = with_reading(ReadOptions(), **reading)
    content = read_one(recording, options, "the recording", read_file)
    check_markers([content], paradigm, training=False)
    given = read_commands(commands, recording, content, paradigm.classes)
    run = as_run(content, paradigm)
    distinct([run])
    return score_commands(given, run, tuple(paradigm.classes))
