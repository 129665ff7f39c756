"""The read-only HTTP endpoints.

They run on asyncio, in a thread of their own: a slow or idle client then costs a socket and no
thread, and the oldest connection makes way for a new one.
"""

import asyncio
import json
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from poolwright.daemon.metrics import MonitorCollector
from poolwright.daemon.monitor import Monitor
from poolwright.errors import PoolwrightError

MOST_CLIENTS = 256
MOST_REQUEST_BYTES = 32 * 1024
CLIENT_SECONDS = 10
_TEXT = "text/plain; charset=utf-8"

Answer = tuple[HTTPStatus, str, bytes]


class Server:
    def __init__(self, monitor: Monitor, healthy: Callable[[], bool]) -> None:
        self._monitor, self._healthy = monitor, healthy
        self._registry = CollectorRegistry()
        self._registry.register(MonitorCollector(monitor))
        ProcessCollector(registry=self._registry)
        self._clients: dict[asyncio.StreamWriter, None] = {}  # oldest first
        listen = monitor.settings.server.listen
        host, _, port = listen.rpartition(":")
        try:
            self._socket = socket.create_server(
                (host.strip("[]"), int(port)),
                family=socket.AF_INET6 if "[" in host else socket.AF_INET,
                dualstack_ipv6=host == "[::]",
                backlog=MOST_CLIENTS,
            )
        except (OSError, ValueError, TypeError) as error:
            problem = str(getattr(error, "strerror", error)).partition(" (")[0]
            raise PoolwrightError(
                f"cannot listen on {listen}: {problem}; set server.listen to another address"
            ) from None
        self.url = f"http://{host or '0.0.0.0'}:{self._socket.getsockname()[1]}"
        self._events = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="http", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._events.call_soon_threadsafe(self._stopping.set)
        self._thread.join(1)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._events) as runner:
            runner.run(self._listen())

    async def _listen(self) -> None:
        server = await asyncio.start_server(
            self._serve, sock=self._socket, limit=MOST_REQUEST_BYTES, backlog=MOST_CLIENTS
        )
        await self._stopping.wait()
        server.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MOST_CLIENTS:
            self._drop(next(iter(self._clients)))
        self._clients[writer] = None
        try:
            with suppress(OSError, EOFError, asyncio.CancelledError):
                async with asyncio.timeout(CLIENT_SECONDS):
                    writer.write(await self._respond(reader))
                    writer.write_eof()
                    while await reader.read(MOST_REQUEST_BYTES):
                        pass  # closing on an unread body would reset the connection
                    writer.close()
                    await writer.wait_closed()
        finally:
            self._drop(writer)

    def _drop(self, writer: asyncio.StreamWriter) -> None:
        self._clients.pop(writer, None)
        writer.transport.abort()

    async def _respond(self, reader: asyncio.StreamReader) -> bytes:
        try:
            method, _, rest = (await reader.readuntil(b"\r\n\r\n")).partition(b" ")
        except asyncio.LimitOverrunError:
            method = rest = b""
        status, media_type, body = self._answer(method, rest.partition(b" ")[0].partition(b"?")[0])
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: {media_type}\r\n"
            f"Content-Length: {len(body)}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n"
        )
        return head.encode() + (b"" if method == b"HEAD" else body)

    def _answer(self, method: bytes, path: bytes) -> Answer:
        if not method:
            return HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, _TEXT, b"over 32 KiB\n"
        if method not in (b"GET", b"HEAD"):
            return HTTPStatus.METHOD_NOT_ALLOWED, _TEXT, b"read-only\n"
        if path == b"/metrics":
            return HTTPStatus.OK, f"{_TEXT}; version=0.0.4", generate_latest(self._registry)
        if path == b"/status":
            document = json.dumps(self._monitor.status(), indent=2)
            return HTTPStatus.OK, "application/json", f"{document}\n".encode()
        if path == b"/healthz" and not self._healthy():
            return HTTPStatus.SERVICE_UNAVAILABLE, _TEXT, b"the control loop has stalled\n"
        if path in (b"/healthz", b"/readyz"):
            return HTTPStatus.OK, _TEXT, b"ok\n"
        return HTTPStatus.NOT_FOUND, _TEXT, b"try /metrics, /status, /healthz or /readyz\n"
