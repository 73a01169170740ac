"""From a dataset's name to its description, without reading any signal.

`DatasetSpec.source` names a module with two functions:

- `fetch(spec, subject)` makes sure that the subject's files are present and intact, and returns
  a receipt: the `file` name, `bytes` and `sha256` of each. Without `download` among the options,
  it only describes them.
- `load(spec, subject)` returns the subject's runs in time order, and never downloads.

The Snakefile calls `describe`, so the built-in names import no EEG library.
"""

from importlib import import_module
from typing import Any

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError, suggest
from swpc_core.settings.datasets import CustomDataset
from swpc_core.settings.settings import Settings

SOURCES = "swpc_core.datasets"
OWN, MOABB = "swpc_lab.datasets.own", "swpc_lab.datasets.moabb_any"
"""The sources of a lab's own recordings and of MOABB's other datasets. They have `describe` too."""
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


def _bnci(
    name: str, code: str, subjects: int, classes: tuple[str, ...], **fields: Any
) -> DatasetSpec:
    return DatasetSpec(
        name=name,
        source=f"{SOURCES}.bnci",
        subjects=_numbered(subjects),
        classes=classes,
        mains_hz=50,
        options={"code": code},
        **fields,
    )


# Each `max_rest_s` lies just above the protocol's longest pause from imagery to the next cue.
_PUBLIC = (
    _bnci("MI1", "001-2014", 9, HANDS, trial_s=4, rate_hz=125, max_rest_s=5),
    _bnci("MI2", "001-2014", 9, (*HANDS, "feet", "tongue"), trial_s=4, rate_hz=125, max_rest_s=5),
    _bnci("MI3", "002-2014", 14, ("right_hand", "feet"), trial_s=5, rate_hz=128, max_rest_s=6.5),
    _bnci("MI4", "004-2014", 9, HANDS, trial_s=4, rate_hz=125, max_rest_s=6.5),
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
    ours = name in BUILT_IN or name in settings.custom_datasets
    return ours or name in import_module(MOABB).class_names()


def describe(name: str, settings: Settings) -> DatasetSpec:
    """Describe a built-in dataset, a key of `custom_datasets`, or a MOABB class."""
    declared = settings.custom_datasets.get(name)
    if declared and name in BUILT_IN:
        raise SwpcError(f"custom_datasets.{name}: a built-in dataset has this name; choose another")
    if not knows(name, settings):
        hint = _hint(name, [*BUILT_IN, *settings.custom_datasets])
        raise SwpcError(f"datasets: unknown dataset '{name}'; {hint}")
    if declared and declared.moabb is None:
        return import_module(OWN).describe(name, declared)
    if name == _DEMO.name:
        return _DEMO.model_copy(update={"options": settings.simulation.model_dump(mode="json")})
    declared = declared or CustomDataset(moabb=name)
    spec = BUILT_IN.get(name) or import_module(MOABB).describe(name, declared)
    options = spec.options | {"download": settings.download.model_dump()}
    return spec.model_copy(update={"options": options})


def _hint(name: str, ours: list[str]) -> str:
    """The nearest name, ours before MOABB's, which are too many to list."""
    hints = [suggest(name, ours), suggest(name, import_module(MOABB).class_names())]
    near = [hint for hint in hints if hint.startswith("did you mean")]
    return near[0] if near else f"{hints[0]}, or give a MOABB class name"
