"""Which formats are read, and which files belong to a recording."""

import re
from pathlib import Path

from swpc_core.errors import SwpcError

FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".gdf": "GDF",
    ".vhdr": "BrainVision",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".set": "EEGLAB",
    ".xdf": "XDF",
    ".xdfz": "XDF",
    ".xdf.gz": "XDF",
    ".csv": "text",
    ".tsv": "text",
    ".txt": "text",
}
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_TABLE_ENDINGS = [f"{joint}events.{kind}" for joint in "_.-" for kind in ("tsv", "csv", "txt")]
_LINKED = re.compile(rb"^(Data|Marker)File=(.+?)\s*$", re.MULTILINE)
_THROUGH_MNE = """Convert any other with MNE, from an array of µV, (channels, samples):
    raw = mne.io.RawArray(array * 1e-6, mne.create_info(channel_names, rate_hz, "eeg"))
    raw.set_annotations(mne.Annotations(onsets_s, 0, marker_names))
    raw.save("run1_raw.fif")"""


def _suffix(path: Path) -> str:
    for suffix in FORMATS:
        if path.name.lower().endswith(suffix):
            return suffix
    if header := _HEADERS.get(path.suffix.lower()):
        raise SwpcError(f"{path}: only a part of a recording; give {path.with_suffix(header)}")
    raise SwpcError(
        f"{path}: unknown format; recordings end in {', '.join(FORMATS)}. {_THROUGH_MNE}"
    )


def format_of(path: Path) -> str:
    return FORMATS[_suffix(path)]


def stem_of(path: Path) -> str:
    return path.name[: -len(_suffix(path))]


def table_names(path: Path) -> list[Path]:
    """The names under which a table beside the recording supplies its markers."""
    stem = stem_of(path)
    stems = dict.fromkeys([stem, re.sub(r"[_-](eeg|raw)$", "", stem)])
    return [path.with_name(stem + ending) for stem in stems for ending in _TABLE_ENDINGS]


def table_beside(path: Path) -> Path | None:
    tables = [table for table in table_names(path) if table.is_file()]
    if len(tables) > 1:
        raise SwpcError(f"{path}: both {tables[0]} and {tables[1]} could hold its markers")
    return tables[0] if tables else None


def parts_of(path: Path) -> list[Path]:
    """The file, and the others that hold its signal or its markers."""
    kind, stem = format_of(path), stem_of(path)
    others: list[Path] = []
    if kind == "BrainVision":
        linked = list(linked_parts(path).values())
        suffixes = [".eeg", ".vmrk", *(part.suffix for part in linked)]
        others = [*map(path.with_suffix, suffixes), *linked]
    elif kind == "EEGLAB":
        others = [path.with_suffix(".fdt")]
    elif kind == "FIF":  # MNE splits files at 2 GB
        first_of_bids = re.escape(stem).replace(r"_split\-01", r"_split\-\d+")
        split = re.compile(rf"({re.escape(stem)}-\d+|{first_of_bids})\.fif")
        others = sorted(other for other in path.parent.glob("*.fif") if split.fullmatch(other.name))
    return list(dict.fromkeys([path, *(other for other in others if other.is_file())]))


def linked_parts(header: Path) -> dict[str, Path]:
    """The files that a BrainVision header names, by MNE's keys for them."""
    try:
        with header.open("rb") as file:
            names = _LINKED.findall(file.read(1 << 16))
    except OSError as error:
        raise SwpcError(f"{header}: cannot read it: {error.strerror}") from error
    return {
        f"{key.decode().lower()}_fname": header.parent / name.decode(errors="replace")
        for key, name in names
    }
