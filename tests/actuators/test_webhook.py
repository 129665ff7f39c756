import json

import pytest

from poolwright.actuators.base import Resize
from poolwright.actuators.webhook import WebhookActuator
from poolwright.errors import DependencyError, InputError
from poolwright.settings import Settings
from tests.support.web import Web


@pytest.fixture
def web():
    with Web() as server:
        yield server


def webhook(web, **settings):
    return WebhookActuator(Settings(actuator={"url": f"{web.url}/hook?a=b", **settings}))


@pytest.mark.parametrize("status", [200, 202, 204])
def test_it_posts_the_sizes_and_the_reason(web, status):
    web.status = status
    webhook(web, bearer_token="abc").write(Resize((3, 4), 'a "reason"'), lambda: True)
    ((method, path, headers, body),) = web.requests
    assert (method, path, headers["authorization"]) == ("POST", "/hook?a=b", "Bearer abc")
    assert headers["content-type"] == "application/json"
    assert json.loads(body) == {"premium_servers": 3, "basic_servers": 4, "reason": 'a "reason"'}


def test_for_one_pool_it_posts_servers(web):
    settings = Settings(pool={}, source={"busy": "busy"}, actuator={"url": web.url})
    assert WebhookActuator(settings).write(Resize((7,), "why"), lambda: True) == (7,)
    assert json.loads(web.requests[0].body) == {"servers": 7, "reason": "why"}


@pytest.mark.parametrize("status", [302, 307, 404, 500])
def test_anything_but_2xx_is_a_failure(web, status):
    web.status, web.headers = status, {"Location": "/elsewhere"}
    with pytest.raises(DependencyError, match=str(status)):
        webhook(web).write(Resize((3, 4), ""), lambda: True)
    assert len(web.requests) == 1


def test_it_has_a_deadline(web):
    web.hang()
    with pytest.raises(DependencyError, match=r"actuator\.timeout"):
        webhook(web, timeout="100ms").write(Resize((3, 4), ""), lambda: True)


def test_neither_a_check_nor_a_former_leader_posts(web):
    web.status = 405
    assert "405" in webhook(web).check()[0]
    with pytest.raises(DependencyError, match="leader"):
        webhook(web).write(Resize((3, 4), ""), lambda: False)
    assert [request.method for request in web.requests] == ["HEAD"]


def test_it_needs_a_url():
    with pytest.raises(InputError, match=r"actuator\.url"):
        WebhookActuator(Settings(actuator={"kind": "webhook"}))
