"""Decode a logged session again, with its threshold changes, stops and reconnections."""

import configparser
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.swpc.rule import Decisions, Outputs
from swpc_lab.decoder.decoder import CHUNK, Decoder
from swpc_lab.decoder.stream import Command, Decided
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
            Outputs.joined(outputs),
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


def patient(decoder: Decoder) -> Decoder:
    """A file that stays off scale is refused. Live and in a log, such signal is only blocked."""
    return replace(decoder, limits=replace(decoder.limits, unit_patience_s=math.inf))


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


def _open(run: OwnRun) -> mne.io.BaseRaw:
    """It holds the very values that were decoded, so no unit or channel is guessed anew."""
    try:
        return mne.io.read_raw_brainvision(run.path, eog=(), verbose="error")
    except (OSError, ValueError, RuntimeError, configparser.Error) as error:
        raise SwpcError(f"{run.path}: cannot read it: {error}") from error


def _replay_run(decoder: Decoder, run: OwnRun, as_logged: bool, found: Replay) -> None:
    decoder = decoder.without(
        [name for name in run.about["exclude"] if name not in decoder.excluded]
    )
    raw, start_s = _open(run), found.duration_s
    sfreq = run.sidecar["SamplingFrequency"]
    stream = patient(decoder).stream(sfreq, raw.ch_names, str(run.path))
    duration_s = raw.n_times / sfreq
    try:
        events = [(float(row["onset"]), row["trial_type"], row["value"]) for row in run.events()]
        thresholds = {value: float(value) for _, kind, value in events if kind == "threshold"}
    except ValueError as error:
        raise SwpcError(f"{run.path}: its table of events is damaged: {error}") from None
    found.sent += [(start_s + at, value) for at, kind, value in events if kind == "command"]
    withheld = {f"{at:.6f}" for at, kind, _ in events if kind == "withheld"}
    changes = [event for event in events if event[1] in ("threshold", "stop", "resume")]
    done, stopped = 0, False
    for at, kind, value in [*changes, (duration_s, "end", "")]:
        until = min(round(at * sfreq), raw.n_times)
        for first in range(done, until, CHUNK):
            before = stream.latest
            commands = stream.push(1e6 * raw.get_data(start=first, stop=min(first + CHUNK, until)))
            if (latest := stream.latest) and latest is not before:
                found.parts.append(replace(latest, times_s=start_s + latest.times_s))
            kept = [c for c in commands if not stopped and f"{c.time_s:.6f}" not in withheld]
            found.commands += [replace(c, time_s=start_s + c.time_s) for c in kept]
        done = until
        if kind != "threshold":
            stopped = kind == "stop"
        elif as_logged:
            stream.threshold = thresholds[value]
    found.duration_s += duration_s
