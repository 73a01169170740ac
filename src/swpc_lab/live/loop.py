"""Keep a decoder connected to a stream, and pass on the commands that are still fresh."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from mne_lsl.lsl import local_clock

from swpc_core.errors import SwpcError
from swpc_core.swpc.rule import REST
from swpc_lab import defaults
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.live import lsl
from swpc_lab.live.display import Display
from swpc_lab.live.session import Session, TimedCommand
from swpc_lab.quality.monitor import describe

_PULL_S = 0.1
_SILENT_S = 0.5
GIVE_UP_S = 5.0
"""A pulled cable raises no error, so this much silence counts as a lost connection."""
_SKIP_AT_LAGS = 10
"""A backlog of this many times the allowed lag is dropped, to get back to the present."""


@dataclass(frozen=True)
class LiveOptions:
    stream: str
    channel_names: tuple[str, ...] = ()
    scale: float = 1.0
    max_lag_s: float = defaults.MAX_LAG_S

    def names(self, inlet: lsl.Inlet) -> tuple[str, ...]:
        names = self.channel_names or inlet.channels
        if len(names) != len(inlet.channels):
            raise SwpcError(
                f"stream '{self.stream}': it has {len(inlet.channels)} channels, "
                f"but {len(names)} names were given"
            )
        return names


class Hooks:
    """Follows the loop from chunk to chunk, and may hold its commands back."""

    def holding(self) -> bool:
        return False

    def connected(self, session: Session, inlet: lsl.Inlet) -> None: ...

    def before(self, session: Session) -> None: ...

    def after(self, session: Session, sent: list[TimedCommand]) -> None: ...


class LiveDecoder:
    def __init__(
        self,
        decoder: Decoder,
        options: LiveOptions,
        publish: Callable[[TimedCommand], None],
        display: Display,
        hooks: Hooks | None = None,
    ) -> None:
        self._hooks = hooks or Hooks()
        self._decoder, self._options = decoder, options
        self._publish, self._display = publish, display
        self._origin = f"stream '{options.stream}'"
        self.connections = self.sent = self.withheld = 0
        self.decoded, self.obstacle = False, "too few samples came"
        """Whether any window was decoded, and what last stood in the way."""

    def run(self, stopped: Callable[[], bool]) -> None:
        while not stopped():
            if (inlet := lsl.connect(self._options.stream)) is None:
                visible = ", ".join(lsl.visible_streams()) or "none"
                self._display.state(f"waiting for {self._origin}; visible streams: {visible}")
                continue
            session = self._start(inlet)
            try:
                self._follow(inlet, session, stopped)
            except ConnectionError:
                self._display.state(f"lost {self._origin}; reconnecting")

    def _start(self, inlet: lsl.Inlet) -> Session:
        names = self._options.names(inlet)
        session = Session(self._decoder, inlet.sfreq, names, self._origin, self._options.scale)
        session.stream.on_change = lambda change: self._display.event(
            f"at {change.time_s:.0f} s: {describe(change)}"
        )
        self._hooks.connected(session, inlet)
        self.connections += 1
        self._display.state(
            f"connected to {self._origin}: {len(names)} channels, {inlet.sfreq:g} Hz"
        )
        return session

    def _follow(self, inlet: lsl.Inlet, session: Session, stopped: Callable[[], bool]) -> None:
        heard = time.monotonic()
        while not stopped():
            chunk, stamps = inlet.pull(_PULL_S)
            if len(stamps):
                dropouts = session.dropouts
                self._hooks.before(session)
                # Samples that wait behind these show that they arrived earlier than now.
                commands = session.feed(chunk, stamps, local_clock() - inlet.backlog_s)
                sent = self._deliver(commands, self._options.max_lag_s + session.burst_s)
                self._hooks.after(session, sent)
                if session.dropouts > dropouts:
                    self._display.event("dropout: the time stamps jumped")
                self._show(session)
                self._catch_up(inlet)
                heard = time.monotonic()
            elif time.monotonic() - heard > GIVE_UP_S:
                raise ConnectionError
            elif time.monotonic() - heard > _SILENT_S:
                self._display.state("no samples are arriving; no commands")

    def _deliver(self, commands: list[TimedCommand], allowed_s: float) -> list[TimedCommand]:
        sent = []
        for timed in commands:
            if self._hooks.holding():
                self.withheld += 1
            elif (late_s := local_clock() - timed.due) > allowed_s:
                self.withheld += 1
                self._display.event(f"withheld '{timed.command.label}': {late_s:.1f} s late")
            else:
                self.sent += 1
                self._publish(timed)
                sent.append(timed)
        return sent

    def _catch_up(self, inlet: lsl.Inlet) -> None:
        if (backlog_s := inlet.backlog_s) > _SKIP_AT_LAGS * self._options.max_lag_s:
            inlet.skip_backlog()
            self._display.event(f"skipped {backlog_s:.1f} s of signal to catch up")

    def _show(self, session: Session) -> None:
        latest, lag_s = session.stream.latest, session.lag_s(local_clock())
        if (rate := session.wrong_rate_hz) is not None:
            self.obstacle = (
                f"samples don't come at the {session.sfreq:g} Hz that the stream declares"
            )
            self._display.state(
                f"{self.obstacle}; no commands", f"they come at about {rate:.0f} Hz"
            )
        elif lag_s > self._options.max_lag_s:
            self._display.state("falling behind; late commands are withheld", f"lag {lag_s:.1f} s")
        elif latest is None:
            self._display.state("filling the first window")
        elif (gate := latest.outputs.gate[-1]) < 0:
            status = session.stream.status
            brief = "the signal is missing, flat, off scale or has an artifact; no commands"
            self.obstacle = describe(status) if status.stopped else brief
            self._display.state(brief)
        else:
            self.decoded = True
            predicted = latest.decisions.predictions[-1]
            verdict = "rest" if predicted == REST else self._decoder.classes[predicted]
            detail = f"gate {gate:.2f} of {session.stream.threshold:.2f}  lag {lag_s:.3f} s"
            self._display.state("decoding", f"{detail}  {self.sent} sent  {verdict}")
