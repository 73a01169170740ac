"""From a dataset's name to its description, without reading any signal.

`DatasetSpec.source` names a module with two functions:

- `fetch(spec, subject)` makes sure that the subject's files are present and intact, and returns
  a receipt: the `file` name, `bytes` and `sha256` of each.
- `load(spec, subject)` returns the subject's runs in time order, and never downloads.

The Snakefile calls `describe`, so the built-in names import no EEG library.
"""

from importlib import import_module
from typing import Any

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError, suggest
from swpc_core.settings.datasets import CustomDataset
from swpc_core.settings.settings import Settings
from swpc_lab.datasets import moabb_names

SOURCES = "swpc_core.datasets"
HANDS = ("left_hand", "right_hand")


def _numbered(last: int, without: tuple[int, ...] = ()) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, last + 1) if number not in without)


PAPER_SUBJECTS: dict[str, tuple[str, ...]] = {
    "MI1": _numbered(9, without=(5, 6)),
    "MI2": _numbered(9, without=(5, 6)),
    "MI3": _numbered(14, without=(10,)),
    "MI4": _numbered(9, without=(2, 3)),
}
"""The subjects that the paper keeps. It drops the others for scoring near chance."""


def _bnci(name: str, code: str, subjects: int, **fields: Any) -> DatasetSpec:
    return DatasetSpec(
        name=name,
        source=f"{SOURCES}.bnci",
        subjects=_numbered(subjects),
        mains_hz=50,
        options={"code": code},
        **fields,
    )


# Each `max_rest_s` lies just above the protocol's longest pause from imagery to the next cue.
_PUBLIC = (
    _bnci("MI1", "001-2014", 9, classes=HANDS, trial_s=4, rate_hz=125, max_rest_s=5),
    _bnci(
        "MI2",
        "001-2014",
        9,
        classes=(*HANDS, "feet", "tongue"),
        trial_s=4,
        rate_hz=125,
        max_rest_s=5,
    ),
    _bnci(
        "MI3",
        "002-2014",
        14,
        classes=("right_hand", "feet"),
        trial_s=5,
        rate_hz=128,
        max_rest_s=6.5,
    ),
    _bnci("MI4", "004-2014", 9, classes=HANDS, trial_s=4.5, rate_hz=125, max_rest_s=6.5),
    DatasetSpec(
        name="physionet",
        source=f"{SOURCES}.physionet",
        subjects=_numbered(109),
        classes=HANDS,
        trial_s=4,
        rate_hz=160,
        mains_hz=60,
    ),
)
_DEMO = DatasetSpec(
    name="demo",
    source=f"{SOURCES}.simulation",
    subjects=_numbered(6),
    classes=HANDS,
    trial_s=4,
    rate_hz=125,
    mains_hz=50,
    simulated=True,
)
BUILT_IN = {spec.name: spec for spec in (*_PUBLIC, _DEMO)}


def knows(name: str, settings: Settings) -> bool:
    return name in BUILT_IN or name in settings.custom_datasets or name in moabb_names.class_names()


def describe(name: str, settings: Settings) -> DatasetSpec:
    """Describe a built-in dataset, a key of `custom_datasets`, or a MOABB class."""
    if name in settings.custom_datasets:
        return _describe_declared(name, settings.custom_datasets[name], settings)
    if name == _DEMO.name:
        return _with_options(_DEMO, settings.simulation.model_dump(mode="json"))
    if name in BUILT_IN:
        return _with_download(BUILT_IN[name], settings)
    if name in moabb_names.class_names():
        return _describe_declared(name, CustomDataset(moabb=name), settings)
    ours = [*BUILT_IN, *settings.custom_datasets]
    raise SwpcError(f"datasets: unknown dataset '{name}'; {_hint(name, ours)}")


def _hint(name: str, ours: list[str]) -> str:
    """The nearest name, ours before MOABB's, which are too many to list."""
    hints = [suggest(name, ours), suggest(name, moabb_names.class_names())]
    near = [hint for hint in hints if hint.startswith("did you mean")]
    return near[0] if near else f"{hints[0]}, or give a MOABB class name"


def _describe_declared(name: str, declared: CustomDataset, settings: Settings) -> DatasetSpec:
    if name in BUILT_IN:
        raise SwpcError(f"custom_datasets.{name}: a built-in dataset has this name; choose another")
    if declared.moabb is None:
        return import_module("swpc_lab.datasets.own").describe(name, declared)
    return _with_download(
        import_module("swpc_lab.datasets.moabb_any").describe(name, declared), settings
    )


def _with_download(spec: DatasetSpec, settings: Settings) -> DatasetSpec:
    return _with_options(spec, {"download": settings.download.model_dump()})


def _with_options(spec: DatasetSpec, options: dict[str, Any]) -> DatasetSpec:
    return spec.model_copy(update={"options": {**spec.options, **options}})
