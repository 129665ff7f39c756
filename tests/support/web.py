"""Small HTTP servers on loopback: one that answers as told, and a dispatcher with counters."""

import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Request(NamedTuple):
    method: str
    path: str
    headers: dict
    body: bytes


class Web:
    """Answers with `status`, `headers` and `body`, or else lets `raw(send)` write the bytes."""

    def __init__(self, body=b"", tls=None):
        self.status, self.headers, self.body, self.raw = 200, {}, body, None
        self.requests = []
        self.closing = threading.Event()
        web = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                with suppress(OSError):
                    web._answer(self)

            do_POST = do_HEAD = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.address}"

    def page(self):
        return self.body.encode() if isinstance(self.body, str) else self.body

    def _answer(self, handler):
        sent = handler.rfile.read(int(handler.headers.get("Content-Length", 0)))
        headers = {name.lower(): value for name, value in handler.headers.items()}
        self.requests.append(Request(handler.command, handler.path, headers, sent))
        if self.raw:
            self.raw(handler.wfile.write)
            return
        body = self.page()
        handler.send_response(self.status)
        for name, value in ({"Content-Length": len(body)} | self.headers).items():
            handler.send_header(name, str(value))
        handler.end_headers()
        handler.wfile.write(b"" if handler.command == "HEAD" else body)

    def hang(self):
        self.raw = lambda send: self.closing.wait()

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


def counters(premium, basic, name="jobs_arrived_total"):
    return f'{name}{{class="premium"}} {premium}\n{name}{{class="basic"}} {basic}\n'


class Dispatcher(Web):
    """Counters that rise at `rates` a second, in real time."""

    def __init__(self, *rates):
        super().__init__()
        self._since = (time.monotonic(), (0, 0), rates)

    def _totals(self):
        since, totals, rates = self._since
        elapsed = time.monotonic() - since
        return [total + rate * elapsed for total, rate in zip(totals, rates, strict=True)]

    def set_rates(self, *rates):
        self._since = (time.monotonic(), self._totals(), rates)

    def page(self):
        return counters(*map(int, self._totals())).encode()
