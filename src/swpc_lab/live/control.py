"""Decode an amplifier's stream, and send the commands that are fresh and not stopped."""

from collections.abc import Callable

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_core.swpc.rule import REST
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.stream import NO_GATE, Decided, DecoderStream, commands_of
from swpc_lab.live.bids import RunWriter, SessionFolder
from swpc_lab.live.outlets import Display, Outlets, TimedCommand
from swpc_lab.live.receiver import Amplifier, Connection, LiveOptions, Receiver
from swpc_lab.live.replay import patient
from swpc_lab.quality.monitor import describe

_SKIP_AT_LAGS = 10
"""A backlog of this many times the allowed lag is dropped."""
_BLOCKED_S = 3.0
"""A blink or a swallow blocks the decoder for less than this."""

Watcher = Callable[[Decided, list[tuple[TimedCommand, bool]]], None]
"""Takes a chunk's windows, and its commands, each with whether it was sent."""


def scores_of(decided: Decided) -> np.ndarray:
    """For each window, the gate and then each class's probability. A switch has only the gate."""
    classes = decided.decisions.probabilities
    return np.column_stack([decided.outputs.gate, *(classes.T if classes.shape[1] > 1 else ())])


class Control:
    """Any thread may set `threshold` and `stopped`. They take effect between two chunks, and the
    log says between which, so that a replay decides alike."""

    connection: Connection
    stream: DecoderStream

    def __init__(
        self,
        decoder: Decoder,
        options: LiveOptions,
        outlets: Outlets,
        display: Display,
        log: SessionFolder | None = None,
    ) -> None:
        self.decoder, self.options, self.display = decoder, options, display
        self.receiver = Receiver(
            options, display, self._accept, skip_at_s=_SKIP_AT_LAGS * options.max_lag_s
        )
        self.threshold, self.stopped = decoder.rule.threshold, False
        self.sent = self.withheld = 0
        self.decoded, self.obstacle = False, "too few samples came"
        """Whether any window was decoded, and what last stood in the way."""
        self.trouble: str | None = None
        """Why samples that do arrive can give no commands."""
        self._usable_at = self._first_s = 0.0
        self._taken, self._misled = 0, False
        self.watchers: list[Watcher] = []
        self._outlets, self._log = outlets, log
        self._run: RunWriter | None = None
        self._applied: tuple[float | None, bool] = None, False

    def run(self, stopped: Callable[[], bool]) -> None:
        try:
            for samples in self.receiver.chunks(stopped):
                if samples.size:
                    self.take(samples)
        finally:
            self._close()

    def _accept(self, connection: Connection) -> None:
        self._start(connection.amplifier)
        connection.judge_by(self.stream.rows, self.decoder.amplitude_uv)
        connection.needed = set(connection.check.states)
        self.connection, self.trouble, self._taken, self._first_s = connection, None, 0, 0.0

    def _start(self, amplifier: Amplifier) -> None:
        """Begin from the fitted state. The next samples begin a new run of the log."""
        origin = self.options.origin
        self.stream = patient(self.decoder).stream(amplifier.sfreq, amplifier.channels, origin)
        self.stream.on_change = lambda change: self.display.event(
            f"at {self._first_s + change.time_s:.0f} s: {describe(change)}"
        )
        self._applied, self._usable_at, self._misled = (None, False), 0.0, False

    def _next_run(self, log: SessionFolder) -> None:
        self._close()
        if not (copy := log.derivative("_live.swpc")).exists():
            self.decoder.save(copy)
        about = {"exclude": self.decoder.excluded}
        self._run = log.start_run("live", self.connection.amplifier, about)

    def take(self, samples: np.ndarray) -> None:
        connection = self.connection
        if connection.problem:
            self._misled |= "noisy" in connection.check.lost.values()
        elif self._misled:  # the decoder may have taken that noise for the day's level
            self._start(connection.amplifier)
            self._first_s = self._taken / connection.amplifier.sfreq
        self._taken += samples.shape[1]
        if self._log and self._applied[0] is None:
            self._next_run(self._log)
        threshold, stopped = wanted = self.threshold, self.stopped
        if threshold != self._applied[0]:
            self.stream.threshold = threshold
            self.note("threshold", repr(threshold))
        if stopped != self._applied[1]:
            self.note("stop" if stopped else "resume")
        self._applied = wanted
        if self._run:
            with np.errstate(over="ignore"):  # decode what the file will hold
                samples = samples.astype(np.float32).astype(np.float64)
            self._run.append(samples)
        decided = self.stream.decide(*self.stream.filter(samples))
        commands = self._send(decided) if decided else []
        self._show()
        if decided:
            for watch in self.watchers:
                watch(decided, commands)

    def due(self, time_s: float) -> float:
        """When a recent time of `stream` was due, on this machine's clock."""
        return self.connection.timeline.due(self._first_s + time_s)

    def note(self, kind: str, value: str = "n/a") -> None:
        """Log an event at the next sample."""
        if self._run:
            self._run.mark(self._run.samples / self.connection.amplifier.sfreq, 0, kind, value)

    def _close(self) -> None:
        run, self._run = self._run, None
        if run:
            run.close()

    def _send(self, decided: Decided) -> list[tuple[TimedCommand, bool]]:
        """Scores can drive a machine too, so they are blanked wherever a command would be held."""
        timeline, now, commands = self.connection.timeline, local_clock(), []
        oldest = now - self.options.max_lag_s - timeline.burst_s
        held = self.stopped or self._applied[1] or self.connection.problem is not None
        for command in commands_of(decided, self.decoder.classes):
            timed = TimedCommand(command, self.due(command.time_s))
            if sent := not held and timed.due >= oldest:
                self._outlets.command(timed)
            elif not held:
                self.display.event(f"withheld '{command.label}': {now - timed.due:.1f} s late")
            if self._run:
                self._run.mark(command.time_s, 0, "command" if sent else "withheld", command.label)
            self.sent, self.withheld = self.sent + sent, self.withheld + (not sent)
            commands.append((timed, sent))
        for time_s, row in zip(decided.times_s.tolist(), scores_of(decided), strict=True):
            if (due := self.due(time_s)) < oldest or held or row[0] < 0:
                row[0], row[1:] = NO_GATE, 0
            self._outlets.scores(row, due)
        return commands

    def _show(self) -> None:
        timeline, say = self.connection.timeline, self.display.state
        latest, lag_s = self.stream.latest, timeline.lag_s(local_clock())
        self.trouble = self.connection.problem
        if (rate := timeline.wrong_rate_hz) is not None:
            declared = self.connection.amplifier.sfreq
            self.obstacle = f"samples don't come at the {declared:g} Hz that the stream declares"
            say(f"{self.obstacle}; no commands", f"they come at about {rate:.0f} Hz")
        elif self.trouble:
            self.obstacle = self.trouble[0].lower() + self.trouble[1:-1]
            say(self.obstacle)
        elif lag_s > self.options.max_lag_s + timeline.burst_s:
            self.trouble = "Decoding has fallen behind. Late commands are withheld."
            say("falling behind; late commands are withheld", f"lag {lag_s:.1f} s")
        elif latest is None:
            say("filling the first window")
        elif (gate := latest.outputs.gate[-1]) < 0:
            brief = "the signal is missing, flat, off scale or has an artifact; no commands"
            self.obstacle = describe(self.stream.status) if self.stream.status.stopped else brief
            if latest.times_s[-1] - self._usable_at > _BLOCKED_S:
                self.trouble = f"Bad signal: {self.obstacle}."
            say(brief)
        else:
            self.decoded, self._usable_at = True, latest.times_s[-1]
            predicted = latest.decisions.predictions[-1]
            verdict = "rest" if predicted == REST else self.decoder.classes[predicted]
            detail = f"gate {gate:.2f} of {self.stream.threshold:.2f}  lag {lag_s:.3f} s"
            say("decoding", f"{detail}  {self.sent} sent  {verdict}")
