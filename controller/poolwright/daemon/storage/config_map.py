"""Saved state in a ConfigMap, which follows the daemon to another node."""

from poolwright.kubernetes.api import Api, Json, Resource, checked_name, field
from poolwright.settings.root import Settings

CONFIG_MAPS = Resource("", "v1", "configmaps")
KEY = "state.json"
DAMAGED_KEY = "state.damaged"
MOST_DAMAGED_BYTES = 400 * 1024  # a ConfigMap holds 1 MiB, and the new state must fit too


class ConfigMapStore:
    def __init__(self, settings: Settings) -> None:
        self._name = checked_name(settings.state.config_map or "", "state.config_map")
        self._api = Api(settings.actuator.namespace, settings.actuator.timeout.total_seconds())
        self._seen: Json | None = None

    def load(self) -> bytes | None:
        self._seen = self._api.find(CONFIG_MAPS, self._name)
        return _encoded(self._data()[KEY]) if KEY in self._data() else None

    def save(self, document: bytes) -> None:
        self._write({**self._data(), KEY: document.decode()})

    def set_aside(self) -> str:
        data = self._data()
        damaged = _encoded(data.pop(KEY, ""))[:MOST_DAMAGED_BYTES]
        self._write({**data, DAMAGED_KEY: damaged.decode(errors="ignore")})
        return f"key {DAMAGED_KEY} of ConfigMap {self._api.namespace}/{self._name}"

    def check(self) -> None:
        self.load()

    def _data(self) -> Json:
        return dict(field(self._seen, "data", dict) or {})

    def _write(self, data: Json) -> None:
        """Either call fails with a conflict if someone has written since we looked."""
        if self._seen is None:
            new = {"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": self._name}}
            self._seen = self._api.call("create", CONFIG_MAPS, body={**new, "data": data})
        else:
            changed = {**self._seen, "data": data}
            self._seen = self._api.call("update", CONFIG_MAPS, self._name, body=changed)


def _encoded(text: object) -> bytes:
    return str(text).encode(errors="replace")
