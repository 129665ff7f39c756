"""Follows the ScaledPools of one namespace or of all: it lists them, and then watches them."""

import json
import random
import threading
import time
from collections.abc import Iterator
from http import HTTPStatus

import structlog

from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes.api import Api, Json, entries, field
from poolwright.kubernetes.credentials import connect
from poolwright.operator.crd_check import UPGRADE
from poolwright.operator.resource import SCALED_POOLS, ScaledPool
from poolwright.settings.operator import ALL_NAMESPACES

# The server ends each watch after this long, so a longer silence means a dead connection.
_WATCH_SECONDS = 60
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 8
_REMIND_SECONDS = 300

log = structlog.get_logger()


class PoolWatch:
    """While the API server cannot be reached, `pools` stays as it was last seen."""

    def __init__(self, namespace: str, selector: str, deadline: float) -> None:
        self.pools: dict[str, ScaledPool] = {}  # by uid; replaced whole, never changed
        self.errors = 0
        self._namespace, self._namespaced = namespace, namespace != ALL_NAMESPACES
        self._api = Api(namespace if self._namespaced else None, deadline)
        self._selector = selector
        self._version = ""
        self._quiet_until: float | None = None  # None while all is well

    def run(self, stopping: threading.Event) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while not stopping.is_set():
            try:
                if not self._version:
                    self.pools, self._version = self._list(self._selector)
                self._watch(stopping)
                pause = _FIRST_PAUSE_SECONDS
            except (DependencyError, InputError) as error:
                # A restarted or restored server may not know our version, so list again.
                self._version, pause = "", min(2 * pause, _LONGEST_PAUSE_SECONDS)
                self._failed(error)
            stopping.wait(pause * random.uniform(0.5, 1))

    def unselected(self) -> list[ScaledPool]:
        """Asks the API server for the pools that the selector leaves out. May raise."""
        if not self._selector:
            return []
        everything, selected = self._list("")[0], self._list(self._selector)[0]
        return [pool for uid, pool in everything.items() if uid not in selected]

    def _list(self, selector: str) -> tuple[dict[str, ScaledPool], str]:
        """The pools by uid, and the version of that list."""
        pools: dict[str, ScaledPool] = {}
        for page in self._api.pages(SCALED_POOLS, selector, self._namespaced):
            pools |= {pool.uid: pool for pool in map(ScaledPool.of, entries(page, "items"))}
        return pools, field(page, "metadata.resourceVersion", str) or ""

    def _watch(self, stopping: threading.Event) -> None:
        for kind, item in self._events():
            if stopping.is_set():
                return
            if kind == "ERROR":
                code, message = field(item, "code", int), (field(item, "message", str) or "")[:400]
                if code == HTTPStatus.GONE:  # our version has expired, which is routine
                    self._version = ""
                    return
                problem = f"cannot watch scaledpools: HTTP {code} {message}"
                raise DependencyError("http_error", problem)
            pool = ScaledPool.of(item)
            self._version = pool.version
            if kind == "DELETED":
                self.pools = {uid: kept for uid, kept in self.pools.items() if uid != pool.uid}
            elif kind != "BOOKMARK":
                self.pools = self.pools | {pool.uid: pool}

    def _events(self) -> Iterator[tuple[str, Json]]:
        scope = f"/namespaces/{self._namespace}" if self._namespaced else ""
        query = {
            "labelSelector": self._selector,
            "watch": "true",
            "resourceVersion": self._version,
            "allowWatchBookmarks": "true",
            "timeoutSeconds": str(_WATCH_SECONDS),
        }
        try:
            with connect()[0].stream(
                "GET",
                f"{SCALED_POOLS.root}{scope}/{SCALED_POOLS.plural}",
                params=query,
                headers={"User-Agent": "poolwright", "Connection": "close"},
                timeout=_WATCH_SECONDS + self._api.deadline,
            ) as response:
                if not response.is_success:
                    yield "ERROR", json.loads(response.read())
                self._works()
                for line in _lines(response.iter_bytes()):
                    event = json.loads(line)
                    yield event["type"], event["object"]
        except Exception as error:  # its text may quote the token
            problem = f"the watch broke off ({type(error).__name__})"
            raise DependencyError("unreachable", problem) from None

    def _failed(self, error: Exception) -> None:
        self.errors += 1
        if time.monotonic() >= (self._quiet_until or 0):
            self._quiet_until = time.monotonic() + _REMIND_SECONDS
            missing = isinstance(error, DependencyError) and error.reason == "not_found"
            cure = f"; install the CRDs with `{UPGRADE}`" if missing else ""
            log.warning(
                "cannot follow the ScaledPools, so the known ones run on",
                namespace=self._namespace,
                error=f"{error}{cure}",
            )

    def _works(self) -> None:
        if self._quiet_until is not None:
            log.info("following the ScaledPools again", namespace=self._namespace)
        self._quiet_until = None


def _lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The client's own `iter_lines` also splits at Unicode line ends, which a spec may hold."""
    rest = b""
    for chunk in chunks:
        *whole, rest = (rest + chunk).split(b"\n")
        yield from filter(None, whole)
