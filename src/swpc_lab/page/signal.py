"""Is the signal good? Each channel's size, and how long it was faulty."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from swpc_core.signals.channels import canonical
from swpc_core.signals.faults import STATES
from swpc_core.signals.recording import Recording
from swpc_core.tables.drawing import COLOURS, WIDTH, printable
from swpc_core.tables.html import picture
from swpc_lab.decoder.decoder import CHUNK, Decoder
from swpc_lab.decoder.evidence import Evidence, filter_for
from swpc_lab.page.markup import box, element, folded, note, plain, table
from swpc_lab.quality.limits import Limits
from swpc_lab.quality.monitor import Monitor

MOST_FAULTY = 0.1
"""A channel that is faulty for more of the time is named, and left off the scalp patterns."""
MOST_BLOCKED = 0.1
ODD_SIZE = 4
"""So is one that is this many times larger or smaller than the middle one."""
_MOST_LABELS = 70


@dataclass(frozen=True)
class Quality:
    channels: tuple[str, ...]
    read: np.ndarray
    """Whether the decoder reads each."""
    size_uv: np.ndarray
    shares: np.ndarray
    """Of the time in each state, (channels, states)."""

    @property
    def complaints(self) -> dict[str, str]:
        """What is wrong with each channel that has something wrong."""
        found, ratios = {}, self.size_uv / max(np.median(self.size_uv), 1e-9)
        for name, shares, ratio in zip(self.channels, self.shares, ratios, strict=True):
            if (faulty := 1 - shares[0]) > MOST_FAULTY:
                state = STATES[1 + shares[1:].argmax()].replace("artifact", "artifacts")
                found[name] = f"{state} {faulty:.0%} of the time"
            elif not 1 / ODD_SIZE < ratio < ODD_SIZE:
                found[name] = f"{ratio:.2g} times the usual size"
        return found


def measure(evidence: Evidence) -> Quality:
    decoder, channels = evidence.decoder, evidence.wide[0].channels
    seconds = [second for run in evidence.wide for second in _seconds(decoder, run)]
    sizes, states = map(np.array, zip(*seconds, strict=True))
    shares = (states[..., None] == np.array(STATES)).mean(axis=0)
    read = np.isin([*map(canonical, channels)], [*map(canonical, decoder.channels_read)])
    return Quality(channels, read, np.median(sizes, axis=0), shares)


def _seconds(decoder: Decoder, run: Recording) -> Iterator[tuple[np.ndarray, list[str]]]:
    """Each channel's size and state, once a second."""
    chain, second = filter_for(decoder, run, len(run.channels)), round(decoder.sfreq)
    monitor = Monitor(run.channels, decoder.sfreq, Limits(), rebuild=False)
    for start in range(0, run.signal.shape[1], CHUNK):
        signal, faults = chain(run.signal[:, start : start + CHUNK])
        for at in range(0, signal.shape[1], second):
            monitor(signal[:, at : at + second], faults[:, at : at + second])
            yield signal[:, at : at + second].std(axis=1, dtype=float), [*monitor.states.values()]


def section(evidence: Evidence, quality: Quality) -> Iterator[str]:
    decoder, complaints = evidence.decoder, quality.complaints
    read = [name for name, flag in zip(quality.channels, quality.read, strict=True) if flag]
    faults = [f"{plain(name)} ({complaints[name]})" for name in read if name in complaints]
    present = set(map(canonical, read))
    faults += [
        f"{plain(n)} (absent or excluded)"
        for n in decoder.channels_read
        if canonical(n) not in present
    ]
    blocked = evidence.scores["blocked"]
    lost = f"Artifacts or lost signal blocked the decoder for {blocked:.1%} of the time."
    if faults:
        kind = "bad" if 3 * len(faults) > len(decoder.channels_read) else "warn"
        yield box(kind, "Not on every channel.", f"Check {', '.join(faults)}. {lost}")
    elif blocked > MOST_BLOCKED:
        yield box("warn", "Not all of the time.", f"No one channel is to blame. {lost}")
    else:
        yield box("good", "Yes.", f"No channel that it reads has a lasting fault. {lost}")
    if others := [f"{plain(n)} ({fault})" for n, fault in complaints.items() if n not in read]:
        yield element("p", f"Faulty or unusual, but not read by the decoder: {', '.join(others)}.")
    yield picture(_draw(quality), "Each channel's size, and its share of faulty time")
    low, high = decoder.own_settings().filter.band_hz
    unread = f" It reads {len(read)} of these channels; the others are grey."
    yield note(
        f"Size is the median root mean square at {low:g}–{high:g} Hz. An artifact is brief, and "
        "gives no command. A bad channel is flat, railed, noisy or missing for longer."
        + unread
        * (len(read) < len(quality.channels))
    )
    rows = [
        [
            plain(name),
            "yes" if name in read else "no",
            f"{size:.1f}",
            f"{shares[1]:.1%}",
            f"{shares[2:].sum():.1%}",
            complaints.get(name, "good"),
        ]
        for name, size, shares in zip(
            quality.channels, quality.size_uv, quality.shares, strict=True
        )
    ]
    head = ["Channel", "Read", "Size (µV)", "Artifact", "Bad", "State"]
    yield folded("Each channel, as a table", table(head, rows, prose=True))


def _draw(quality: Quality) -> Figure:
    count = len(quality.channels)
    figure = Figure(figsize=(min(WIDTH, 2.6 + 0.3 * count), 2.3), layout="constrained")
    sizes, faults = figure.subplots(2, sharex=True)
    sizes.bar(range(count), quality.size_uv, color=np.where(quality.read, COLOURS[0], "0.75"))
    sizes.set_ylabel("Size (µV)")
    artifact, bad = 100 * quality.shares[:, 1], 100 * quality.shares[:, 2:].sum(axis=1)
    faults.bar(range(count), bad, color="black", label="Bad")
    faults.bar(range(count), artifact, bottom=bad, color=COLOURS[4], label="Artifact")
    faults.set(ylabel="Faulty time (%)", xlim=(-0.7, count - 0.3))
    faults.set_ylim(0, max(100 * MOST_FAULTY, (artifact + bad).max()))
    ticks = range(0, count, 1 + count // _MOST_LABELS)
    names = [printable(plain(quality.channels[tick]))[:12] for tick in ticks]
    faults.set_xticks(ticks, names, rotation=90, size=7 if count <= 40 else 5.5)
    if (artifact + bad).any():
        figure.legend(loc="outside upper right", ncols=2)
    else:
        faults.text(0.5, 0.5, "No fault was found", ha="center", transform=faults.transAxes)
    figure.align_ylabels()
    return figure
