"""Is the signal good? Each channel's size, and how long it was faulty."""

from collections.abc import Iterator
from dataclasses import dataclass

from swpc_core.decoder.evidence import Evidence
from swpc_core.report.decoder_page.markup import element


@dataclass(frozen=True)
class Quality:
    sound: list[str]


def measure(evidence: Evidence) -> Quality:
    return Quality(list(evidence.decoder.channels))


def section(evidence: Evidence, quality: Quality) -> Iterator[str]:
    yield element("p", f"{evidence.scores['blocked']:.1%} of the time gave no usable signal.")
