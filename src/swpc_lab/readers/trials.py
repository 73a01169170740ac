"""Turn markers into trials: match their names, give each its meaning, and notice unlisted cues."""

import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Cue, Recording
from swpc_lab.readers.content import Content, Marker

_SAME_EVENT_S = 0.05
"""Two cues of a class this close are one event, recorded in two ways."""

log = logging.getLogger("swpc_core")


@dataclass(frozen=True)
class Paradigm:
    """What the markers of a recording mean."""

    classes: Mapping[str, Sequence[str]]
    """Each class's name, and the markers that cue it, for recordings with none of their own."""
    imagery_s: tuple[float, float]
    """Start and end of the imagery, from the marker."""
    ignore: Sequence[str] = ()
    """Markers whose spans are neither rest nor target."""
    sham: Sequence[str] = ()
    """Markers of cues that look like the others, but ask for no imagery."""

    def __post_init__(self) -> None:
        start, end = self.imagery_s
        if not (math.isfinite(end - start) and start < end):
            raise SwpcError(f"imagery: its end ({end:g} s) must come after its start ({start:g} s)")
        for name, markers in self.classes.items():
            if not name.strip() or not name.isprintable() or not markers or not all(markers):
                raise SwpcError(f"classes: {name!r} needs a printable name and a marker")
        names = Counter(marker for marker, _ in self.meanings())
        if repeated := [marker for marker, count in names.items() if count > 1]:
            raise SwpcError(f"classes: marker '{repeated[0]}' is given twice")

    def of(self, content: Content) -> "Paradigm":
        """With the recording's own classes, whose markers are then neither ignored nor shams."""
        if content.classes is None:
            return self
        cues = {marker for markers in content.classes.values() for marker in markers}
        ignore, sham = ([m for m in names if m not in cues] for names in (self.ignore, self.sham))
        try:
            return Paradigm(content.classes, self.imagery_s, ignore, sham)
        except SwpcError as error:
            raise SwpcError(f"{content.origin}: {error}") from None

    def meanings(self) -> list[tuple[str, str | None]]:
        """Each marker with its class, or with None if it is a sham's or to be ignored."""
        cues = [(marker, name) for name, markers in self.classes.items() for marker in markers]
        return [*cues, *((marker, None) for marker in (*self.ignore, *self.sham))]


def class_names(contents: Sequence[Content], paradigm: Paradigm) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for each in contents for name in paradigm.of(each).classes))


def shared_paradigm(contents: Sequence[Content], paradigm: Paradigm) -> Paradigm:
    """What a decoder may assume of later recordings: no classes, if these disagree on them."""
    first, *others = (paradigm.of(content) for content in contents)
    agreed = all(set(other.meanings()) == set(first.meanings()) for other in others)
    return first if agreed else replace(paradigm, classes={})


def check_markers(
    contents: Sequence[Content], paradigm: Paradigm, *, training: bool = True
) -> None:
    """Refuse a recording without trials, and for training, recordings that lack a class."""
    found: dict[tuple[str, str | None], bool] = {}
    for content in contents:
        if not paradigm.of(content).classes:
            raise SwpcError(
                f"{content.origin}: classes: give at least one, with the marker that cues it"
            )
        for meaning in paradigm.of(content).meanings():
            found[meaning] = found.get(meaning) or bool(select(content.markers, meaning[0]))
    listing = listing_of([marker for content in contents for marker in content.markers])
    origin = ", ".join(content.origin for content in contents)
    present = {label for (_, label), there in found.items() if there}
    for name, label in found:
        if training and label is not None and label not in present:
            raise SwpcError(f"{origin}: no marker '{name}' for class '{label}'; {listing}")
    for name in (name for (name, _), there in found.items() if not there):
        log.warning(f"{origin}: no marker '{name}'; {listing}")
    for content in contents:
        _check_has_trials(content, paradigm.of(content))
        _note_unlisted(content, paradigm.of(content))


def _note_unlisted(content: Content, paradigm: Paradigm) -> None:
    listed = {m for name, _ in paradigm.meanings() for m in select(content.markers, name)}
    others = [marker for marker in content.markers if marker not in listed]
    if found := unlisted_cues(others, make_cues(content, paradigm), paradigm.imagery_s):
        names = ", ".join(f"'{name}' ({count}×)" for name, count in found.items())
        log.warning(
            f"{content.origin}: what follows {names} counts as rest; if that is imagery, list the "
            "marker under a class or under ignore"
        )
    cued = [name for name, label in paradigm.meanings() if label]
    if long := run_together(sorted(m for name in cued for m in select(content.markers, name))):
        log.warning(
            f"{content.origin}: {long} labels are held about twice as long as others, or longer; "
            "if they span several trials, all but the first count as rest, so number the trials "
            "in a column 'trial', or give a table of markers"
        )


def _check_has_trials(content: Content, paradigm: Paradigm) -> None:
    """Without this check, a run whose markers were lost would pass for unbroken rest."""
    names = [name for markers in paradigm.classes.values() for name in markers]
    shams = {marker for name in paradigm.sham for marker in select(content.markers, name)}
    only_shams = shams and all(marker in shams or marker.bad for marker in content.markers)
    if not (only_shams or any(select(content.markers, name) for name in names)):
        raise SwpcError(
            f"{content.origin}: none of the markers {', '.join(names)}; "
            f"{listing_of(content.markers)}"
        )


def as_run(content: Content, paradigm: Paradigm | None, *, rest: bool = False) -> Recording:
    """The recording with its cues. One that is declared as `rest` needs no paradigm."""
    cues = make_cues(content, paradigm.of(content)) if paradigm else tuple(_artifacts(content))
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
        for marker in select(content.markers, name):
            cue = Cue(marker.onset_s + start, end - start, label, lead_s=max(start, 0))
            if name in paradigm.sham:
                trials.append(replace(cue, sham=True))
            elif label is not None:
                trials.append(replace(cue, flagged=any(_overlap(cue, bad) for bad in artifacts)))
            elif marker.duration_s > end:
                ignored.append(Cue(marker.onset_s, marker.duration_s, None))
            else:
                ignored.append(cue)
    for name, _ in paradigm.meanings():  # imagery that was cued before the first sample
        early = [m.onset_s + end for m in select(content.outside, name) if m.onset_s < 0]
        ignored += [Cue(0.0, lasting_s, None) for lasting_s in early if lasting_s > 0]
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


_LISTED = 30


def count_markers(markers: Sequence[Marker]) -> Counter[str]:
    """How often each marker occurs, with its code where it has one."""
    return Counter(f"{m.name} = {m.code}" if m.code else m.name for m in markers)


def select(markers: Sequence[Marker], name: str) -> list[Marker]:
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


def listing_of(markers: Sequence[Marker]) -> str:
    counts = count_markers(markers)
    if not counts:
        return "it has no markers at all, nor a table of events beside it"
    listed = ", ".join(f"'{name}' ({n}×)" for name, n in sorted(counts.most_common(_LISTED)))
    more = f" and {len(counts) - _LISTED} more" if len(counts) > _LISTED else ""
    return f"the markers found are {listed}{more}"


_NO_IMAGERY = re.compile(
    r"t0|.*(rest|idle|relax|baseline|pause|break|fixation|cross|boundary|segment).*|"
    r"(.*[\W_])?(end|stop|off)([\W_].*)?",
    re.IGNORECASE,
)
_LIKE_A_CLASS = 0.4, 1.5
"""A cue comes about as often as a class. A beep or a trial's start comes with every class."""


def unlisted_cues(
    others: Sequence[Marker], cues: Sequence[Cue], imagery_s: tuple[float, float]
) -> dict[str, int]:
    """Of the markers without a meaning, those that come like a cue, and how often."""
    sizes = Counter(cue.label for cue in cues if cue.label).values()
    if not sizes:
        return {}
    least, most = max(_LIKE_A_CLASS[0] * min(sizes), 2), _LIKE_A_CLASS[1] * max(sizes)
    starts, ends = np.array([(cue.onset_s, cue.onset_s + cue.duration_s) for cue in cues]).T
    found = {}
    for name, count in Counter(marker.name for marker in others if not marker.bad).items():
        if least <= count <= most and not _NO_IMAGERY.fullmatch(name):
            spans = np.array([[m.onset_s] for m in others if m.name == name]) + imagery_s
            touching = (spans[:, :1] < ends - 0.25) & (spans[:, 1:] > starts + 0.25)
            if touching.any(axis=1).mean() < 0.5:
                found[name] = count
    return found


def run_together(cues: Sequence[Marker]) -> int:
    """How many held labels seem to span several trials. `cues` are in time order.

    Where each label lasts until the next, two trials of one class look like one.
    """
    lengths = np.array([marker.duration_s for marker in cues[:-1]])
    adjoining = np.abs(np.diff([marker.onset_s for marker in cues]) - lengths) < 0.05
    if 2 * adjoining.sum() <= len(lengths):
        return 0
    return int(np.sum(lengths > 1.8 * np.quantile(lengths, 0.25, method="lower")))
