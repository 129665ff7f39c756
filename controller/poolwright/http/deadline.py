"""One deadline for a whole request.

A client's timeouts count each read alone, so a reply that trickles never meets them, and a name
lookup has none.
"""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._sockets: list[socket.socket] = []
        self._over = False

    def run(self, request: Callable[[], T]) -> T:
        """Raise TimeoutError at the deadline, and cut the connections that `trace` has seen."""
        outcome: Future[T] = Future()

        def work() -> None:
            try:
                outcome.set_result(request())
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=work, name="request", daemon=True).start()
        try:
            return outcome.result(self._seconds)
        finally:
            self._over = True
            self._cut()

    def trace(self, event: str, details: dict[str, Any]) -> None:
        """For the `trace` extension of a request."""
        if event.endswith("connect_tcp.complete"):
            # A duplicate, because TLS takes over the original.
            self._sockets.append(details["return_value"].get_extra_info("socket").dup())
            if self._over:  # a request that connects late must not be sent
                self._cut()

    def _cut(self) -> None:
        with suppress(IndexError):
            while True:
                with self._sockets.pop() as connection, suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
