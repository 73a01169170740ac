"""The entry point: it runs a command, and turns what goes wrong into a message and a status."""

import io
import logging
import os
import sys
from collections.abc import Sequence

import click

from swpc_core.errors import SwpcError, log
from swpc_lab.cli import decoders, live, recordings, run
from swpc_lab.cli.options import Command

_INTERRUPTED = 130


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrder,
    commands=[
        recordings.inspect,
        decoders.fit,
        decoders.adapt,
        recordings.decode,
        decoders.evaluate,
        decoders.score,
        decoders.check_method,
        live.live,
        live.record,
        live.simulate,
        live.try_out,
        run.run,
        run.status,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Research software, not a medical device. See also: swpc COMMAND --help",
)
@click.version_option(package_name="swpc", message="swpc %(version)s", help="print the version")
def swpc() -> None:
    """Decode motor imagery from continuous EEG that has no triggers."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, given as its words, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    notes = _Notes(logging.WARNING)
    log.addHandler(notes)
    try:
        with swpc.make_context("swpc", list(words)) as context:
            swpc.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.UsageError as error:
        error.show()
        if error.ctx and isinstance(error.ctx.command, Command):
            print(f"Example:\n  {error.ctx.command.epilog}", file=sys.stderr)
        return error.exit_code
    except BrokenPipeError:  # the reader left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (SwpcError, OSError) as error:
        print(f"swpc {words[0]}: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print(f"swpc {words[0]}: out of memory; use fewer channels or runs", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"swpc {words[0]}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    finally:
        log.removeHandler(notes)
    return 0


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm  # it writes around the progress bars

        tqdm.write(f"note: {record.getMessage()}", file=sys.stderr)
