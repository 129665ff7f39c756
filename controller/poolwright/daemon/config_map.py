"""Saved state in a ConfigMap, which follows the daemon to another node."""

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, checked_name, field
from poolwright.settings.root import Settings

CONFIG_MAPS = Resource("", "v1", "configmaps")
KEY = "state.json"
DAMAGED_KEY = "state.damaged"
MOST_DAMAGED_BYTES = 400 * 1024  # a ConfigMap holds 1 MiB, and the new state must fit too


class ConfigMapStore:
    def __init__(self, settings: Settings) -> None:
        self._name = checked_name(settings.state.config_map or "", "state.config_map")
        self._api = Api(settings.actuator.namespace)
        self._stored: str | None = None  # as last loaded or saved
        self._unconfirmed: str | None = None  # sent, but the reply may have been lost

    def load(self) -> bytes | None:
        self._stored = _data(self._api.find(CONFIG_MAPS, self._name)).get(KEY)
        self._unconfirmed = None
        return None if self._stored is None else self._stored.encode(errors="replace")

    def save(self, document: bytes) -> None:
        self._replace({KEY: document.decode()})

    def set_aside(self) -> str:
        kept = (self._stored or "").encode(errors="replace")[:MOST_DAMAGED_BYTES]
        self._replace({DAMAGED_KEY: kept.decode(errors="ignore")})
        return f"key {DAMAGED_KEY} of ConfigMap {self._api.namespace}/{self._name}"

    def _replace(self, entries: dict[str, str]) -> None:
        """Put the entries in the place of our document, if it is still ours.

        The document is compared, since a new label also moves the resourceVersion. That version
        then covers the time between this read and the write.
        """
        found = self._api.find(CONFIG_MAPS, self._name)
        data = _data(found)
        current = data.pop(KEY, None)
        if current not in (None, self._stored, self._unconfirmed):
            raise DependencyError(
                "conflict", f"another writer has saved its state in ConfigMap {self._name}"
            )
        self._stored, self._unconfirmed = current, entries.get(KEY)
        data.update(entries)
        if found is None:
            new = {"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": self._name}}
            self._api.call("create", CONFIG_MAPS, body={**new, "data": data})
        else:
            self._api.call("update", CONFIG_MAPS, self._name, body={**found, "data": data})
        self._stored, self._unconfirmed = entries.get(KEY), None


def _data(config_map: Json | None) -> dict[str, str]:
    return {key: str(text) for key, text in (field(config_map, "data", dict) or {}).items()}
