"""The entry point. It imports nothing heavy until the arguments are parsed."""

import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from swpc_core.errors import SwpcError
from swpc_lab.cli.parser import parse

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every terminal can show µ
    args = parse(sys.argv[1:] if argv is None else list(argv))
    try:
        with _notes_on_stderr():
            import_module(f"swpc_lab.cli.{args.command.replace('-', '_')}").run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (SwpcError, OSError) as error:
        print(f"swpc {args.command}: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print(f"swpc {args.command}: out of memory; use fewer channels or runs", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"swpc {args.command}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return 0


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm  # it writes around the progress bars

        tqdm.write(f"note: {record.getMessage()}", file=sys.stderr)


@contextmanager
def _notes_on_stderr() -> Iterator[None]:
    log, handler = logging.getLogger("swpc_core"), _NoteHandler(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
