"""Decode a logged session again, with its threshold changes, stops and reconnections."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.swpc.rule import Decisions, Outputs
from swpc_lab.decoder.decoder import CHUNK, Decoder
from swpc_lab.decoder.stream import Command, Decided
from swpc_lab.readers.files import read_signal
from swpc_lab.readers.recorded import OwnRun, own_runs


@dataclass
class Replay:
    """Times run on from one connection to the next."""

    duration_s: float = 0.0
    commands: list[Command] = field(default_factory=list)
    """Those that the stop and the lag would have let through."""
    sent: list[tuple[float, str]] = field(default_factory=list)
    """What the log says."""
    parts: list[Decided] = field(default_factory=list)

    @property
    def windows(self) -> Decided:
        joined = np.concatenate
        outputs = [part.outputs for part in self.parts]
        decisions = [part.decisions for part in self.parts]
        return Decided(
            joined([part.times_s for part in self.parts]),
            Outputs(joined([o.gate for o in outputs]), joined([o.classes for o in outputs])),
            Decisions(
                joined([d.predictions for d in decisions]),
                joined([d.probabilities for d in decisions]),
                np.empty(0, int),
            ),
        )

    @property
    def verdict(self) -> str:
        same = len(self.sent) == len(self.commands) and all(
            label == command.label and abs(time_s - command.time_s) < 1e-4
            for (time_s, label), command in zip(self.sent, self.commands, strict=True)
        )
        return (
            f"these {'are' if same else 'differ from'} the {len(self.sent)} commands that were sent"
        )


def logged_runs(path: Path) -> list[OwnRun]:
    runs = list(own_runs(path, "live"))
    if path.is_dir() and not runs:
        raise SwpcError(f"{path}: a folder, and no log of swpc live; name a recording")
    if len(sessions := sorted({run.path.parent.parent for run in runs})) > 1:
        raise SwpcError(f"{path}: it logs {len(sessions)} sessions; name one, as {sessions[-1]}")
    return sorted(runs, key=lambda run: (len(run.path.name), run.path.name))


def replay(decoder: Decoder, runs: list[OwnRun], threshold: float | None = None) -> Replay:
    """A `threshold` takes the place of the logged ones."""
    found = Replay()
    for run in runs:
        _replay_run(decoder.with_threshold(threshold), run, threshold is None, found)
    if not found.parts:
        raise SwpcError(f"{runs[0].path}: shorter than the decoder's window")
    return found


def _replay_run(decoder: Decoder, run: OwnRun, as_logged: bool, found: Replay) -> None:
    decoder = decoder.without(
        [name for name in run.about["exclude"] if name not in decoder.excluded]
    )
    content, start_s = read_signal(run.path, decoder.read_options()), found.duration_s
    stream = decoder.stream(content.sfreq, content.channels, content.origin)
    try:
        events = [(float(row["onset"]), row["trial_type"], row["value"]) for row in run.events()]
        thresholds = {value: float(value) for _, kind, value in events if kind == "threshold"}
    except ValueError as error:
        raise SwpcError(f"{run.path}: its table of events is damaged: {error}") from None
    found.sent += [(start_s + at, value) for at, kind, value in events if kind == "command"]
    withheld = {f"{at:.6f}" for at, kind, _ in events if kind == "withheld"}
    changes = [event for event in events if event[1] in ("threshold", "stop", "resume")]
    done, stopped = 0, False
    for at, kind, value in [*changes, (content.duration_s, "end", "")]:
        until = min(round(at * content.sfreq), content.signal.shape[1])
        for first in range(done, until, CHUNK):
            before = stream.latest
            commands = stream.push(content.signal[:, first : min(first + CHUNK, until)])
            if (latest := stream.latest) and latest is not before:
                found.parts.append(replace(latest, times_s=start_s + latest.times_s))
            kept = [c for c in commands if not stopped and f"{c.time_s:.6f}" not in withheld]
            found.commands += [replace(c, time_s=start_s + c.time_s) for c in kept]
        done = until
        if kind != "threshold":
            stopped = kind == "stop"
        elif as_logged:
            stream.threshold = thresholds[value]
    found.duration_s += content.duration_s
