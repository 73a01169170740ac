"""Receive an amplifier's samples for a recording, and place this machine's times among them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_lab.live import lsl
from swpc_lab.live.amplifier import Amplifier
from swpc_lab.live.check import SILENT_S
from swpc_lab.live.clock import SenderClock
from swpc_lab.live.loop import GIVE_UP_S, LiveOptions
from swpc_lab.live.session import Microvolts, wrong_rate_hz
from swpc_lab.live.timing import SampleTimer

_PULL_S = 0.03
_LONGEST_FILL_S = 10.0


class Receiver:
    def __init__(self, amplifier: Amplifier, origin: str, scale: float = 1) -> None:
        self.amplifier, self.samples = amplifier, 0
        self._microvolts = Microvolts(amplifier.sfreq, list(amplifier.eeg), origin, scale)
        self._timer = SampleTimer(amplifier.sfreq, len(amplifier.channels))
        self._clock, self._last_taken = SenderClock(), 0.0

    def feed(self, chunk: np.ndarray, stamps: np.ndarray, now: float) -> np.ndarray:
        """The next samples in µV, with NaN for those that were lost."""
        parts, sfreq = [chunk[:, :0]], self.amplifier.sfreq
        for stretch in self._timer.feed(*self._microvolts(chunk, stamps)):
            if stretch.restarted:
                self._clock = SenderClock()
            lost = sfreq if stretch.restarted else min(stretch.lost, _LONGEST_FILL_S * sfreq)
            parts += [np.full((len(chunk), round(lost)), np.nan), stretch.samples]
            self._last_taken = float(stretch.taken[-1])
        self._clock.arrived(float(stamps[-1]), now)
        samples = np.hstack(parts)
        self.samples += samples.shape[1]
        return samples

    def position(self, time: float) -> float:
        """The number of the sample that was taken at a recent time of this machine's clock."""
        since = time - self._clock.local(self._last_taken)
        return self.samples - 1 + since * self.amplifier.sfreq

    @property
    def wrong_rate_hz(self) -> float | None:
        return wrong_rate_hz(self._timer, self._clock, self.amplifier.sfreq)

    @property
    def burst_s(self) -> float:
        return self._timer.pace.burst_s


def pulls(
    options: LiveOptions, not_eeg: Sequence[str], say: Callable[[str], None]
) -> Iterator[tuple[Receiver, np.ndarray, np.ndarray, float] | None]:
    """For ever: the arguments of `Receiver.feed` with their receiver, or None while none come."""
    origin = f"stream '{options.stream}'"
    while True:
        if (inlet := lsl.connect(options.stream)) is None:
            visible = ", ".join(lsl.visible_streams()) or "none"
            say(f"waiting for {origin}; visible streams: {visible}")
            yield None
            continue
        amplifier = Amplifier.of(inlet, options.names(inlet), not_eeg)
        receiver, heard = Receiver(amplifier, origin, options.scale), local_clock()
        connected = f"connected to {origin}: {len(inlet.channels)} channels, {inlet.sfreq:g} Hz"
        try:
            while local_clock() - heard < GIVE_UP_S:
                chunk, stamps = inlet.pull(_PULL_S)
                if len(stamps):
                    heard = local_clock()
                silent = local_clock() - heard > SILENT_S + receiver.burst_s
                say("no samples are arriving" if silent else connected)
                yield (receiver, chunk, stamps, heard - inlet.backlog_s) if len(stamps) else None
        except ConnectionError:
            pass
        say(f"lost {origin}; reconnecting")
        yield None
