"""`swpc evaluate`: score a decoder on recordings with markers."""

import json
from argparse import Namespace

from swpc_lab import api
from swpc_lab.cli import page
from swpc_lab.cli.score_table import score_table
from swpc_lab.decoder.evidence import Evidence


def run(args: Namespace) -> None:
    report, found = page.page_path(args, args.decoder), list[Evidence]()
    scores = api.evaluate(
        api.load(args.decoder, args.config).with_threshold(args.threshold),
        args.recordings,
        args.classes,
        args.imagery,
        rest=args.rest,
        ignore=args.ignore,
        sham=args.sham,
        exclude=args.exclude,
        scale=args.scale,
        stream=args.stream,
        channel_names=args.channel_names,
        rate=args.rate,
        report=found.append,
    )
    print(json.dumps(scores, indent=1) if args.json else score_table(scores), flush=True)
    if report:
        page.write(found[0], report, args.decoder, printed=not args.json)
