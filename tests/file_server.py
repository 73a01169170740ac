"""A web server on loopback that serves given bytes, and misbehaves on request."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Barrier, Thread
from typing import Any
from unittest.mock import patch


class FileServer(ThreadingHTTPServer):
    def __init__(self, tls: ssl.SSLContext | None = None) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.files: dict[str, bytes] = {}
        self.faults: list[int | str] = []
        """One for each coming request: an HTTP status, "break off" or "wrong bytes"."""
        self.requested: list[str] = []
        self.halfway: Barrier | None = None
        """Transfers wait for each other here."""


class _Handler(BaseHTTPRequestHandler):
    server: FileServer

    def do_GET(self) -> None:
        self.server.requested.append(self.path)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int) or self.path not in self.server.files:
            self.send_error(fault if isinstance(fault, int) else 404)
            return
        body = b"<html>Log in</html>" if fault == "wrong bytes" else self.server.files[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2])
        if self.server.halfway:
            self.server.halfway.wait(timeout=20)
        if fault != "break off":
            self.wfile.write(body[len(body) // 2 :])

    def log_message(self, *_: Any) -> None:
        """Keep quiet."""


@contextmanager
def serving(tls: ssl.SSLContext | None = None) -> Iterator[FileServer]:
    with FileServer(tls) as server, patch.dict("os.environ", no_proxy="127.0.0.1"):
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
