"""Turn markers into trials, given the markers that cue each class."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Cue, Recording
from swpc_lab.readers.content import Content
from swpc_lab.readers.matching import listing_of, select
from swpc_lab.readers.unlisted import run_together, unlisted_cues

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
