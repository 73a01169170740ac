"""Checks that need a dataset as well as the settings. They run before any job."""

from collections.abc import Container

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError
from swpc_core.fast.shape import network_shape
from swpc_core.settings.settings import Settings


def choose_subjects(settings: Settings, spec: DatasetSpec) -> tuple[str, ...]:
    """The chosen subjects, in the dataset's order."""
    key = f"subjects.{spec.name}"
    known = {_plain(subject): subject for subject in spec.subjects}
    chosen = set()
    for subject in settings.subjects.get(spec.name, spec.subjects):
        if subject not in spec.subjects and _plain(subject) not in known:
            listed = ", ".join(spec.subjects[:20])
            more = f" … {spec.subjects[-1]}" if len(spec.subjects) > 20 else ""
            raise SwpcError(f"{key}: unknown subject {subject}; {spec.name} has {listed}{more}")
        chosen.add(subject if subject in spec.subjects else known[_plain(subject)])
    if not chosen:
        raise SwpcError(f"{key}: must list at least one subject")
    for scenario in settings.scenarios:
        if scenario in ("cross", "transfer") and len(chosen) < 2:
            raise SwpcError(f"{key}: the scenario '{scenario}' needs at least two subjects")
    return tuple(subject for subject in spec.subjects if subject in chosen)


def _plain(subject: str) -> str:
    """`1`, `01` and BIDS's `sub-01` are one subject."""
    return subject.removeprefix("sub-").lstrip("0")


def check_signal(
    settings: Settings, methods: Container[str], name: str, trial_s: float, rate_hz: float
) -> None:
    """Refuse a band or a window that the dataset's rate and trials cannot give."""
    if settings.filter.band_hz[1] >= rate_hz / 2:
        raise SwpcError(
            f"filter.band_hz: {settings.filter.band_hz[1]:g} Hz is not under half of {name}'s "
            f"rate of {rate_hz:g} Hz"
        )
    for method in ("song2022", "swpc_plus"):
        for low, high in getattr(settings, method).bands_hz if method in methods else ():
            if not low < min(high, rate_hz / 2):
                raise SwpcError(
                    f"{method}.bands_hz: {low:g} Hz must be under both the band's high edge and "
                    f"half of {name}'s rate of {rate_hz:g} Hz"
                )
    if "ou2022" in methods and settings.ou2022.blocks > settings.window_s * rate_hz:
        raise SwpcError(f"ou2022.blocks: more than the samples in a window of {name}")
    check_window(settings, "window_s", settings.window_s, name, trial_s, rate_hz)
    fixed_s = settings.training.fixed_window_s
    if fixed_s is not None and fixed_s + settings.window_s > trial_s:
        raise SwpcError(
            f"training.fixed_window_s: a window from {fixed_s:g} s ends after {name}'s trials "
            f"of {trial_s:g} s"
        )


def check_window(
    settings: Settings, key: str, window_s: float, name: str, trial_s: float, rate_hz: float
) -> None:
    samples = round(window_s * rate_hz)
    if window_s > trial_s:
        raise SwpcError(f"{key}: {window_s:g} s is longer than {name}'s trials of {trial_s:g} s")
    if window_s > settings.rest.length_s:
        raise SwpcError(
            f"{key}: {window_s:g} s is longer than the rest trials "
            f"(rest.length_s = {settings.rest.length_s:g})"
        )
    shape = network_shape(settings.network, 1, samples, 2, rate_hz)
    if not shape.survives_pooling or samples < 2:
        raise SwpcError(
            f"{key}: {window_s:g} s is {samples} samples of {name}, too few for network.pools"
        )
    if settings.step > samples:
        raise SwpcError(f"step: {settings.step} samples is more than {key} ({samples} in {name})")
