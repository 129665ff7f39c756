import base64
import gzip
import os
import ssl
import threading
import tracemalloc

import pytest
import trustme

from poolwright.errors import DependencyError, InputError
from poolwright.http.client import MIB, Endpoint
from poolwright.settings.load import load_settings
from poolwright.settings.source import SourceSettings
from tests.support.authority import bare_authority
from tests.support.network import free_port, wait_for
from tests.support.web import Web

OK = b"HTTP/1.1 200 OK\r\n"


@pytest.fixture
def web():
    with Web(b"hello") as server:
        yield server


def endpoint(url, **settings):
    return Endpoint(SourceSettings(url=url, **settings), "source")


def fetch(target):
    def read(reply):
        reply.require_success()
        return b"".join(reply.chunks(4 * MIB))

    return target.get(read)


def failure(target):
    with pytest.raises(DependencyError) as caught:
        fetch(target)
    return caught.value


@pytest.mark.parametrize(
    ("status", "reason"), [(500, "http_error"), (401, "unauthorized"), (403, "forbidden")]
)
def test_a_status_has_its_reason_and_no_secret(web, status, reason):
    web.status, web.body = status, "s3cret"
    error = failure(endpoint(f"http://me:s3cret@{web.address}/s3cret?key=s3cret"))
    assert (error.reason, str(status) in str(error), "s3cret" in str(error)) == (
        reason,
        True,
        False,
    )


@pytest.mark.parametrize(
    ("status", "given", "advice"),
    [
        (401, {}, "set source.bearer_token_file, or source.username"),
        (401, {"bearer_token": "old"}, "check the credentials in source.bearer_token"),
        (404, {}, "a path prefix, such as /prometheus"),
    ],
)
def test_a_refusal_says_what_to_set(web, status, given, advice):
    web.status = status
    assert advice in str(failure(endpoint(web.url, **given)))


def test_a_closed_port_is_unreachable():
    assert failure(endpoint(f"http://127.0.0.1:{free_port()}")).reason == "unreachable"


@pytest.mark.parametrize("begins", [OK + b"X-Slow: ", OK + b"\r\n"], ids=["headers", "body"])
def test_a_reply_that_trickles_is_cut_at_the_deadline(web, begins):
    cut = threading.Event()

    def trickle(send):
        try:
            send(begins)
            while not web.closing.wait(0.02):
                send(b"x")
        finally:
            cut.set()

    web.raw = trickle
    target = endpoint(web.url, timeout="500ms")
    # On a loaded machine the deadline may pass before a request is sent.
    wait_for(lambda: failure(target).reason == "timeout" and web.requests)
    assert cut.wait(30)


def test_requests_that_time_out_leave_no_thread_or_socket(web):
    web.hang()
    for _ in range(5):
        assert failure(endpoint(web.url, timeout="50ms")).reason == "timeout"
    wait_for(lambda: "request" not in [thread.name for thread in threading.enumerate()])


@pytest.mark.parametrize(
    "reply",
    [
        b"",
        b"not HTTP\r\n\r\n",
        OK + b"Content-Length: 100\r\n\r\nshort",
        OK + b"Transfer-Encoding: chunked\r\n\r\n5\r\nshort\r\n",
        OK + b"Content-Encoding: gzip\r\n\r\n" + gzip.compress(b"x" * 999, mtime=0)[:-9],
        OK + b"Content-Encoding: gzip\r\n\r\nplain",
    ],
    ids=range(6),
)
def test_a_reply_that_is_cut_short_is_never_taken_for_whole(web, reply):
    web.raw = lambda send: send(reply)
    assert failure(endpoint(web.url)).reason == "bad_reply"


def test_gzip_is_unpacked_whole(web):
    web.body, web.headers = gzip.compress(b"x" * MIB) * 3, {"Content-Encoding": "gzip"}
    assert fetch(endpoint(web.url)) == b"x" * 3 * MIB


def test_a_gzip_bomb_is_refused_in_little_memory(web):
    web.body, web.headers = gzip.compress(bytes(50 * MIB)) * 40, {"Content-Encoding": "gzip"}
    tracemalloc.start()
    try:
        assert failure(endpoint(web.url)).reason == "too_large"
        assert tracemalloc.get_traced_memory()[1] < 20 * MIB
    finally:
        tracemalloc.stop()


def test_a_declared_size_past_the_limit_is_refused_before_the_body(web):
    web.raw = lambda send: (send(OK + b"Content-Length: 99999999\r\n\r\n"), web.closing.wait())
    assert failure(endpoint(web.url)).reason == "too_large"


def test_a_token_file_is_read_again_when_it_rotates(web, tmp_path):
    file = tmp_path / "token"
    file.write_text("one\n")
    target = endpoint(web.url, bearer_token_file=file, headers="{X-Scope-OrgID: team-a}")
    fetch(target)
    file.write_text("two\r\n", encoding="utf-8-sig")
    fetch(target)
    assert [each.headers["authorization"] for each in web.requests] == ["Bearer one", "Bearer two"]
    assert web.requests[0].headers["x-scope-orgid"] == "team-a"
    file.write_text("s3cret\nX-Injected: 1")
    error = failure(target)
    assert (error.reason, "s3cret" in str(error)) == ("credentials", False)


def test_basic_authentication_from_a_file_the_environment_or_the_url(web, tmp_path, monkeypatch):
    (tmp_path / "password").write_text("p@ss wörd\n", encoding="utf-8")
    monkeypatch.setenv("POOLWRIGHT_SOURCE__PASSWORD", "p@ss wörd")
    fetch(Endpoint(load_settings(None, [f"source.url={web.url}", "source.username=me"]).source, ""))
    fetch(endpoint(web.url, username="me", password_file=tmp_path / "password"))
    fetch(endpoint(f"http://me:p%40ss%20w%C3%B6rd@{web.address}"))
    expected = f"Basic {base64.b64encode('me:p@ss wörd'.encode()).decode()}"
    assert [each.headers["authorization"] for each in web.requests] == [expected] * 3


@pytest.mark.parametrize("secret", [{"bearer_token": "s3cret"}, {"headers": {"X-Key": "s3cret"}}])
def test_a_redirect_is_followed_only_without_credentials(web, secret):
    with Web(b"moved") as other:
        web.status, web.headers = 307, {"Location": other.url}
        assert "redirect" in str(failure(endpoint(web.url, **secret)))
        assert other.requests == []
        assert fetch(endpoint(web.url)) == b"moved"


def test_the_base_path_is_sent_as_it_was_written(web):
    endpoint(f"{web.url}/select/team%2Fa%20b/?key=c%2Fd").get(
        lambda reply: None, "/api", {"q": "1"}
    )
    assert web.requests[0].path == "/select/team%2Fa%20b/api?key=c%2Fd&q=1"


def test_redirects_end(web):
    web.status, web.headers = 302, {"Location": "/again"}
    assert "without end" in str(failure(endpoint(web.url)))


def test_a_proxy_does_not_catch_a_nearby_host(web, monkeypatch):
    with Web(b"proxy") as proxy:
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        assert fetch(endpoint(web.url)) == b"hello"


def test_a_private_ca_and_a_client_certificate_that_rotates(tmp_path):
    authority, context = bare_authority(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.configure_trust(context)
    context.verify_mode, context.verify_flags = ssl.CERT_REQUIRED, ssl.VERIFY_DEFAULT
    ca_file, cert_file = tmp_path / "ca.pem", tmp_path / "client.pem"
    authority.cert_pem.write_to_path(ca_file)
    trustme.CA().issue_cert("stranger").private_key_and_cert_chain_pem.write_to_path(cert_file)
    with Web(b"hello", tls=context) as web:
        assert failure(endpoint(web.url)).reason == "tls"
        target = endpoint(web.url, ca_file=ca_file, cert_file=cert_file)
        assert failure(target).reason in ("tls", "bad_reply")  # as the server's alert is timed
        authority.issue_cert("us").private_key_and_cert_chain_pem.write_to_path(cert_file)
        assert fetch(target) == b"hello"


@pytest.mark.parametrize(
    ("assignments", "named"),
    [
        (["url=localhost:9090/s3cret"], "source.url"),
        (["url=ftp://me:s3cret@127.0.0.1"], "source.url"),
        (["url=http://me:s3cret@127.0.0.1:99999"], "source.url"),
        (["bearer_token=s3cret s3cret"], "source.bearer_token"),
        (["bearer_token=s3cret", "username=me"], "keep one"),
        (["password=s3cret"], "username"),
        (["bearer_token_file=/no/such/file"], "source.bearer_token_file"),
        (["ca_file=/no/such/file"], "/no/such/file"),
        ([f"cert_file={__file__}"], "cert_file"),
        (['headers={X-Key: "s3cret\\nX: 1"}'], "X-Key"),
    ],
)
def test_wrong_settings_are_named_and_their_values_are_not(assignments, named):
    assignments = [f"source.{each}" for each in ["url=https://127.0.0.1:1", *assignments]]
    with pytest.raises(InputError) as caught:
        Endpoint(load_settings(None, assignments).source, "source")
    assert named in str(caught.value)
    assert "s3cret" not in str(caught.value)
