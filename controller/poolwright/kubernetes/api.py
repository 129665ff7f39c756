"""Every call to the API server: one deadline, retries on 429, and our own errors.

Objects stay plain JSON. lightkube's models would drop the fields that they do not know from an
object that we write back, and the fraction from a Lease time that falls on a whole second.
"""

import json
import re
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode

import httpx2

from poolwright.errors import DependencyError, InputError
from poolwright.http.deadline import Deadline
from poolwright.kubernetes.credentials import connect

MOST_REPLY_BYTES = 16 * 1024 * 1024
PAGE_ITEMS = 200  # so that a page of large pods stays well below that size
METHODS = {"get": "GET", "list": "GET", "create": "POST", "update": "PUT", "patch": "PATCH"}
REASONS = {401: "unauthorized", 403: "forbidden", 404: "not_found", 409: "conflict"}
NAME = re.compile(r"[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*")
# These go on the objects that Poolwright creates itself.
LABELS = {"app.kubernetes.io/name": "poolwright", "app.kubernetes.io/managed-by": "poolwright"}

Json = dict[str, Any]
T = TypeVar("T")


class Resource(NamedTuple):
    group: str
    version: str
    plural: str

    @property
    def api_version(self) -> str:
        return f"{self.group}/{self.version}" if self.group else self.version

    @property
    def root(self) -> str:
        return f"/apis/{self.api_version}" if self.group else f"/api/{self.version}"


class Right(NamedTuple):
    """One kind of call, as a Role names it."""

    verb: str
    resource: Resource
    name: str = ""
    subresource: str = ""

    def describe(self, namespace: str) -> str:
        rule = "/".join(filter(None, [self.resource.plural, self.subresource]))
        named = f' "{self.name}"' if self.name else ""
        where = f"namespace {namespace}" if namespace else "all namespaces"
        return f'{self.verb} {rule}{named} (API group "{self.resource.group}", {where})'


class ApiReply(NamedTuple):
    status: int
    body: Any
    retry_after: float


def checked_name(name: str, setting: str) -> str:
    if len(name) > 253 or not NAME.fullmatch(name):
        raise InputError(
            f"{setting}: {name!r} is not a Kubernetes name; use lower-case letters, digits, - and ."
        )
    return name


def field(value: Any, path: str, kind: type[T]) -> T | None:
    """The value at a dotted path, or None if it is absent or of another type."""
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, kind) else None


def entries(value: Any, path: str) -> list[Any]:
    """The list at a dotted path, or an empty one."""
    return field(value, path, list) or []


def condition(value: Any, path: str, kind: str) -> Json:
    """The condition of this type in the list at a dotted path, or an empty one."""
    return next((item for item in entries(value, path) if field(item, "type", str) == kind), {})


class Api:
    """The API server, as seen from one namespace. It is cheap to make, and safe among threads."""

    def __init__(self, namespace: str | None, deadline: float) -> None:
        self._client, own_namespace = connect()
        self.deadline = deadline
        self.namespace = checked_name(namespace or own_namespace, "actuator.namespace")

    def call(
        self,
        verb: str,
        resource: Resource,
        name: str = "",
        *,
        subresource: str = "",
        body: Json | None = None,
        query: Mapping[str, str] | None = None,
        namespaced: bool = True,
        before: Callable[[], None] = lambda: None,
    ) -> Json:
        """`verb` is as in RBAC. `before` runs ahead of each attempt, and may raise to stop it."""
        namespace = self.namespace if namespaced else ""
        scope = f"namespaces/{namespace}" if namespace else ""
        path = "/".join(filter(None, [resource.root, scope, resource.plural, name, subresource]))
        path += f"?{urlencode(query)}" if query else ""
        action = Right(verb, resource, name, subresource).describe(namespace)
        reply = self._request(METHODS[verb], path, body, action, before)
        if verb in ("get", "update") and not field(reply, "metadata.resourceVersion", str):
            # Without it, the next write would overwrite whatever is there.
            raise DependencyError("bad_reply", f"cannot {action}: no resourceVersion in the reply")
        return reply

    def find(self, resource: Resource, name: str) -> Json | None:
        try:
            return self.call("get", resource, name)
        except DependencyError as error:
            if error.reason != "not_found":
                raise
            return None

    def save(
        self, resource: Resource, kind: str, metadata: Json, seen: Json | None, **content: Json
    ) -> Json:
        """Update one of our own objects, or create it with `metadata` if none was `seen`.

        Either call fails with a conflict if someone else has written the object since.
        """
        item = seen or {"apiVersion": resource.api_version, "kind": kind, "metadata": metadata}
        labels = LABELS | (field(item, "metadata.labels", dict) or {})  # others' values win
        body = item | content | {"metadata": item["metadata"] | {"labels": labels}}
        if seen:
            return self.call("update", resource, metadata["name"], body=body)
        return self.call("create", resource, body=body)

    def pages(self, resource: Resource, selector: str, namespaced: bool = True) -> Iterator[Json]:
        """List the objects that match a label selector, a page at a time."""
        limit, after = PAGE_ITEMS, ""
        while True:
            query = {"labelSelector": selector, "limit": str(limit), "continue": after}
            try:
                page = self.call("list", resource, query=query, namespaced=namespaced)
            except DependencyError as error:
                if error.reason != "too_large" or limit == 1:
                    raise
                limit = max(limit // 10, 1)  # a few huge objects must not hide the rest
                continue
            yield page
            limit, after = PAGE_ITEMS, field(page, "metadata.continue", str) or ""
            if not after:
                return

    def items(self, resource: Resource, selector: str, namespaced: bool = True) -> Iterator[Json]:
        for page in self.pages(resource, selector, namespaced):
            yield from entries(page, "items")

    def discover(self, path: str) -> Json:
        return self._request("GET", path, None, f"get {path}", lambda: None)

    def _request(
        self, method: str, path: str, body: Json | None, action: str, before: Callable[[], None]
    ) -> Json:
        ends = time.monotonic() + self.deadline
        while True:
            before()
            reply = self._within_deadline(method, path, body, action, ends)
            may_retry = reply.status == 429 and time.monotonic() + reply.retry_after < ends
            if not may_retry:
                return _accepted(reply, action)
            time.sleep(reply.retry_after)

    def _within_deadline(
        self, method: str, path: str, body: Json | None, action: str, ends: float
    ) -> ApiReply:
        deadline = Deadline(ends - time.monotonic())
        try:
            return deadline.run(lambda: self._send(method, path, body, ends))
        except (TimeoutError, httpx2.TimeoutException):
            reason, problem = "timeout", f"no reply within {self.deadline:g}s"
        except httpx2.LocalProtocolError:  # its text quotes the header
            reason, problem = "credentials", "the token is not fit for an HTTP header"
        except httpx2.HTTPError as error:
            reason = "tls" if "SSL" in str(error) else "unreachable"
            problem = f"{self._client.base_url.host}: {error}"
        except DependencyError as error:
            reason, problem = error.reason, str(error)
        except Exception as error:  # lightkube lets through whatever reading a token raises
            reason = "credentials"
            problem = f"the token file or credential plugin failed ({type(error).__name__})"
        raise DependencyError(reason, f"cannot {action}: {problem}")

    def _send(self, method: str, path: str, body: Json | None, ends: float) -> ApiReply:
        """Make one request, and give up at the time `ends`.

        The connection is kept for later calls, so the Deadline must not shut its socket.
        """

        def require_time_left(step: str = "", *_: object) -> None:
            late = time.monotonic() >= ends
            if late and step in ("", "http11.send_request_headers.started"):
                raise TimeoutError

        headers = {"Accept": "application/json", "User-Agent": "poolwright"}
        if method == "PATCH":
            headers["Content-Type"] = "application/merge-patch+json"
        content = bytearray()
        with self._client.stream(
            method,
            path,
            json=body,
            headers=headers,
            timeout=max(ends - time.monotonic(), 0.001),
            extensions={"trace": require_time_left},
        ) as response:
            for chunk in response.iter_bytes():
                require_time_left()
                content += chunk
                if len(content) > MOST_REPLY_BYTES:
                    limit = f"{MOST_REPLY_BYTES >> 20} MiB"
                    raise DependencyError("too_large", f"the reply is over {limit}")
        try:
            parsed = json.loads(content)
        except (ValueError, RecursionError):
            parsed = None
        wait = response.headers.get("Retry-After", "")
        retry_after = max(float(wait), 0.1) if wait.isdecimal() else 1
        return ApiReply(response.status_code, parsed, retry_after)


def _accepted(reply: ApiReply, action: str) -> Json:
    if 200 <= reply.status < 300:
        if not isinstance(reply.body, dict):
            raise DependencyError("bad_reply", f"cannot {action}: the reply is not a JSON object")
        return reply.body
    # The refusal of a patch quotes the whole object, which may hold secrets.
    detail = re.sub(r'"\{.*\}"', "...", field(reply.body, "message", str) or "")[:400]
    message = f"cannot {action}: HTTP {reply.status} {detail}".strip()
    if reply.status == 403:
        message += "; grant that permission in the Role of Poolwright's service account"
    reason = "throttled" if reply.status == 429 else REASONS.get(reply.status, "http_error")
    raise DependencyError(reason, message)
