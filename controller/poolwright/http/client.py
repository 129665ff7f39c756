"""Requests with a deadline, a size limit and credentials. They raise only DependencyError.

A server may be slow, send without end, or redirect to a host that must not see our secrets. So a
reply is read as a stream within one deadline, and a request with credentials is never redirected.
"""

import ipaddress
import ssl
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import httpx2

from poolwright.durations import format_duration
from poolwright.errors import DependencyError, InputError
from poolwright.http.credentials import Credentials
from poolwright.http.deadline import Deadline
from poolwright.settings.endpoint import EndpointSettings

T = TypeVar("T")
MIB = 1024 * 1024
_MOST_REDIRECTS = 5
# An ImportError means that the environment names a kind of proxy that the client cannot use.
_BROKEN = (httpx2.HTTPError, httpx2.InvalidURL, zlib.error, OSError, ValueError, ImportError)
_REFUSALS = {401: "unauthorized", 403: "forbidden"}
_PATH_PREFIX = "If the server has a path prefix, such as /prometheus, the URL must include it"


class HttpReply:
    """A reply whose body is still to be read."""

    def __init__(self, response: httpx2.Response, name: str, credentials: Credentials) -> None:
        self._response, self._name, self._credentials = response, name, credentials
        self.status = response.status_code
        self.media_type = response.headers.get("content-type", "").partition(";")[0]

    def require_success(self, detail: str = "") -> None:
        if 200 <= self.status < 300:
            return
        if self.status in _REFUSALS:
            detail = self._credentials.advice()
        elif self.status == 404:
            detail = f"{detail or 'check its path'}. {_PATH_PREFIX}"
        elif 300 <= self.status < 400:
            detail = "credentials and writes never follow a redirect, so give the final URL"
        message = f"{self._name} answered {self.status}{f': {detail}' if detail else ''}"
        raise DependencyError(_REFUSALS.get(self.status, "http_error"), message)

    def chunks(self, most_bytes: int) -> Iterator[bytes]:
        """Yield the unpacked body in pieces, and fail once it is over `most_bytes`."""
        declared = self._response.headers.get("content-length", "")
        self._require_at_most(most_bytes, int(declared) if declared.isdigit() else 0)
        size, packed = 0, self._response.headers.get("content-encoding", "").lower() == "gzip"
        for chunk in _gunzip(self._response.iter_raw()) if packed else self._response.iter_raw():
            size += len(chunk)
            self._require_at_most(most_bytes, size)
            yield chunk

    def _require_at_most(self, most_bytes: int, size: int) -> None:
        if size > most_bytes:
            message = f"{self._name} sent over {most_bytes // MIB} MiB; have it send fewer series"
            raise DependencyError("too_large", message)


class Endpoint:
    """Makes requests to the URL of one section of the settings, with its credentials."""

    def __init__(self, settings: EndpointSettings, section: str) -> None:
        self._timeout, self._section = settings.timeout.total_seconds(), section
        self._credentials = Credentials(settings, section)
        try:
            self._url = httpx2.URL(settings.url or "").copy_with(userinfo=b"")
            self._credentials.headers()
            if self._url.scheme == "https":
                self._credentials.tls()
        except (httpx2.InvalidURL, UnicodeError):
            raise InputError(f"{section}.url: not a valid URL") from None
        except DependencyError as error:
            raise InputError(str(error)) from None
        self._has_certificate = settings.cert_file is not None
        # The name leaves out the path and the query, since either may hold a secret.
        self.name = f"{section}.url ({self._url.scheme}://{self._url.netloc.decode()})"
        self.redact = self._credentials.redact

    def get(
        self,
        read: Callable[[HttpReply], T],
        path: str = "",
        params: Mapping[str, str] | None = None,
        accept: str = "*/*",
    ) -> T:
        """Return `read(reply)`, which shares the request's deadline."""
        # We use the raw path, as the decoded one would turn %2F into /.
        base = self._url.raw_path.decode().partition("?")[0]
        url = self._url.copy_with(path=base.rstrip("/") + path) if path else self._url
        url = url.copy_merge_params(params) if params else url
        return self._exchange(httpx2.Request("GET", url, headers={"Accept": accept}), read)

    def post(self, document: object) -> None:
        self._exchange(httpx2.Request("POST", self._url, json=document), HttpReply.require_success)

    def probe(self) -> int:
        """The status of a HEAD request. A URL made for POST may well answer it with an error."""

        def status(reply: HttpReply) -> int:
            if reply.status == 401 or 300 <= reply.status < 400 or reply.status in (502, 503, 504):
                reply.require_success()
            return reply.status

        return self._exchange(httpx2.Request("HEAD", self._url), status)

    def _exchange(self, request: httpx2.Request, read: Callable[[HttpReply], T]) -> T:
        deadline = Deadline(self._timeout)
        request.extensions.update(trace=deadline.trace, timeout={"connect": self._timeout})
        try:
            return deadline.run(lambda: self._send(request, read))
        except (TimeoutError, httpx2.TimeoutException):
            limit = f"{format_duration(self._timeout)} ({self._section}.timeout)"
            raise DependencyError("timeout", f"{self.name} took over {limit}") from None
        except httpx2.ConnectError as error:
            reason = "tls" if "SSL" in str(error) else "unreachable"
            raise DependencyError(reason, f"cannot connect to {self.name}: {error}") from None
        except _BROKEN as error:
            # The error's text is left out, since it may quote a header or the reply.
            problem = f"no complete HTTP reply from {self.name} ({type(error).__name__})"
            raise DependencyError("bad_reply", problem) from None

    def _send(self, request: httpx2.Request, read: Callable[[HttpReply], T]) -> T:
        secrets = self._credentials.headers()
        request.headers.update({"User-Agent": "poolwright", "Accept-Encoding": "gzip"})
        request.headers.update(secrets)
        follows = request.method == "GET" and not (secrets or self._has_certificate)
        for _ in range(_MOST_REDIRECTS + 1):
            with self._client(request.url) as client:
                response = client.send(request, stream=True)
                if not (follows and response.next_request):
                    return read(HttpReply(response, self.name, self._credentials))
                request = response.next_request
        raise DependencyError("http_error", f"{self.name} redirects without end")

    def _client(self, url: httpx2.URL) -> httpx2.Client:
        secure, proxied = url.scheme == "https", not _is_nearby(url.host)
        # Loading the system's certificates takes time and memory that plain HTTP can save.
        tls = self._credentials.tls() if secure else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        return httpx2.Client(verify=tls, trust_env=proxied)


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The client's own decoder takes a stream that is cut short for a whole one."""
    unpacker = zlib.decompressobj(wbits=31)
    for chunk in chunks:
        while chunk:
            if unpacker.eof:
                unpacker = zlib.decompressobj(wbits=31)
            yield unpacker.decompress(chunk, MIB)
            chunk = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
    if not unpacker.eof:
        raise zlib.error("cut short")


def _is_nearby(host: str) -> bool:
    """Whether the host is on this machine or in this cluster, where a proxy cannot reach it."""
    try:
        return ipaddress.ip_address(host).is_private
    except ValueError:
        return "." not in host or host.rstrip(".").endswith((".svc", ".local", ".localhost"))
