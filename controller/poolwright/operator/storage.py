"""Where the farm of a ScaledPool keeps its state.

A Role cannot name objects that do not exist yet, so the right to keep a ConfigMap for each pool
would cover everyone's ConfigMaps. The state goes into a ScaledPoolState instead, a type of our own.
It stands beside its ScaledPool, so it follows that to another release and is deleted with it.

Release 1.1 used a ConfigMap of the same name. That is read and never written, so a rollback finds
it in a format that it knows.
"""

import math
import time
import zlib

from poolwright.daemon.storage.base import StateStore
from poolwright.daemon.storage.config_map import CONFIG_MAPS, ConfigMapStore, document_in
from poolwright.daemon.storage.format import readable_fields
from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Json, entries, field
from poolwright.operator.resource import STATE_KIND, STATES, ScaledPool
from poolwright.settings import Settings
from poolwright.settings.load import changed


class PoolStateStore(ConfigMapStore):
    resource, kind = STATES, STATE_KIND

    def __init__(self, settings: Settings, pool: ScaledPool) -> None:
        super().__init__(changed(settings, {"state.config_map": pool.state_name}))
        self._metadata["ownerReferences"] = [pool.reference]
        self._uid, self._has_written = pool.uid, False

    def load(self) -> bytes | None:
        ours = super().load()
        old = None if self._has_written else self._load_config_map()
        return old if old and self._is_newer(old) else ours

    def _load_config_map(self) -> bytes | None:
        try:
            found = self._api.find(CONFIG_MAPS, self._name)
        except DependencyError as error:
            if error.reason != "forbidden":  # the chart's migrateState can withhold this right
                raise
            return None
        owners = [field(owner, "uid", str) for owner in entries(found, "metadata.ownerReferences")]
        return document_in(found) if self._uid in owners else None

    def _is_newer(self, old: bytes) -> bool:
        """The ConfigMap is the newer one before our first save, and again after a rollback."""
        if self._seen is None:
            return True
        last_poll = field(readable_fields(old), "good_at", float) or 0
        return last_poll > (field(self._seen, "data.saved_at", int) or 0)

    def _write(self, data: Json) -> None:
        super()._write(data | {"saved_at": math.ceil(time.time())})
        self._has_written = True


class MemoryStore(StateStore):
    """For a release in dry-run, which saves nothing. It keeps what was learnt across an edit."""

    def __init__(self) -> None:
        self._packed: bytes | None = None

    def load(self) -> bytes | None:
        return self._packed and zlib.decompress(self._packed)

    def save(self, document: bytes) -> None:
        self._packed = zlib.compress(document, level=1)

    def set_aside(self) -> str:
        self._packed = None
        return "nowhere, as it was only in memory"

    def check(self) -> None:
        """A save cannot fail."""
