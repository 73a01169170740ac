"""Say which channels were bad, and when."""

from collections.abc import Mapping, Sequence

from swpc_lab.quality.monitor import Change

MOST_NAMES, MOST_SPANS = 8, 4

Spans = list[tuple[float, float]]


def describe(change: Change) -> str:
    """The state of things from a change on."""
    if change.stopped:
        return f"{_faults(change.bad)}; {_why_stopped(change)}, so there are no commands"
    return f"{_faults(change.bad)}; rebuilt from the others" if change.bad else "all channels work"


def summarise(changes: Sequence[Change], end_s: float) -> list[str]:
    """A line for each bad channel of a recording, and one for the times when too many were."""
    running = [Change(c.time_s, {} if c.stopped else c.bad) for c in changes]
    lines = [
        f"{name} is {state} at {times(spans)}; rebuilt from the others"
        for (name, state), spans in spells(running, end_s).items()
    ]
    if stops := [change for change in changes if change.stopped]:
        flags = [Change(c.time_s, {"": ""} if c.stopped else {}) for c in changes]
        worst = max(stops, key=lambda change: len(change.bad))
        lines.append(f"at {times(spells(flags, end_s)['', ''])}: {describe(worst)}")
    return lines


def spells(changes: Sequence[Change], end_s: float) -> dict[tuple[str, str], Spans]:
    """When each channel was in each bad state."""
    found: dict[tuple[str, str], Spans] = {}
    for change, until in zip(changes, [*(c.time_s for c in changes[1:]), end_s], strict=False):
        for key in change.bad.items():
            spans = found.setdefault(key, [])
            start = spans.pop()[0] if spans and spans[-1][1] == change.time_s else change.time_s
            spans.append((start, until))
    return found


def times(spans: Spans) -> str:
    listed = ", ".join(f"{start:.0f}–{stop:.0f} s" for start, stop in spans[:MOST_SPANS])
    return listed + f" and {len(spans) - MOST_SPANS} more times" * (len(spans) > MOST_SPANS)


def _why_stopped(change: Change) -> str:
    if change.too_many:
        return "too many channels are bad"
    return "this decoder file is too old to rebuild a channel that it hasn't seen working"


def _faults(bad: Mapping[str, str]) -> str:
    parts = []
    for state in dict.fromkeys(bad.values()):
        names = [name for name in bad if bad[name] == state]
        more = f" and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)
        parts.append(
            f"{', '.join(names[:MOST_NAMES])}{more} {'are' if names[1:] else 'is'} {state}"
        )
    return ", ".join(parts)
