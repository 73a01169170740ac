"""Decode an amplifier's stream, and send the commands that are fresh and not stopped."""

from collections.abc import Callable

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_core.swpc.rule import REST, UNUSABLE
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.stream import Decided, DecoderStream, commands_of
from swpc_lab.live.bids import RunWriter, SessionFolder
from swpc_lab.live.outlets import Display, Outlets, TimedCommand
from swpc_lab.live.receiver import Connection, LiveOptions, Receiver
from swpc_lab.quality.monitor import describe

_SKIP_AT_LAGS = 10
"""A backlog of this many times the allowed lag is dropped."""

Watcher = Callable[[Decided, list[tuple[TimedCommand, bool]]], None]
"""Takes a chunk's windows, and its commands, each with whether it was sent."""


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
        self.receiver = Receiver(options, display, skip_at_s=_SKIP_AT_LAGS * options.max_lag_s)
        self.threshold, self.stopped = decoder.rule.threshold, False
        self.sent = self.withheld = 0
        self.decoded, self.obstacle = False, "too few samples came"
        """Whether any window was decoded, and what last stood in the way."""
        self.watchers: list[Watcher] = []
        self._outlets, self._log = outlets, log
        self._run: RunWriter | None = None
        self._applied: tuple[float | None, bool] = None, False

    def run(self, stopped: Callable[[], bool]) -> None:
        known = None
        try:
            for samples in self.receiver.chunks(stopped):
                if (connection := self.receiver.connection) and connection is not known:
                    self.start(known := connection)
                if samples.size:
                    self.take(samples)
        finally:
            self._close()

    def start(self, connection: Connection) -> None:
        """Begin from the fitted state, and with a new run of the log."""
        self._close()
        decoder, amplifier = self.decoder, connection.amplifier
        self.stream = decoder.stream(amplifier.sfreq, amplifier.channels, self.options.origin)
        self.stream.on_change = lambda change: self.display.event(
            f"at {change.time_s:.0f} s: {describe(change)}"
        )
        self.connection, connection.rows = connection, list(self.stream.rows)
        self._applied = None, False
        if self._log:
            if not (copy := self._log.derivative("_live.swpc")).exists():
                decoder.save(copy)
            self._run = self._log.start_run("live", amplifier, {"exclude": decoder.excluded})

    def take(self, samples: np.ndarray) -> None:
        threshold, stopped = wanted = self.threshold, self.stopped
        if threshold != self._applied[0]:
            self.stream.threshold = threshold
            self.note("threshold", repr(threshold))
        if stopped != self._applied[1]:
            self.note("stop" if stopped else "resume")
        self._applied = wanted
        if self._run:
            samples = samples.astype(np.float32).astype(np.float64)  # what the file will hold
            self._run.append(samples)
        if decided := self.stream.decide(*self.stream.filter(samples)):
            commands = self._send(decided)
            for watch in self.watchers:
                watch(decided, commands)
        self._show()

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
        held = self.stopped or self._applied[1] or timeline.wrong_rate_hz is not None
        for command in commands_of(decided, self.decoder.classes):
            timed = TimedCommand(command, timeline.due(command.time_s))
            if sent := not held and timed.due >= oldest:
                self._outlets.command(timed)
            elif not held:
                self.display.event(f"withheld '{command.label}': {now - timed.due:.1f} s late")
            if self._run:
                self._run.mark(command.time_s, 0, "command" if sent else "withheld", command.label)
            self.sent, self.withheld = self.sent + sent, self.withheld + (not sent)
            commands.append((timed, sent))
        rows = np.column_stack([decided.outputs.gate, decided.decisions.probabilities])
        for time_s, row in zip(decided.times_s.tolist(), rows, strict=True):
            if (due := timeline.due(time_s)) < oldest or held or row[0] < 0:
                row[0], row[1:] = UNUSABLE, 0
            self._outlets.scores(row, due)
        return commands

    def _show(self) -> None:
        timeline, say = self.connection.timeline, self.display.state
        latest, lag_s = self.stream.latest, timeline.lag_s(local_clock())
        if (rate := timeline.wrong_rate_hz) is not None:
            declared = self.connection.amplifier.sfreq
            self.obstacle = f"samples don't come at the {declared:g} Hz that the stream declares"
            say(f"{self.obstacle}; no commands", f"they come at about {rate:.0f} Hz")
        elif lag_s > self.options.max_lag_s:
            say("falling behind; late commands are withheld", f"lag {lag_s:.1f} s")
        elif latest is None:
            say("filling the first window")
        elif (gate := latest.outputs.gate[-1]) < 0:
            brief = "the signal is missing, flat, off scale or has an artifact; no commands"
            self.obstacle = describe(self.stream.status) if self.stream.status.stopped else brief
            say(brief)
        else:
            self.decoded = True
            predicted = latest.decisions.predictions[-1]
            verdict = "rest" if predicted == REST else self.decoder.classes[predicted]
            detail = f"gate {gate:.2f} of {self.stream.threshold:.2f}  lag {lag_s:.3f} s"
            say("decoding", f"{detail}  {self.sent} sent  {verdict}")
