"""Show a live decoder's state: one line kept fresh on a terminal, or a line per change in a log."""

import shutil
import sys
import time

_REDRAW_S = 0.1
_CLEAR_LINE = "\r\x1b[K"


class Display:
    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self.current = ""
        self._drawn_at = 0.0

    def state(self, state: str, detail: str = "") -> None:
        now = time.monotonic()
        if state != self.current:
            self.current = state
            self.event(state)
        elif self._terminal and detail and now - self._drawn_at >= _REDRAW_S:
            self._drawn_at = now
            width = shutil.get_terminal_size().columns - 1
            # The cursor goes back to the start, so that a stray line overwrites this one.
            print(f"{_CLEAR_LINE}{detail[:width]}", end="\r", file=sys.stderr, flush=True)

    def event(self, text: str) -> None:
        self.clear()
        print(f"{time.strftime('%H:%M:%S')} {text}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._terminal:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
