"""Between the decoder and the outside: the stop, the threshold, the outlets and the log."""

from collections.abc import Callable
from functools import partial

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_core.swpc.rule import UNUSABLE
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.stream import Command, Decided
from swpc_lab.live.amplifier import Amplifier
from swpc_lab.live.bids import RunWriter, SessionFolder
from swpc_lab.live.loop import Hooks, LiveOptions
from swpc_lab.live.lsl import Inlet
from swpc_lab.live.outlets import Outlets
from swpc_lab.live.session import Session, TimedCommand

Watcher = Callable[[Session, list[Decided], list[tuple[Command, bool]]], None]
"""Takes a chunk's windows, and its commands, each with whether it was sent."""


class Control(Hooks):
    """Any thread may set `threshold` and `stopped`. They take effect between two chunks, and the
    log says between which, so that a replay decides alike."""

    def __init__(
        self, decoder: Decoder, options: LiveOptions, outlets: Outlets, log: SessionFolder | None
    ) -> None:
        self.threshold, self.stopped = decoder.rule.threshold, False
        self.amplifier: Amplifier | None = None
        self.watch: Watcher = lambda session, windows, commands: None
        self._decoder, self._options, self._outlets, self._log = decoder, options, outlets, log
        self._run: RunWriter | None = None
        self._applied: tuple[float | None, bool] = None, False
        self._windows: list[Decided] = []
        self._commands: list[Command] = []

    def holding(self) -> bool:
        return self.stopped or self._applied[1]

    def connected(self, session: Session, inlet: Inlet) -> None:
        self.close()
        amplifier = Amplifier.of(inlet, self._options.names(inlet))
        self.amplifier, self._applied = amplifier, (None, False)
        session.push = partial(self._push, session)
        if self._log:
            if not (copy := self._log.derivative("_live.swpc")).exists():
                self._decoder.save(copy)
            self._run = self._log.start_run("live", amplifier, {"exclude": self._decoder.excluded})

    def close(self) -> None:
        run, self._run = self._run, None
        if run:
            run.close()

    def before(self, session: Session) -> None:
        threshold, stopped = wanted = self.threshold, self.stopped
        if threshold != self._applied[0]:
            session.stream.threshold = threshold
            self.note("threshold", repr(threshold))
        if stopped != self._applied[1]:
            self.note("stop" if stopped else "resume")
        self._applied = wanted

    def note(self, kind: str, value: str = "n/a") -> None:
        """Log an event at the next sample."""
        if self._run and self.amplifier:
            self._run.mark(self._run.samples / self.amplifier.sfreq, 0, kind, value)

    def _push(self, session: Session, chunk: np.ndarray) -> list[Command]:
        if self._run:
            chunk = chunk.astype(np.float32).astype(np.float64)  # decode what the file will hold
            self._run.append(chunk)
        before = session.stream.latest
        commands = session.stream.push(chunk)
        if (latest := session.stream.latest) and latest is not before:
            self._windows.append(latest)
        self._commands += commands
        return commands

    def after(self, session: Session, sent: list[TimedCommand]) -> None:
        windows, self._windows = self._windows, []
        commands = [(c, any(timed.command is c for timed in sent)) for c in self._commands]
        self._commands = []
        if self._run:
            for command, was_sent in commands:
                self._run.mark(
                    command.time_s, 0, "command" if was_sent else "withheld", command.label
                )
        for decided in windows:
            self._send_scores(session, decided)
        self.watch(session, windows, commands)

    def _send_scores(self, session: Session, decided: Decided) -> None:
        """Scores can drive a machine too, so they are blanked wherever a command would be held."""
        rows = np.column_stack([decided.outputs.gate, decided.decisions.probabilities])
        oldest = local_clock() - self._options.max_lag_s - session.burst_s
        held = self.holding() or session.wrong_rate_hz is not None
        for time_s, row in zip(decided.times_s.tolist(), rows, strict=True):
            due = session.due(time_s)
            if held or due < oldest or row[0] < 0:
                row[0], row[1:] = UNUSABLE, 0
            self._outlets.scores(row, due)
