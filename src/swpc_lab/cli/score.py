"""`swpc score`: score the commands that another program gave."""

import json
from argparse import Namespace

from swpc_lab import api
from swpc_lab.cli.score_table import score_table


def run(args: Namespace) -> None:
    scores = api.score(
        args.commands,
        args.recording,
        args.classes,
        args.imagery,
        ignore=args.ignore or (),
        sham=args.sham or (),
        scale=args.scale,
        stream=args.stream,
        channel_names=args.channel_names,
        rate=args.rate,
    )
    print(json.dumps(scores, indent=1) if args.json else score_table(scores))
