"""The commands that make or judge a decoder: fit, adapt, evaluate, score and check-method."""

from pathlib import Path
from typing import Any

import click
from click import option

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS
from swpc_lab import METHOD
from swpc_lab.cli import options
from swpc_lab.cli.options import BESIDE, check_output, command, given

Paths = tuple[Path, ...]

_out = options.file("--out", required=True, help="the decoder file to write")
_verdict = options.together(
    options.net_hits,
    option(
        "--json", "as_json", is_flag=True, help="print JSON: the verdict, and scores.csv's metrics"
    ),
    option(
        "--check", is_flag=True, help="exit with 3 if the verdict is no, and 4 if it is unclear"
    ),
)
_PAGE = "write one HTML page on the decoder, with its controls (default: {} for my.swpc)"


def _budget(default: str, about: str = "set the threshold for") -> options.Decorator:
    about = f"{about} N false commands per minute of rest (default: {default})"
    return option("--false-per-min", type=options.non_negative, metavar="N", help=about)


@command("swpc fit day1.edf --classes left=769,right=770 --imagery 0:5 --out my.swpc")
@click.argument("recordings", type=options.PATH, nargs=-1, required=True, metavar="REC...")
@options.rest
@options.markers()
@_out
@options.optional_file("--report", help=_PAGE.format("my.html"))
@options.force
@option(
    "--method",
    metavar="NAME",
    help=f"one of {', '.join(METHODS)}, or your own from --config (default: {METHOD})",
)
@_budget("2 for swpc_plus; other methods keep their own threshold")
@option(
    "--mains",
    "mains_hz",
    type=options.positive,
    metavar="HZ",
    help="mains frequency (default: a recorded folder's own, or else both 50 and 60)",
)
@option("--seed", type=int, metavar="N", help="seed of the training (default: 0)")
@options.file("--config", help="a YAML file of the workflow's settings")
@options.names("--channels", help="use only these")
@options.names("--exclude", help="leave these channels out")
@options.reading
@_verdict
def fit(
    recordings: Paths,
    out: Path,
    report: Path | None,
    force: bool,
    config: Path | None,
    net_hits: float | None,
    as_json: bool,
    check: bool,
    **how: Any,
) -> None:
    """Train a decoder on recordings with markers.

    REC is an EDF, BDF, GDF, BrainVision, FIF, EEGLAB, XDF or text file, or a folder of
    swpc record, which brings its own markers.
    """
    if not (how["classes"] and how["imagery"]) and not any(map(Path.is_dir, recordings)):
        raise click.UsageError(
            "--classes and --imagery are required, except for a folder of swpc record"
        )
    from swpc_lab.cli import printing
    from swpc_lab.decoder.verdict import Goal

    read, found = recordings + how["rest"], list[Any]()
    check_output(out, read, [config], force=force)
    page = _page_path(report, out.with_suffix(".html"), read, [out, config], force)
    with printing.progress_bar() as advance:
        decoder = swpc_core.fit(
            recordings,
            settings=_settings(config) if config else None,
            progress=advance,
            report=found.append,
            **given(how),
        )
    decoder.save(out)
    used, scores = decoder.channels_read, decoder.cross_validation
    with printing.for_people(as_json):
        print(f"Wrote {out}: {decoder.method} on {len(used)} channels.")
        printing.paragraph(f"Channels: {', '.join(used)}")
        print(printing.fit_scores(scores, decoder.threshold_fitted), flush=True)
        said = printing.judge(found[0], Goal.of(decoder, net_hits), page, out.name)
    printing.conclude(said, scores, as_json, check)


def _settings(path: Path) -> dict[str, Any]:
    from swpc_core.settings.files import read_config
    from swpc_core.settings.loading import load_settings

    config = read_config(path)
    try:
        load_settings(config)
    except SwpcError as error:
        raise SwpcError(f"{path}: {error}") from error
    return config


def _page_path(
    report: Path | None, usual: Path, recordings: Paths, others: list[Path | None], force: bool
) -> Path | None:
    """Where `--report` goes, checked before any work is done."""
    from swpc_lab.decoder.evidence import check_report

    if path := usual if report == BESIDE else report:
        check_report(path)
        check_output(path, recordings, others, force=force)
    return path


@command(
    "swpc adapt my.swpc trials.edf --out today.swpc",
    "swpc adapt my.swpc --rest rest.edf --out today.swpc",
)
@options.decoder
@options.recordings
@options.rest
@_out
@options.force
@_budget("as fitted, or else 2")
@option(
    "--threshold-only", is_flag=True, help="keep the model; pauses and sham trials serve as rest"
)
@options.markers()
@options.reading
@_verdict
def adapt(
    decoder: Path,
    config: Path | None,
    out: Path,
    force: bool,
    as_json: bool,
    check: bool,
    **how: Any,
) -> None:
    """Bring a decoder up to date, and say whether to use the old one or the new.

    Rest alone sets the threshold anew. Trials update the model too, and compare the two.
    """
    from swpc_lab.cli import printing
    from swpc_lab.decoder.verdict import Goal, Verdict

    check_output(out, how["recordings"] + how["rest"], [decoder, config], force=force)
    old, found = swpc_core.load(decoder, config), list[Any]()
    with printing.progress_bar() as advance:
        new = swpc_core.adapt(old, progress=advance, report=found.append, **given(how))
    new.save(out)
    with printing.for_people(as_json):
        if new.models is not old.models:
            print(f"Wrote {out}: {new.method}, updated with the new trials.")
        else:
            print(
                f"Wrote {out}: the threshold for {new.settings['false_per_min']:g} false commands "
                f"a minute is {new.rule.threshold:.3f}; it was {old.rule.threshold:.3f}."
            )
    if found:
        printing.advise(found[0], decoder, out, as_json, check)
    else:
        why = ("It takes new trials to compare it with the old one.",)
        untried = Verdict("unclear", "No trial tested it.", why, Goal.of(new))
        printing.conclude(untried, {}, as_json, check, advice="unclear")


@command("swpc evaluate my.swpc day2.edf day3.edf")
@options.decoder
@options.threshold
@options.recordings
@options.rest
@_budget("the decoder's own, or else 2", "the verdict allows")
@_verdict
@options.optional_file("--report", help=_PAGE.format("my.evaluate.html"))
@options.force
@options.markers()
@options.reading
def evaluate(
    decoder: Path,
    config: Path | None,
    threshold: float | None,
    false_per_min: float | None,
    net_hits: float | None,
    as_json: bool,
    check: bool,
    report: Path | None,
    force: bool,
    **how: Any,
) -> None:
    """Score a decoder on recordings with markers.

    The markers mean what they meant to the decoder's fit, unless you say otherwise.
    """
    from swpc_lab.cli import printing
    from swpc_lab.decoder.verdict import Goal

    read, found = how["recordings"] + how["rest"], list[Any]()
    page = _page_path(report, decoder.with_suffix(".evaluate.html"), read, [decoder, config], force)
    loaded = swpc_core.load(decoder, config).with_threshold(threshold)
    scores = swpc_core.evaluate(loaded, report=found.append, **given(how))
    if not as_json:
        print(printing.score_table(scores), flush=True)
    with printing.for_people(as_json):
        said = printing.judge(
            found[0], Goal.of(loaded, net_hits, false_per_min), page, decoder.name
        )
    printing.conclude(said, scores, as_json, check)


@command("swpc score commands.tsv day2.edf --classes left=769,right=770 --imagery 0:5")
@click.argument("commands", type=options.PATH)
@options.recording
@_budget("2", "the verdict allows")
@_verdict
@options.markers(required=True)
@options.reading
def score(
    false_per_min: float | None, net_hits: float | None, as_json: bool, check: bool, **how: Any
) -> None:
    """Score the commands that another program gave.

    COMMANDS is a table with onset and trial_type.
    """
    from swpc_lab.cli import printing
    from swpc_lab.decoder.verdict import Goal, by_scores

    scores = swpc_core.score(**given(how))
    if not as_json:
        print(printing.score_table(scores))
    printing.conclude(
        by_scores(scores, Goal.of(None, net_hits, false_per_min)), scores, as_json, check
    )


@command("swpc check-method riemann --config my.yaml")
@click.argument("name")
@options.file("--config", help="the config that defines it")
def check_method(name: str, config: Path | None) -> None:
    """Try a method on simulated EEG."""
    from threadpoolctl import threadpool_limits

    from swpc_lab.custom.check import check_method
    from swpc_lab.custom.registry import find_method, read_settings

    settings, faults = read_settings(config), 0
    method = find_method(name, settings.custom_methods)
    print(f"{method.name}, after a short training on 8 channels of simulated EEG:", flush=True)
    with threadpool_limits(1):
        for found in check_method(method, settings):
            print(f"  {found.question:<25}{found.answer:<9}{found.detail}".rstrip(), flush=True)
            faults += not found.good
    if faults:
        raise SwpcError(f"method '{method.name}' fails {faults} of the checks")
