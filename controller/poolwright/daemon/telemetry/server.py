"""A small HTTP server, for routes that change nothing.

It runs on asyncio, in a thread of its own: a slow or idle client then costs a socket and no
thread, and the oldest connection makes way for a new one.
"""

import asyncio
import json
import re
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl

from poolwright.errors import PoolwrightError

MOST_CLIENTS = 256
MOST_REQUEST_BYTES = 32 * 1024
MOST_BODY_BYTES = 64 * 1024
CLIENT_SECONDS = 10
TEXT = "text/plain; charset=utf-8"
HTML = "text/html; charset=utf-8"
# The page needs no script and loads nothing, so a browser may allow neither.
_HEADERS = (
    "Connection: close\r\nX-Content-Type-Options: nosniff\r\n"
    "Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'; img-src data:\r\n"
)


class Request(NamedTuple):
    query: dict[str, str]
    body: bytes


class Answer(NamedTuple):
    body: bytes
    media_type: str = TEXT
    status: HTTPStatus = HTTPStatus.OK


Routes = dict[tuple[str, str], Callable[[Request], Answer]]  # by method and path


def json_answer(document: object) -> Answer:
    return Answer(f"{json.dumps(document, indent=2)}\n".encode(), "application/json")


class Server:
    def __init__(self, listen: str, routes: Routes) -> None:
        self._routes = routes
        self._clients: dict[asyncio.StreamWriter, None] = {}  # oldest first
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
        method = path = ""
        try:
            head = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1")
        except asyncio.LimitOverrunError:
            answer = Answer(b"over 32 KiB\n", status=HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        else:
            method, _, rest = head.partition(" ")
            path, _, query = rest.partition(" ")[0].partition("?")
            answer = await self._answer(method, path, query, head, reader)
        allowed = "POST" if ("POST", path) in self._routes else "GET, HEAD"
        status, length = answer.status, len(answer.body)
        return (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: {answer.media_type}\r\n"
            f"Content-Length: {length}\r\nAllow: {allowed}\r\n{_HEADERS}\r\n"
        ).encode() + (b"" if method == "HEAD" else answer.body)

    async def _answer(
        self, method: str, path: str, query: str, head: str, reader: asyncio.StreamReader
    ) -> Answer:
        route = self._routes.get(("GET" if method == "HEAD" else method, path))
        paths = [known for _, known in self._routes]
        if not route and (path in paths or method not in ("GET", "HEAD")):
            return Answer(b"not with this method\n", status=HTTPStatus.METHOD_NOT_ALLOWED)
        if not route:
            return Answer(f"try {', '.join(paths)}\n".encode(), status=HTTPStatus.NOT_FOUND)
        body = b""
        if method == "POST":
            length = re.search(r"(?i)\r\ncontent-length:[ \t]*([0-9]{1,20})[ \t]*\r\n", head)
            if not length:
                return Answer(b"send a Content-Length\n", status=HTTPStatus.LENGTH_REQUIRED)
            if int(length[1]) > MOST_BODY_BYTES:
                return Answer(b"over 64 KiB\n", status=HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
            body = await reader.readexactly(int(length[1]))
        return route(Request(dict(parse_qsl(query)), body))
