"""A stand-in Kubernetes API server, over TLS on loopback."""

import base64
import contextlib
import json
import re
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.support.authority import bare_authority
from tests.support.kube_objects import TYPES, Objects, Refused, api_version, discovery, merge

PATH = re.compile(r"/apis?/(.+)/namespaces/([^/]+)/([^/]+)(?:/([^/]+))?(/scale)?")
VERBS = {"GET": "get", "POST": "create", "PUT": "update", "PATCH": "patch"}


class Call(NamedTuple):
    """A request, as RBAC sees it, with its sender and outcome."""

    verb: str
    group: str
    resource: str
    name: str
    body: dict | None = None
    token: str = ""
    agent: str = ""
    code: int = 0


def allows(rules, call):
    return any(
        call.verb in rule["verbs"]
        and call.group in rule["apiGroups"]
        and call.resource in rule["resources"]
        and ("resourceNames" not in rule or call.name in rule["resourceNames"])
        for rule in rules
    )


class Cluster:
    """`with Cluster(tmp_path) as cluster`, then give clients `cluster.kubeconfig`.

    `hook(call)` runs before a call is served. It may block, change objects, raise Refused, or
    return the chunks of bytes to reply with. `rules`, when set, are those of a Role.
    """

    def __init__(self, folder, namespace="farm"):
        self.objects = Objects(namespace)
        self.calls = []
        self.tokens = {"first-token"}
        self.rules = None
        self.hook = lambda call: None
        self.lock = threading.RLock()
        self.authority = bare_authority()
        self._folder = folder
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.cluster = self
        self._server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.authority.issue_cert("127.0.0.1").configure_cert(self._server.tls)
        self.port = self._server.server_port
        self.kubeconfig = self.write_kubeconfig("kubeconfig", {"token": "first-token"})

    def write_kubeconfig(self, name, user):
        authority = base64.b64encode(self.authority.cert_pem.bytes()).decode()
        server = f"https://127.0.0.1:{self.port}"
        cluster = {"server": server, "certificate-authority-data": authority}
        context = {"cluster": "c", "user": "u", "namespace": self.objects.namespace}
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "current-context": "test",
            "clusters": [{"name": "c", "cluster": cluster}],
            "users": [{"name": "u", "user": user}],
            "contexts": [{"name": "test", "context": context}],
        }
        (self._folder / name).write_text(json.dumps(config))
        return self._folder / name

    def add(self, plural, name, replicas, **status):
        body = {"metadata": {"name": name}, "spec": {"replicas": replicas}, "status": status}
        self.objects.create(plural, body)

    def change(self, plural, name, patch):
        with self.lock:
            self.objects.patch(plural, name, patch)

    def replicas(self, *names, plural="deployments"):
        return tuple(self.objects.get(plural, name)["spec"]["replicas"] for name in names)

    def writes(self, resource=""):
        """The writes that were accepted."""
        calls = [call for call in self.calls if call.verb not in ("get", "list")]
        return [call for call in calls if call.code < 300 and call.resource.endswith(resource)]

    def serve(self, method, path, headers, body):
        token = headers.get("Authorization", "").removeprefix("Bearer ")
        if token not in self.tokens:
            raise Refused(401, "Unauthorized", "Unauthorized")
        if not (match := PATH.fullmatch(path)):
            return 200, discovery(path)
        version, namespace, plural, name, scale = match.groups("")
        if plural not in TYPES or version != api_version(plural):
            raise Refused(404, "NotFound", "the server could not find the requested resource")
        verb = "list" if method == "GET" and not name else VERBS[method]
        call = Call(
            verb, TYPES[plural][0], plural + scale, name, body, token, headers["User-Agent"]
        )
        code = 201 if verb == "create" else 200
        try:
            if self.rules is not None and not allows(self.rules, call):
                raise Refused(403, "Forbidden", f"{plural} is forbidden")
            if namespace != self.objects.namespace:
                raise Refused(404, "NotFound", f'{plural} "{name}" not found')
            if verb == "patch" and "merge-patch+json" not in headers["Content-Type"]:
                raise Refused(415, "UnsupportedMediaType", "unknown patch format")
            if (chunks := self.hook(call)) is not None:
                return code, chunks
            with self.lock:
                return code, self._scale(call, plural) if scale else self._whole(call, plural)
        except Refused as refusal:
            code = refusal.code
            raise
        finally:
            self.calls.append(call._replace(code=code))

    def _scale(self, call, plural):
        scale = self.objects.scale(plural, call.name)
        if call.verb == "get":
            return scale
        wanted = merge(scale, call.body) if call.verb == "patch" else call.body
        return self.objects.set_scale(plural, call.name, wanted)

    def _whole(self, call, plural):
        if call.verb == "list":
            head = {"apiVersion": api_version(plural), "kind": f"{TYPES[plural][2]}List"}
            return {**head, "metadata": {}, "items": self.objects.list(plural)}
        arguments = [each for each in (call.name, call.body) if each]
        return getattr(self.objects, call.verb)(plural, *arguments)

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class _Server(ThreadingHTTPServer):
    def finish_request(self, request, address):
        # Clients hang up on purpose, and are killed.
        with contextlib.suppress(OSError), self.tls.wrap_socket(request, server_side=True) as tls:
            super().finish_request(tls, address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def respond(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path, headers = self.path.split("?")[0], {}
        try:
            body = json.loads(sent) if sent else None
            code, reply = self.server.cluster.serve(self.command, path, self.headers, body)
        except Refused as refusal:
            code, reply, headers = refusal.code, refusal.status, refusal.headers
        self.send_response(code)
        headers |= {"Content-Type": "application/json", "Transfer-Encoding": "chunked"}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        for chunk in [json.dumps(reply).encode()] if isinstance(reply, dict) else reply:
            self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        self.wfile.write(b"0\r\n\r\n")

    do_GET = do_POST = do_PUT = do_PATCH = respond

    def log_message(self, *_):
        pass
