"""Which formats and sizes are read, and which files belong to a recording."""

import os
import re
from pathlib import Path

from swpc_core.errors import SwpcError, accessing

_SUFFIXES = {
    "EDF": ".edf", "BDF": ".bdf", "GDF": ".gdf", "BrainVision": ".vhdr .ahdr", "EEGLAB": ".set",
    "FIF": ".fif .fif.gz", "XDF": ".xdf .xdfz .xdf.gz", "text": ".csv .tsv .txt .easy",
    "Neuroscan or ANT": ".cnt", "Curry": ".cdt", "BCI2000 or Curry": ".dat", "Enobio": ".nedf",
    "EGI": ".mff", "Nihon Kohden": ".eeg", "Nicolet": ".data", "Persyst": ".lay", "eXimia": ".nxe",
}  # fmt: skip
FORMATS = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_HEADERS = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_BESIDE = {
    ".set": ".fdt", ".easy": ".info", ".data": ".head", ".lay": ".dat", ".eeg": ".21E .PNT .LOG",
    ".cdt": ".cdt.dpa .cdt.dpo .cdt.cef .cdt.ceo", ".dat": ".dap .rs3 .cef",
}  # fmt: skip
_TABLE_ENDINGS = [f"{joint}events.{kind}" for joint in "_.-" for kind in ("tsv", "csv", "txt")]
_EMOTIV_TABLE = "_intervalMarker.csv"
_LINKED = re.compile(rb"^(Data|Marker)File=(.+?)\s*$", re.MULTILINE)
_OTHER_FORMATS = f"""recordings end in {", ".join(FORMATS)}. \
Convert any other with MNE, from an array of µV, (channels, samples):
    raw = mne.io.RawArray(array * 1e-6, mne.create_info(channel_names, rate_hz, "eeg"))
    raw.set_annotations(mne.Annotations(onsets_s, 0, marker_names))
    raw.save("run1_raw.fif")"""
MAX_RECORDING_BYTES, MAX_TEXT_BYTES, MAX_TABLE_BYTES = 32 * 10**9, 4 * 10**9, 50 * 10**6
_LIMITS = {"channels": 2048, "Hz": 100_000, "hours": 72, "values": 4 * 10**9}


def _suffix(path: Path) -> str:
    suffix = next((suffix for suffix in FORMATS if path.name.lower().endswith(suffix)), "")
    header = _HEADERS.get(path.suffix.lower())
    if header and (not suffix or path.with_suffix(header).exists()):
        raise SwpcError(f"{path}: only a part of a recording; give {path.with_suffix(header)}")
    if not suffix:
        raise SwpcError(f"{path}: unknown format; {_OTHER_FORMATS}")
    return suffix


def format_of(path: Path) -> str:
    return FORMATS[_suffix(path)]


def stem_of(path: Path) -> str:
    return path.name[: -len(_suffix(path))]


def natural_order(name: str) -> list[str | int]:
    """A key by which `day2` comes before `day10`."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", name.lower()))]


def table_names(path: Path) -> list[Path]:
    """The names under which a table beside the recording supplies its markers."""
    stem = stem_of(path)
    stems = dict.fromkeys([stem, re.sub(r"[_-](eeg|raw)$", "", stem)])
    return [path.with_name(stem + ending) for stem in stems for ending in _TABLE_ENDINGS]


def table_beside(path: Path) -> Path | None:
    tables = [table for table in table_names(path) if table.is_file()]
    if len(tables) > 1:
        raise SwpcError(f"{path}: both {tables[0]} and {tables[1]} could hold its markers")
    # Emotiv's export has one even if there are no markers.
    emotiv = path.with_name(re.sub(r"(\.(md|mc|pm|fe|bp))+$", "", stem_of(path)) + _EMOTIV_TABLE)
    if emotiv.is_file() and b"\n" in emotiv.read_bytes().strip():
        tables.append(emotiv)
    return tables[0] if tables else None


def parts_of(path: Path) -> list[Path]:
    """The file, and the others that hold its signal or its markers."""
    kind, stem = format_of(path), stem_of(path)
    if kind == "EGI" and path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file() and part.stat().st_size)
    others = [path.with_suffix(suffix) for suffix in _BESIDE.get(_suffix(path), "").split()]
    if kind == "BrainVision":
        linked = list(linked_parts(path).values())
        suffixes = [".eeg", ".vmrk", *(part.suffix for part in linked)]
        others = [*map(path.with_suffix, suffixes), *linked]
    elif kind == "FIF":  # MNE splits files at 2 GB
        first_of_bids = re.escape(stem).replace(r"_split\-01", r"_split\-\d+")
        split = re.compile(rf"({re.escape(stem)}-\d+|{first_of_bids})\.fif")
        others = sorted(other for other in path.parent.glob("*.fif") if split.fullmatch(other.name))
    return list(dict.fromkeys([path, *(other for other in others if other.is_file())]))


def linked_parts(header: Path) -> dict[str, Path]:
    """The files that a BrainVision header names, by MNE's keys for them."""
    with accessing(header), header.open("rb") as file:
        names = _LINKED.findall(file.read(1 << 16))
    return {
        f"{key.decode().lower()}_fname": header.parent / os.fsdecode(name) for key, name in names
    }


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse a file that is absent, empty or too large."""
    with accessing(path):
        size = path.stat().st_size
    if not path.is_file():
        raise SwpcError(f"{path}: a folder or a device, where a file is needed")
    if size == 0:
        raise SwpcError(f"{path}: the file is empty")
    if size > max_bytes:
        raise SwpcError(
            f"{path}: {size / 1e6:,.0f} MB is over the limit of {max_bytes / 1e6:,.0f} MB"
        )


def check_shape(n_channels: int, n_samples: int, sfreq: float, origin: str) -> None:
    """Refuse a signal that is empty or too large, from what its header says."""
    if n_samples <= 0 or not sfreq > 0:
        raise SwpcError(f"{origin}: it has no {'samples' if sfreq > 0 else 'sampling rate'}")
    sizes = n_channels, sfreq, n_samples / sfreq / 3600, n_channels * n_samples
    for size, (unit, limit) in zip(sizes, _LIMITS.items(), strict=True):
        if size > limit:
            raise SwpcError(f"{origin}: {size:,.0f} {unit} is over the limit of {limit:,}")
