"""Turn markers into trials, given the markers that cue each class."""

import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from swpc_core.data.recording import Cue, Recording
from swpc_core.errors import SwpcError
from swpc_core.sources.readers.content import Content, Marker

_SAME_EVENT_S = 0.05
"""Two cues of a class this close are one event, recorded in two ways."""
_LISTED = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Paradigm:
    """What the markers of a recording mean."""

    classes: Mapping[str, Sequence[str]]
    """Each class's name, and the markers that cue it."""
    imagery_s: tuple[float, float]
    """Start and end of the imagery, from the marker."""
    ignore: Sequence[str] = ()
    """Markers whose spans are neither rest nor target."""
    sham: Sequence[str] = ()
    """Markers of cues that look like the others, but ask for no imagery."""

    def __post_init__(self) -> None:
        start, end = self.imagery_s
        if not self.classes:
            raise SwpcError("classes: give at least one, with the marker that cues it")
        if not (math.isfinite(end - start) and start < end):
            raise SwpcError(f"imagery: its end ({end:g} s) must come after its start ({start:g} s)")
        for name, markers in self.classes.items():
            if not name.strip() or not name.isprintable() or not markers or not all(markers):
                raise SwpcError(f"classes: {name!r} needs a printable name and a marker")
        names = Counter(marker for marker, _ in self.meanings())
        if repeated := [marker for marker, count in names.items() if count > 1]:
            raise SwpcError(f"classes: marker '{repeated[0]}' is given twice")

    def meanings(self) -> list[tuple[str, str | None]]:
        """Each marker with its class, or with None if it is a sham's or to be ignored."""
        cues = [(marker, name) for name, markers in self.classes.items() for marker in markers]
        return [*cues, *((marker, None) for marker in (*self.ignore, *self.sham))]


def count_markers(markers: Sequence[Marker]) -> Counter[str]:
    """How often each marker occurs, with its code where it has one."""
    return Counter(f"{m.name} = {m.code}" if m.code else m.name for m in markers)


def check_markers(
    contents: Sequence[Content], paradigm: Paradigm, *, training: bool = True
) -> None:
    """Refuse a recording without trials, and for training, recordings that lack a class."""
    markers = [marker for content in contents for marker in content.markers]
    origin = ", ".join(content.origin for content in contents)
    absent = [name for name, _ in paradigm.meanings() if not _select(markers, name)]
    for label, names in paradigm.classes.items():
        if training and all(name in absent for name in names):
            raise SwpcError(
                f"{origin}: no marker '{names[0]}' for class '{label}'; {_listing(markers)}"
            )
    for name in absent:
        log.warning(f"{origin}: no marker '{name}'; {_listing(markers)}")
    for content in contents:
        _check_has_trials(content, paradigm)


def _check_has_trials(content: Content, paradigm: Paradigm) -> None:
    """Without this check, a run whose markers were lost would pass for unbroken rest."""
    names = [name for markers in paradigm.classes.values() for name in markers]
    shams = {marker for name in paradigm.sham for marker in _select(content.markers, name)}
    only_shams = shams and all(marker in shams or marker.bad for marker in content.markers)
    if not (only_shams or any(_select(content.markers, name) for name in names)):
        raise SwpcError(
            f"{content.origin}: none of the markers {', '.join(names)}; {_listing(content.markers)}"
        )


def as_run(content: Content, paradigm: Paradigm | None, *, rest: bool = False) -> Recording:
    """The recording with its cues. One that is declared as `rest` needs no paradigm."""
    cues = make_cues(content, paradigm) if paradigm else tuple(_artifacts(content))
    if rest and (trials := [cue for cue in cues if cue.label]):
        raise SwpcError(
            f"{content.origin}: given as rest, but it holds {len(trials)} cues of imagery, the "
            f"first for '{trials[0].label}' at {trials[0].onset_s:.1f} s"
        )
    return replace(content.as_recording(content.origin, cues), rest=rest)


def _artifacts(content: Content) -> list[Cue]:
    return [
        Cue(m.onset_s, m.duration_s, None) for m in content.markers if m.bad and m.duration_s > 0
    ]


def make_cues(content: Content, paradigm: Paradigm) -> tuple[Cue, ...]:
    """The trials, sham or not, and the spans that are neither rest nor target, in time order."""
    start, end = paradigm.imagery_s
    artifacts = _artifacts(content)
    trials, ignored = [], []
    for name, label in paradigm.meanings():
        for marker in _select(content.markers, name):
            cue = Cue(marker.onset_s + start, end - start, label, lead_s=max(start, 0))
            if name in paradigm.sham:
                trials.append(replace(cue, sham=True))
            elif label is not None:
                trials.append(replace(cue, flagged=any(_overlap(cue, bad) for bad in artifacts)))
            elif marker.duration_s > end:
                ignored.append(Cue(marker.onset_s, marker.duration_s, None))
            else:
                ignored.append(cue)
    cues = [*_separate(trials, content.origin), *ignored, *artifacts]
    return tuple(sorted(cues, key=lambda cue: cue.onset_s))


def _overlap(a: Cue, b: Cue) -> bool:
    return a.onset_s < b.onset_s + b.duration_s and b.onset_s < a.onset_s + a.duration_s


def _separate(trials: list[Cue], origin: str) -> list[Cue]:
    """Merge an event's duplicates, and end each trial where the next begins."""
    kept: list[Cue] = []
    for cue in sorted(trials, key=lambda cue: cue.onset_s):
        if kept:
            last, apart = kept[-1], cue.onset_s - kept[-1].onset_s
            if apart < _SAME_EVENT_S and cue.label == last.label:
                continue
            if apart < last.duration_s / 2:
                raise SwpcError(
                    f"{origin}: the trials at {last.onset_s:.2f} s ({last.label or 'sham'}) and "
                    f"{cue.onset_s:.2f} s ({cue.label or 'sham'}) overlap, with "
                    f"{last.duration_s:g} s of imagery each; check the markers and the "
                    "imagery interval"
                )
            kept[-1] = replace(last, duration_s=min(last.duration_s, apart))
        kept.append(cue)
    return kept


def _select(markers: Sequence[Marker], name: str) -> list[Marker]:
    """The markers that `name` stands for. An exact name wins over a similar one."""
    if exact := [marker for marker in markers if marker.name == name]:
        return exact
    key = _key(name)
    return [m for m in markers if key in _spellings(m.name) or (m.code and key == _key(m.code))]


def _key(name: str) -> str:
    """Drop letter case, spaces, and the ways of writing a whole number."""
    bare = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", bare)


@lru_cache(maxsize=4096)
def _spellings(name: str) -> frozenset[str]:
    """The name, and its parts between slashes. BrainVision's `Stimulus/S  7` is also `7`."""
    keys = {_key(name), *map(_key, name.split("/"))}
    if stimulus := re.fullmatch(r"stimulus/s(\d+)", _key(name)):
        keys.add(_key(stimulus[1]))
    return frozenset(keys)


def _listing(markers: Sequence[Marker]) -> str:
    counts = count_markers(markers)
    if not counts:
        return "it has no markers at all, nor a table of events beside it"
    listed = ", ".join(f"'{name}' ({n}×)" for name, n in sorted(counts.most_common(_LISTED)))
    more = f" and {len(counts) - _LISTED} more" if len(counts) > _LISTED else ""
    return f"the markers found are {listed}{more}"
