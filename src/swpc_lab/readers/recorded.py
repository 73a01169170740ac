"""Find the runs in a folder that `swpc record` wrote. Their sidecars say what the markers mean."""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from swpc_core.errors import SwpcError, accessing, log
from swpc_lab.readers.table import decode

OWN_KEY = "SWPC"
SHAM, REST = "sham", "rest"
_SHORTEST_S = 3.0


@dataclass(frozen=True)
class OwnRun:
    path: Path
    """The BrainVision header."""
    sidecar: dict[str, Any]

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def subject(self) -> str:
        return self.path.name.partition("_")[0].removeprefix("sub-")

    @property
    def about(self) -> dict[str, Any]:
        return dict(self.sidecar[OWN_KEY])

    @property
    def length_s(self) -> float:
        channels = self.sidecar["EEGChannelCount"] + self.sidecar["MISCChannelCount"]
        per_second = 4 * channels * self.sidecar["SamplingFrequency"]
        return float(self.path.with_suffix(".eeg").stat().st_size / per_second)

    def events(self) -> list[dict[str, str]]:
        table = self.path.with_name(self.path.name.removesuffix("eeg.vhdr") + "events.tsv")
        with accessing(table):
            lines = decode(table.read_bytes()).splitlines()
        rows = list(csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE))
        if any(row.get(key) is None for row in rows for key in ("onset", "trial_type", "value")):
            raise SwpcError(f"{table}: each row needs an onset, a trial_type and a value")
        return rows


@dataclass(frozen=True)
class Calibration:
    trials: list[OwnRun]
    rest: list[OwnRun]
    meanings: dict[str, Any]
    """Values for `classes`, `imagery_s`, `sham` and `mains_hz`."""
    simulated: bool


def own_runs(path: Path, *tasks: str) -> Iterator[OwnRun]:
    """Swpc's runs of these tasks: in a dataset, a subject's or session's folder, or one file."""
    depths = ("", "eeg/", "ses-*/eeg/", "sub-*/ses-*/eeg/")
    headers = [header for depth in depths for header in path.glob(f"{depth}sub-*_eeg.vhdr")]
    for header in sorted(headers if path.is_dir() else [path] * (path.suffix == ".vhdr")):
        try:
            sidecar = json.loads(header.with_suffix(".json").read_bytes())
        except (OSError, ValueError):
            continue
        if isinstance(sidecar, dict) and OWN_KEY in sidecar and sidecar.get("TaskName") in tasks:
            yield OwnRun(header, sidecar)


def find_calibration(*folders: Path) -> Calibration | None:
    """The runs of trials and of rest, or None where `swpc record` wrote none."""
    runs = [run for folder in folders for run in own_runs(folder, "imagery", REST)]
    if not runs:
        return None
    first = next((run for run in runs if run.sidecar["TaskName"] != REST), runs[0])
    trials, rest, cued = [], [], set()
    for run in runs:
        kinds = {event["trial_type"] for event in run.events()}
        is_rest = run.sidecar["TaskName"] == REST
        for key in ("simulated",) if is_rest else ("simulated", "classes", "imagery_s"):
            if run.about[key] != first.about[key]:
                raise SwpcError(
                    f"{run.path} and {first.path} differ in '{key}'; name one session's folder"
                )
        if run.length_s < _SHORTEST_S or not (is_rest or kinds & {*run.about["classes"]}):
            log.warning(f"{run.path}: left out, since it is too short or has no good trial")
        elif is_rest:
            rest.append(run)
        else:
            trials.append(run)
            cued |= kinds
    about, mains_hz = first.about, first.sidecar["PowerLineFrequency"]
    meanings = {
        "classes": {name: [name] for name in about["classes"]},
        "imagery_s": (0.0, about["imagery_s"]),
        "sham": (SHAM,) if SHAM in cued else (),
        "mains_hz": None if mains_hz == "n/a" else mains_hz,
    }
    return Calibration(trials, rest, meanings if trials else {}, about["simulated"])


def open_folders(cued: list[Any], rest: list[Any]) -> tuple[list[Any], list[Any], dict[str, Any]]:
    """Put their runs in the place of any folders, and say what their markers mean."""
    with_trials, of_rest = _open(cued), _open(rest)
    if any(map(_is_folder, rest)) and not of_rest.rest:
        raise SwpcError(f"{next(filter(_is_folder, rest))}: it holds no recording of rest")
    files, rest_files = ([s for s in given if not _is_folder(s)] for given in (cued, rest))
    rest_files += {run.path.resolve(): run for run in with_trials.rest + of_rest.rest}.values()
    return files + with_trials.trials, rest_files, with_trials.meanings


def _is_folder(source: Any) -> bool:
    path = Path(source) if isinstance(source, str | PathLike) else None
    return path is not None and path.is_dir() and path.suffix != ".mff"


def _open(sources: list[Any]) -> Calibration:
    folders = [Path(source) for source in sources if _is_folder(source)]
    for folder in folders:
        subjects = sorted({run.subject for run in own_runs(folder, "imagery", REST)})
        if not subjects:
            raise SwpcError(f"{folder}: a folder, and not one of swpc record; name its recordings")
        if len(subjects) > 1:
            example = folder / f"sub-{subjects[0]}"
            raise SwpcError(f"{folder}: it holds {len(subjects)} people; name one, as {example}")
    return find_calibration(*folders) or Calibration([], [], {}, simulated=False)
