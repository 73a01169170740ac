"""Read a recording in any of the formats, with the table beside it."""

import logging
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.events import read_events
from swpc_lab.readers.limits import MAX_RECORDING_BYTES, check_file
from swpc_lab.readers.paths import format_of, parts_of, table_beside
from swpc_lab.readers.raw import read_with_mne
from swpc_lab.readers.text import read_text
from swpc_lab.readers.tracks import with_markers
from swpc_lab.readers.xdf import read_xdf

_READERS = {"XDF": read_xdf, "text": read_text}

log = logging.getLogger("swpc_core")


def read_signal(path: Path, options: ReadOptions) -> Content:
    """The recording with only the markers that it holds itself."""
    check_file(path, MAX_RECORDING_BYTES)
    for part in parts_of(path)[1:]:
        check_file(part, MAX_RECORDING_BYTES)
    return _READERS.get(format_of(path), read_with_mne)(path, options)


def read_file(path: Path, options: ReadOptions, events: Path | None = None) -> Content:
    """The recording, with the markers of `events` or of a table beside it, if there is one."""
    content = read_signal(path, options)
    if events is None and (events := table_beside(path)):
        log.warning(f"{path}: taking its markers from {events}")
    if events is not None:
        return with_table(content, events)
    for fault in content.marker_faults:
        if not content.markers:
            raise SwpcError(f"{fault}; a table of markers beside the file can stand in for them")
        log.warning(fault)
    return content


def with_table(content: Content, table: Path) -> Content:
    """Replace the markers by the table's. The recording's marks of artifacts stay."""
    markers = read_events(table, content.sfreq, content.duration_s, content.timing)
    artifacts = [marker for marker in content.markers if marker.bad]
    return with_markers(content, {*markers, *artifacts})
