"""One deadline for a whole request.

A client's timeouts count each read alone, so a reply that trickles never meets them, and a name
lookup has none. So the request runs in another thread, and its sockets are shut at the deadline.
"""

import contextvars
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")


def in_thread(name: str, work: Callable[[], T]) -> Future[T]:
    """Run `work` in a daemon thread. An executor's threads would delay the exit if one hung."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    with_log_labels = contextvars.copy_context().run
    threading.Thread(target=with_log_labels, args=[run], name=name, daemon=True).start()
    return outcome


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._sockets: list[socket.socket] = []
        self._over = False

    def run(self, request: Callable[[], T]) -> T:
        """Raise TimeoutError at the deadline, and cut the connections that `trace` has seen."""
        try:
            return in_thread("request", request).result(self._seconds)
        finally:
            self._over = True
            self._cut()

    def trace(self, event: str, details: dict[str, Any]) -> None:
        """Give this to a request as its `trace` extension."""
        if event.endswith("connect_tcp.complete"):
            # We keep a duplicate of the socket, because TLS takes over the original.
            self._sockets.append(details["return_value"].get_extra_info("socket").dup())
            if self._over:  # a request that connects late must not be sent
                self._cut()

    def _cut(self) -> None:
        with suppress(IndexError):
            while True:
                with self._sockets.pop() as connection, suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
