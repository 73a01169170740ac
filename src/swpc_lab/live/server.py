"""Serve the page on loopback. It draws a scene's view, and sends the clicks back.

Every message holds the whole view and its time, and the next goes out only once the page has drawn
it. So a page that was reloaded, or is slow, gets the latest, and knows how old that is.
"""

import asyncio
import itertools
import json
import logging
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Any, Protocol, Self

from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from swpc_core.errors import log

_FILES = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_POLICY = "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
_REPORT_POLICY = (
    "sandbox allow-same-origin; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "frame-ancestors 'self'"
)
_HEARTBEAT_S = 0.25
_REFRESH_S = 0.06

_quiet = logging.Logger("websockets", logging.CRITICAL)  # it would report each closed tab


class Scene(Protocol):
    """What the page shows. Its methods are called on the server's thread."""

    def view(self) -> dict[str, Any]: ...

    def act(self, action: str, value: Any, page: int) -> None:
        """Take a click or key of one of the open pages. A page that closes sends "leave"."""


@dataclass
class Notice:
    """A screen that only tells something, and may offer one way on."""

    content: dict[str, Any]
    chosen: threading.Event = field(default_factory=threading.Event)

    def view(self) -> dict[str, Any]:
        return {"scene": "record", "screen": "notice", "progress": None, **self.content}

    def act(self, action: str, value: Any, page: int) -> None:
        if action == "live":
            self.chosen.set()


@dataclass
class _Page:
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    drawn: asyncio.Event = field(default_factory=asyncio.Event)


class PageServer:
    def __init__(self, scene: Scene, clock: Callable[[], float]) -> None:
        self.scene, self._clock = scene, clock
        self.report: Path | None = None
        """A decoder's page, served as `report`."""
        self.farewell = {"title": "swpc has stopped", "text": "You can close this page."}
        """What every page shows once the server has closed."""
        self._socket = socket.create_server(("127.0.0.1", 0))
        self._host = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._token = secrets.token_urlsafe(24)
        self.address = f"http://{self._host}/{self._token}/"
        self._files = {path.name: path for path in _FILES.iterdir() if path.suffix in _TYPES}
        self._pages: dict[int, _Page] = {}
        self._numbers = itertools.count()
        self._refreshed = 0.0
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(2)

    def refresh(self, *, urgent: bool = False) -> None:
        """Send the view soon. Called just after a decision, it keeps out of the next one's way."""
        now = time.monotonic()
        if self._pages and (urgent or now - self._refreshed >= _REFRESH_S):
            self._refreshed = now
            self._loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        for page in self._pages.values():
            page.changed.set()

    def _run(self) -> None:
        async def listen() -> None:
            async with serve(
                self._talk,
                sock=self._socket,
                process_request=self._answer,
                compression=None,
                max_size=1024,
                close_timeout=0.5,
                server_header=None,
                logger=_quiet,
            ) as server:
                await self._closing.wait()
                broadcast(server.connections, self._message(Notice(self.farewell | {"last": True})))

        self._loop.run_until_complete(listen())
        self._loop.close()

    def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """A file or a refusal; or None, which opens the WebSocket."""
        token, slash, name = request.path.removeprefix("/").partition("/")
        origins, own = request.headers.get_all("Origin"), [f"http://{self._host}"]
        if (
            request.headers.get_all("Host") != [self._host]
            or not (origins == own or (not origins and name != "socket"))
            or not slash  # the page would load, but not its scripts
            or not secrets.compare_digest(token.encode(), self._token.encode())
        ):
            return connection.respond(HTTPStatus.FORBIDDEN, "Open the address that swpc printed.\n")
        if name == "socket":
            return None
        path = self.report if name == "report" else self._files.get(name or "index.html")
        if path is None:
            return connection.respond(HTTPStatus.NOT_FOUND, "There is no such page.\n")
        body = path.read_bytes()
        headers = {
            "Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8",
            "Content-Length": str(len(body)),
            "Content-Security-Policy": _REPORT_POLICY if name == "report" else _POLICY,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "no-referrer",
            "Cache-Control": "no-store",
            "Connection": "close",
        }
        return Response(HTTPStatus.OK, "OK", Headers(headers), body)

    async def _talk(self, connection: ServerConnection) -> None:
        page = next(self._numbers)
        self._pages[page] = _Page()
        sending = asyncio.create_task(self._send(connection, self._pages[page]))
        try:
            with suppress(ConnectionClosed):
                async for message in connection:
                    if reply := self._receive(message, page):
                        await connection.send(reply)
        finally:
            sending.cancel()
            del self._pages[page]
            self.scene.act("leave", None, page)

    def _receive(self, message: str | bytes, page: int) -> str | None:
        try:
            action, value = json.loads(message)
            if action == "clock":
                return json.dumps({"asked": value, "clock": self._clock()})
            if action == "drawn":
                self._pages[page].drawn.set()
                return None
            self.scene.act(action, value, page)
        except (ValueError, TypeError):
            log.warning(f"ignoring a message from the page: {message[:80]!r}")
        self._wake()
        return None

    def _message(self, scene: Scene) -> str:
        return json.dumps({"at": self._clock(), **scene.view()}, separators=(",", ":"))

    async def _send(self, connection: ServerConnection, page: _Page) -> None:
        with suppress(ConnectionClosed):
            async with connection:  # if a view fails, the page must not go on showing the last one
                while not self._closing.is_set():
                    page.changed.clear()
                    page.drawn.clear()
                    await connection.send(self._message(self.scene))
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_HEARTBEAT_S):
                            await page.changed.wait()
                    await page.drawn.wait()
