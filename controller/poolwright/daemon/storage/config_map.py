"""Saved state in a ConfigMap, which follows the daemon to another node."""

from poolwright.kubernetes.api import Api, Json, Resource, checked_name, field
from poolwright.kubernetes.rights import require_rights_to_save
from poolwright.settings.root import Settings

CONFIG_MAPS = Resource("", "v1", "configmaps")
KEY = "state.json"
DAMAGED_KEY = "state.damaged"
MOST_DAMAGED_BYTES = 400 * 1024  # a ConfigMap holds 1 MiB, and the new state must fit too


class ConfigMapStore:
    # A subclass may name another type that keeps its texts under `data`.
    resource, kind = CONFIG_MAPS, "ConfigMap"

    def __init__(self, settings: Settings) -> None:
        self._name = checked_name(settings.state.config_map or "", "state.config_map")
        self._api = Api(settings.actuator.namespace, settings.actuator.timeout.total_seconds())
        self._metadata: Json = {"name": self._name}  # for an object that does not exist yet
        self._seen: Json | None = None  # the object as last read or written

    def load(self) -> bytes | None:
        self._seen = self._api.find(self.resource, self._name)
        return document_in(self._seen)

    def save(self, document: bytes) -> None:
        self._write({**self._data(), KEY: document.decode()})

    def set_aside(self) -> str:
        data = self._data()
        damaged = _encoded(data.pop(KEY, ""))[:MOST_DAMAGED_BYTES]
        self._write({**data, DAMAGED_KEY: damaged.decode(errors="ignore")})
        return f"key {DAMAGED_KEY} of {self.kind} {self._api.namespace}/{self._name}"

    def check(self) -> None:
        require_rights_to_save(self._api, self.resource, self._name)

    def _data(self) -> Json:
        return dict(field(self._seen, "data", dict) or {})

    def _write(self, data: Json) -> None:
        written = self._api.save(self.resource, self.kind, self._metadata, self._seen, data=data)
        # The document is left out to save memory, since the next save replaces it anyway.
        self._seen = written | {"data": {key: text for key, text in data.items() if key != KEY}}


def document_in(item: Json | None) -> bytes | None:
    data = field(item, "data", dict) or {}
    return _encoded(data[KEY]) if KEY in data else None


def _encoded(text: object) -> bytes:
    return str(text).encode(errors="replace")
