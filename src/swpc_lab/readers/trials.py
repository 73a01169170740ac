"""Turn markers into trials: match their names, give each its meaning, and notice unlisted cues."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import median_low

import numpy as np

from swpc_core.errors import SwpcError, log
from swpc_core.settings.settings import Rest
from swpc_core.signals.recording import Cue, Recording
from swpc_lab.readers.content import Content, Marker

_SAME_EVENT_S = 0.05
"""Two cues of a class this close are one event, recorded in two ways."""
BREAK_S, BREAK_IN_PAUSES = 60, 3
"""A pause is a break if it is longer than this, and than so many of the run's usual pauses."""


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
    max_rest_s: float | None = None
    """A longer pause between cues is a break, and not rest. None goes by the usual pause."""

    def __post_init__(self) -> None:
        start, end = self.imagery_s
        if not (math.isfinite(end - start) and start < end):
            raise SwpcError(f"imagery: its end ({end:g} s) must come after its start ({start:g} s)")
        for name, markers in self.classes.items():
            if not name.strip() or not name.isprintable() or not markers or not all(markers):
                raise SwpcError(f"classes: {name!r} needs a printable name and a marker")
        if self.max_rest_s is not None and not self.max_rest_s > 0:
            raise SwpcError(f"max_rest_s: must be above zero, but is {self.max_rest_s:g}")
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
            return replace(self, classes=content.classes, ignore=ignore, sham=sham)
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
        if not (own := paradigm.of(content)).classes:
            raise SwpcError(
                f"{content.origin}: classes: give at least one, with the marker that cues it"
            )
        matched = match(content.markers, own, content.origin)
        for name, label in own.meanings():
            found[name, label] = found.get((name, label)) or bool(matched[name])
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
        _note_doubts(content, paradigm.of(content))


def _note_doubts(content: Content, paradigm: Paradigm) -> None:
    matched = match(content.markers, paradigm, content.origin)
    for name, markers in matched.items():
        if len(spellings := Counter(marker.name for marker in markers)) > 1:
            log.warning(f"{content.origin}: {_counted(spellings)} all count as '{name}'")
    listed = {marker for markers in matched.values() for marker in markers}
    others = [marker for marker in content.markers if marker not in listed]
    if found := unlisted_cues(others, make_cues(content, paradigm), paradigm.imagery_s):
        log.warning(
            f"{content.origin}: what follows {_counted(found)} counts as rest; if that is imagery, "
            "list the marker under a class or under ignore"
        )
    cued = [name for name, label in paradigm.meanings() if label]
    if long := run_together(sorted(m for name in cued for m in matched[name])):
        log.warning(
            f"{content.origin}: {long} labels are held about twice as long as others, or longer; "
            "if they span several trials, all but the first count as rest, so number the trials "
            "in a column 'trial', or give a table of markers"
        )


def _check_has_trials(content: Content, paradigm: Paradigm) -> None:
    """Without this check, a run whose markers were lost would pass for unbroken rest."""
    names = [name for markers in paradigm.classes.values() for name in markers]
    matched = match(content.markers, paradigm, content.origin)
    shams = {marker for name in paradigm.sham for marker in matched[name]}
    only_shams = shams and all(marker in shams or marker.bad for marker in content.markers)
    if not (only_shams or any(matched[name] for name in names)):
        raise SwpcError(
            f"{content.origin}: none of the markers {', '.join(names)}; "
            f"{listing_of(content.markers)}"
        )


def as_run(content: Content, paradigm: Paradigm | None, *, rest: bool = False) -> Recording:
    """The recording with its cues. One that is declared as `rest` needs no paradigm."""
    cues = make_cues(content, paradigm.of(content)) if paradigm else _artifacts(content.markers)
    if rest and (trials := [cue for cue in cues if cue.label]):
        raise SwpcError(
            f"{content.origin}: given as rest, but it holds {len(trials)} cues of imagery, the "
            f"first for '{trials[0].label}' at {trials[0].onset_s:.1f} s"
        )
    if spoilt := sum(cue.flagged and cue.label is None for cue in cues):
        log.warning(f"{content.origin}: leaving out {spoilt} trials that lie mostly in BAD spans")
    if paradigm and not rest and (breaks := _breaks(content, paradigm.of(content))):
        spans = ", ".join(f"{cue.onset_s:.0f}–{cue.end_s:.0f} s" for cue in breaks)
        log.warning(
            f"{content.origin}: a long pause is taken for a break, and isn't scored ({spans}); if "
            "the person rested throughout, give a longer max_rest_s (--max-rest)"
        )
        cues = (*cues, *breaks)
    return replace(content.as_recording(content.origin, cues), rest=rest)


def _artifacts(markers: Iterable[Marker]) -> tuple[Cue, ...]:
    return tuple(Cue(m.onset_s, m.duration_s, None) for m in markers if m.bad and m.duration_s > 0)


def make_cues(content: Content, paradigm: Paradigm) -> tuple[Cue, ...]:
    """The trials, sham or not, and the spans that are neither rest nor target, in time order.

    A trial that lies mostly in BAD spans loses its label.
    """
    start, end = paradigm.imagery_s
    matched, trials, ignored = match(content.markers, paradigm, content.origin), [], []
    for name, label in paradigm.meanings():
        for marker in matched[name]:
            cue = Cue(marker.onset_s + start, end - start, label, lead_s=max(start, 0))
            if name not in paradigm.ignore:
                trials.append(replace(cue, sham=label is None))
                continue
            if marker.duration_s > end:
                cue = Cue(marker.onset_s, marker.duration_s, None)
            like_a_trial = marker.duration_s < 2 * end and not _NO_IMAGERY.fullmatch(marker.name)
            ignored.append(replace(cue, ignored=like_a_trial and not marker.bad))
    outside = match(content.outside, paradigm, content.origin).values()
    early = (m.onset_s + end for markers in outside for m in markers if m.onset_s < 0)
    ignored += [Cue(0.0, lasting_s, None) for lasting_s in early if lasting_s > 0]

    cued = {m for name, markers in matched.items() if name not in paradigm.ignore for m in markers}
    artifacts = _artifacts(marker for marker in content.markers if marker not in cued)
    cues = list(artifacts)
    for cue in (*_separate(trials, content.origin), *_once(ignored)):
        bad = _covered(cue, artifacts)
        if cue.label:
            cue = replace(cue, label=None if bad > 0.5 else cue.label, flagged=bad > 0)
        cues.append(replace(cue, ignored=cue.ignored and bad <= 0.5))
    return tuple(sorted(cues, key=lambda cue: cue.onset_s))


def _covered(cue: Cue, spans: Iterable[Cue]) -> float:
    """The share of the cue that lies in any of the spans."""
    reached, seconds = cue.onset_s, 0.0
    for span in sorted(spans, key=lambda span: span.onset_s):
        if (gain := min(span.end_s, cue.end_s) - max(span.onset_s, reached)) > 0:
            reached, seconds = span.end_s, seconds + gain
    return seconds / cue.duration_s


def _breaks(content: Content, paradigm: Paradigm) -> list[Cue]:
    """The long pauses, but for the rest trial at each one's end.

    Neither an artifact nor a label that is held on ends a pause. A marker of rest with a duration
    vouches for its span.
    """
    start, end = paradigm.imagery_s
    spans = [
        (m.onset_s + min(start, 0), m.onset_s + max(end, m.duration_s * (name in paradigm.ignore)))
        for name, markers in match(content.markers, paradigm, content.origin).items()
        for m in markers
    ]
    resting = (m for m in content.markers if m.duration_s and _REST.fullmatch(m.name) and not m.bad)
    spans += [(m.onset_s, m.onset_s + m.duration_s) for m in resting]
    begins, ends = np.array(sorted(spans)).reshape(-1, 2).T
    after, until = np.append(0, np.maximum.accumulate(ends)), np.append(begins, content.duration_s)
    usual = median_low((until - after).tolist())
    longest = paradigm.max_rest_s or max(BREAK_S, BREAK_IN_PAUSES * usual)
    lengths = until - after - np.append([Rest().length_s + Rest().gap_s] * len(begins), 0)
    pauses = zip(after.tolist(), lengths.tolist(), until - after > longest, strict=True)
    return [Cue(onset_s, length, None) for onset_s, length, long in pauses if long and length > 0]


def _once(cues: list[Cue]) -> list[Cue]:
    """Of ignored trials that are one event, only the first counts as a trial."""
    cues = sorted(cues, key=lambda cue: cue.onset_s)
    apart = np.diff([cue.onset_s for cue in cues], prepend=-np.inf) >= _SAME_EVENT_S
    return [c if new else replace(c, ignored=False) for c, new in zip(cues, apart, strict=True)]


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


def match(markers: Sequence[Marker], paradigm: Paradigm, origin: str) -> dict[str, list[Marker]]:
    """For each name in the paradigm, the markers that it stands for, however they are spelt.

    A marker that fits several names goes to the closest. A part between slashes, as in `left/1`,
    counts only where the name has no closer marker, since `left/end` beside `left` is no cue.
    """
    meanings = {name: (label, name in paradigm.sham) for name, label in paradigm.meanings()}
    found: dict[str, list[Marker]] = {name: [] for name in meanings}
    left = list(markers)
    for spell in (_as_written, _whole_spellings, _parts):
        names = [name for name in meanings if spell is not _parts or not found[name]]
        keys = {name: name if spell is _as_written else _key(name) for name in names}
        markers, left = left, []
        for marker in markers:
            fitting = [name for name in names if keys[name] in spell(marker.name, marker.code)]
            if len({meanings[name] for name in fitting}) > 1:
                raise SwpcError(
                    f"{origin}: marker '{marker.name}' could be '{fitting[0]}' or "
                    f"'{fitting[-1]}'; list it as it is written, under a class or under ignore"
                )
            (found[fitting[0]] if fitting else left).append(marker)
    return found


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    """Drop letter case, spaces, the joints of words, and the ways of writing a whole number."""
    bare = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    bare = re.sub(r"(?<=[^\W\d_])[_-]+(?=[^\W\d_])", "", bare)
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", bare)


def _as_written(name: str, code: str) -> set[str]:
    return {name}


def _whole_spellings(name: str, code: str) -> set[str]:
    """BrainVision's `Stimulus/S  7` is also `S7` and `7`, and its `Comment/left` is `left`."""
    bare = re.sub(r"^(stimulus|comment)/", "", _key(name))
    return {_key(name), _key(bare), _key(re.sub(r"^stimulus/s(?=\d)", "", _key(name))), _key(code)}


def _parts(name: str, code: str) -> set[str]:
    return set(map(_key, name.split("/")))


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"'{name}' ({count}×)" for name, count in counts.items())


def listing_of(markers: Sequence[Marker]) -> str:
    counts = count_markers(markers)
    if not counts:
        return "it has no markers at all, nor a table of events beside it"
    listed = _counted(dict(sorted(counts.most_common(_LISTED))))
    more = f" and {len(counts) - _LISTED} more" if len(counts) > _LISTED else ""
    return f"the markers found are {listed}{more}"


_REST = re.compile(r"t0|.*(rest|idle|relax|baseline).*", re.IGNORECASE)
_NO_IMAGERY = re.compile(
    _REST.pattern + r"|.*(pause|break|fixation|cross|boundary|segment).*|"
    r"(.*[\W_])?(end|stop|off)([\W_].*)?",
    re.IGNORECASE,
)
_MOST_OF_A_CLASS = 1.5
"""A marker that comes more often than that is a beep or a trial's end, if it comes near a cue."""


def unlisted_cues(
    others: Sequence[Marker], cues: Sequence[Cue], imagery_s: tuple[float, float]
) -> dict[str, int]:
    """Of the markers without a meaning, those that come like a cue, and how often."""
    trials = [cue for cue in cues if cue.label or cue.flagged or cue.sham or cue.ignored]
    if not (sizes := Counter(cue.label for cue in trials if cue.label).values()):
        return {}
    starts, ends = np.array([(cue.onset_s, cue.end_s) for cue in trials], float).T
    spacing = np.diff(starts).min(initial=np.inf)
    found = {}
    for name, count in Counter(marker.name for marker in others if not marker.bad).items():
        spans = np.array([[m.onset_s] for m in others if m.name == name]) + imagery_s
        touching = (spans[:, :1] < ends - 0.25) & (spans[:, 1:] > starts + 0.25)
        if _NO_IMAGERY.fullmatch(name) or touching.any(axis=1).mean() >= 0.5:
            continue
        if count == 1:  # the start or the end of the run is no cue
            like_a_cue = starts[0] < spans[0, 0] < starts[-1]
        else:
            apart = np.median(np.abs(spans[:, :1] - starts).min(axis=1))
            like_a_cue = count <= _MOST_OF_A_CLASS * max(sizes) or apart > 0.8 * spacing
        if like_a_cue:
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
