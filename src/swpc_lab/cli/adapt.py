"""`swpc adapt`: set a decoder's threshold anew from rest, and update its model from trials."""

from argparse import Namespace

from swpc_lab import api
from swpc_lab.cli.fit import describe_fit, progress_bar
from swpc_lab.cli.outputs import check_output


def run(args: Namespace) -> None:
    recordings = args.recordings or []
    check_output(args.out, recordings + args.rest, [args.decoder, args.config], force=args.force)
    old = api.load(args.decoder, args.config)
    with progress_bar() as advance:
        new = api.adapt(
            old,
            recordings,
            args.classes,
            args.imagery,
            rest=args.rest,
            false_per_min=args.false_per_min,
            ignore=args.ignore,
            sham=args.sham,
            exclude=args.exclude,
            scale=args.scale,
            stream=args.stream,
            channel_names=args.channel_names,
            rate=args.rate,
            progress=advance,
        )
    new.save(args.out)
    if new.models is not old.models:
        print(f"Wrote {args.out}: {new.method}, updated with the new trials.")
        if new.cross_validation:
            describe_fit(new)
    else:
        print(
            f"Wrote {args.out}: the threshold for {new.settings['false_per_min']:g} false commands "
            f"a minute is {new.rule.threshold:.3f}; it was {old.rule.threshold:.3f}."
        )
