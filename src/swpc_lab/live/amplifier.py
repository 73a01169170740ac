"""What a recording needs to know of the stream that it comes from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from swpc_core.errors import SwpcError
from swpc_core.signals.channels import match_channels
from swpc_lab.readers.picks import by_description

if TYPE_CHECKING:
    from swpc_lab.live.lsl import Inlet

SIMULATED = "swpc-simulate:"
"""The simulator's source id starts with this."""


@dataclass(frozen=True)
class Amplifier:
    sfreq: float
    channels: Sequence[str]
    eeg: Sequence[int]
    """The rows that are electrodes."""
    simulated: bool

    @classmethod
    def of(cls, inlet: "Inlet", names: Sequence[str], not_eeg: Sequence[str] = ()) -> Self:
        """Names are made fit for a file: on one line, and all different."""
        others = match_channels(not_eeg, names, "--exclude")
        reasons = by_description(names, inlet.kinds)
        eeg = [row for row in range(len(names)) if row not in others]
        if not (eeg := [row for row in eeg if not reasons[row]] or eeg):
            raise SwpcError("--exclude: it leaves no channel")
        seen: Counter[str] = Counter()
        unique = []
        for name in (" ".join(name.split()) or "unnamed" for name in names):
            seen[name] += 1
            unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return cls(inlet.sfreq, unique, eeg, inlet.source_id.startswith(SIMULATED))
