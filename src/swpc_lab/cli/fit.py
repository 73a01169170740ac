"""`swpc fit`: train a decoder, and say how far to trust it."""

import logging
import textwrap
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scipy.stats import binom

from swpc_core.errors import SwpcError
from swpc_core.settings.files import read_config
from swpc_core.settings.loading import load_settings
from swpc_lab import api
from swpc_lab.cli import page
from swpc_lab.cli.outputs import check_output
from swpc_lab.cli.progress import progress_bar
from swpc_lab.cli.score_table import fit_scores
from swpc_lab.controls.checks import answers_to_the_cue
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence

_SIGNIFICANCE = 0.05
_NOISY_PER_MIN = 5

log = logging.getLogger("swpc_core")


def run(args: Namespace) -> None:
    check_output(args.out, args.recordings + args.rest, [args.config], force=args.force)
    report, found = page.page_path(args, args.out), list[Evidence]()
    settings = _read_config(args.config) if args.config else {}
    with progress_bar() as advance:
        decoder = api.fit(
            args.recordings,
            args.classes,
            args.imagery,
            rest=args.rest,
            method=args.method,
            false_per_min=args.false_per_min,
            mains_hz=args.mains,
            seed=args.seed,
            settings=settings,
            ignore=args.ignore or (),
            sham=args.sham or (),
            channels=args.channels,
            exclude=args.exclude,
            scale=args.scale,
            stream=args.stream,
            channel_names=args.channel_names,
            rate=args.rate,
            progress=advance,
            report=found.append,
        )
    decoder.save(args.out)
    used = decoder.channels_read
    print(f"Wrote {args.out}: {decoder.method} on {len(used)} channels.")
    print(textwrap.fill(f"Channels: {', '.join(used)}", 100, subsequent_indent="  "))
    describe_fit(decoder)
    if report:
        page.write(found[0], report, args.out)
    else:
        page.run_controls(found[0], ["muscle"])


def describe_fit(decoder: Decoder) -> None:
    print(fit_scores(decoder.cross_validation, decoder.threshold_fitted), flush=True)
    for doubt in doubts(decoder.cross_validation, len(decoder.classes)):
        log.warning(doubt)


def doubts(scores: Mapping[str, float], n_classes: int) -> list[str]:
    """Reasons not to trust a decoder with these scores."""
    trials, found = round(scores["n_trials"]), []
    right = round(scores.get("triggered_acc", 0) * trials)
    if n_classes > 1 and binom.sf(right - 1, trials, 1 / n_classes) > _SIGNIFICANCE:
        found.append(
            f"{right} of {trials} trials classed rightly could be chance; check the markers and "
            "the imagery interval, or record more trials"
        )
    if scores.get("false_per_min", 0) > _NOISY_PER_MIN:
        found.append("it often fires at rest; --false-per-min sets a budget for that")
    elif scores["hit_rate"] <= scores["chance_hit_rate"]:
        found.append("its commands hit no more often than chance; try a larger --false-per-min")
    if cue := answers_to_the_cue(scores):
        found.append(cue)
    return found


def _read_config(path: Path) -> dict[str, Any]:
    config = read_config(path)
    try:
        load_settings(config)
    except SwpcError as error:
        raise SwpcError(f"{path}: {error}") from error
    return config
