"""A relay in front of the real API server, for faults and races that it cannot show."""

import contextlib
import json
import re
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.support.authority import bare_authority

PATH = re.compile(r"/apis?/.+/namespaces/[^/]+/([^/]+)(?:/([^/]+))?(/\w+)?")
VERBS = {"GET": "get", "POST": "create", "PUT": "update", "PATCH": "patch"}


class Call(NamedTuple):
    """A request within a namespace, as RBAC sees it, with its sender and outcome."""

    verb: str
    resource: str
    name: str
    body: dict | None
    token: str
    code: int = 0


class Fault(Exception):
    def __init__(self, code, headers=()):
        self.code, self.headers = code, dict(headers)


class Relay:
    """`hook(call)` runs before a call is passed on. It may block, change objects, raise a Fault,
    or return the chunks of bytes to reply with."""

    def __init__(self, plane):
        self.calls = []
        self.hook = lambda call: None
        self.authority = bare_authority()
        self._plane = plane
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.relay = self
        self._server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.authority.issue_cert("127.0.0.1").configure_cert(self._server.tls)
        self.port = self._server.server_port

    def writes(self, resource=""):
        """The writes that were accepted."""
        calls = [call for call in self.calls if call.verb not in ("get", "list")]
        return [call for call in calls if call.code < 300 and call.resource.endswith(resource)]

    def refuse(self, code, verb, resource, name=None):
        def hook(call):
            if (call.verb, call.resource) == (verb, resource) and name in (None, call.name):
                raise Fault(code)

        self.hook = hook

    def before_patches(self, *actions):
        """Each action runs just before one patch is passed on."""
        waiting = list(actions)

        def hook(call):
            if call.verb == "patch" and waiting:
                waiting.pop(0)()

        self.hook = hook

    def serve(self, method, url, headers, content):
        """The status, headers and chunks of the reply."""

        def pass_on():
            kept = {key: headers.get(key, "") for key in ("Authorization", "Content-Type")}
            kept["User-Agent"] = headers["User-Agent"]
            reply = self._plane.client.request(method, url, content=content, headers=kept)
            return reply.status_code, {}, [reply.content]

        if not (match := PATH.fullmatch(url.partition("?")[0])):
            return pass_on()
        plural, name, subresource = match.groups("")
        verb = "list" if method == "GET" and not name else VERBS[method]
        token = headers.get("Authorization", "").removeprefix("Bearer ")
        call = Call(verb, plural + subresource, name, json.loads(content or "null"), token)
        try:
            chunks = self.hook(call)
            reply = pass_on() if chunks is None else (200, {}, chunks)
        except Fault as fault:
            reply = fault.code, fault.headers, [b'{"message": "an injected fault"}']
        self.calls.append(call._replace(code=reply[0]))
        return reply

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
        code, headers, chunks = self.server.relay.serve(self.command, self.path, self.headers, sent)
        self.send_response(code)
        headers |= {"Content-Type": "application/json", "Transfer-Encoding": "chunked"}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        for chunk in chunks:
            self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        self.wfile.write(b"0\r\n\r\n")

    do_GET = do_POST = do_PUT = do_PATCH = respond

    def log_message(self, *_):
        pass
