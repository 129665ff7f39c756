"""Saved state in a ConfigMap, which follows the daemon to another node."""

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, checked_name, field, with_our_labels
from poolwright.kubernetes.rights import require_rights, rights_to_keep
from poolwright.settings.root import Settings

CONFIG_MAPS = Resource("", "v1", "configmaps")
KEY = "state.json"
DAMAGED_KEY = "state.damaged"
MOST_DAMAGED_BYTES = 400 * 1024  # a ConfigMap holds 1 MiB, and the new state must fit too


class ConfigMapStore:
    def __init__(self, settings: Settings, owner: Json | None = None) -> None:
        """With an `owner` reference, the ConfigMap goes when its owner does, and one that belongs
        to anything else is neither read nor written."""
        self._owner = owner
        self._name = checked_name(settings.state.config_map or "", "state.config_map")
        self._api = Api(settings.actuator.namespace, settings.actuator.timeout.total_seconds())
        self._seen: Json | None = None

    def load(self) -> bytes | None:
        found = self._api.find(CONFIG_MAPS, self._name)
        if found and self._owner:
            owners = field(found, "metadata.ownerReferences", list) or []
            if self._owner["uid"] not in [field(each, "uid", str) for each in owners]:
                self._seen = None
                raise DependencyError(
                    "conflict",
                    f"ConfigMap {self._api.namespace}/{self._name} belongs to something else, so "
                    "no state is kept in it; delete or rename it",
                )
        self._seen = found
        return _encoded(self._data()[KEY]) if KEY in self._data() else None

    def save(self, document: bytes) -> None:
        self._write({**self._data(), KEY: document.decode()})

    def set_aside(self) -> str:
        data = self._data()
        damaged = _encoded(data.pop(KEY, ""))[:MOST_DAMAGED_BYTES]
        self._write({**data, DAMAGED_KEY: damaged.decode(errors="ignore")})
        return f"key {DAMAGED_KEY} of ConfigMap {self._api.namespace}/{self._name}"

    def check(self) -> None:
        require_rights(self._api, rights_to_keep(CONFIG_MAPS, self._name))

    def _data(self) -> Json:
        return dict(field(self._seen, "data", dict) or {})

    def _write(self, data: Json) -> None:
        """Either call fails with a conflict if someone has written since we looked."""
        if self._seen is None:
            metadata = {"name": self._name, "ownerReferences": [self._owner] if self._owner else []}
            new = {"apiVersion": "v1", "kind": "ConfigMap", "metadata": metadata}
            written = self._api.call(
                "create", CONFIG_MAPS, body=with_our_labels({**new, "data": data})
            )
        else:
            changed = with_our_labels({**self._seen, "data": data})
            written = self._api.call("update", CONFIG_MAPS, self._name, body=changed)
        # The next save replaces the document, so many farms need not each hold theirs until then.
        self._seen = written | {"data": {key: text for key, text in data.items() if key != KEY}}


def _encoded(text: object) -> bytes:
    return str(text).encode(errors="replace")
