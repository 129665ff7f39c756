"""Workers that each export their own series, around a shrink of ours at the second SHRINK.

Three pods work throughout. Each case adds pods that go away, and says how many servers we removed.
"""

import math
from contextlib import ExitStack
from typing import NamedTuple

import pytest

from poolwright.settings import Settings
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.scrape import ScrapeSource
from tests.support.prometheus import Prometheus
from tests.support.web import Web

START, SHRINK, END = 1_700_006_400, 600, 1080


class Pod(NamedTuple):
    """It starts a job a second until `last_job`, and its series end at `gone`."""

    name: str
    gone: float = math.inf
    last_job: float = math.inf
    busy: int = 2
    back: float = math.inf


STEADY = [Pod(f"workers-5d9f-{letter}") for letter in "abc"]
REMOVED = Pod("workers-5d9f-x", gone=SHRINK + 5, last_job=SHRINK)
IDLE = Pod("workers-5d9f-i", gone=SHRINK + 5, last_job=0, busy=0)
DRAINING = Pod("workers-5d9f-d", gone=SHRINK + 240, last_job=SHRINK + 10)


def failing(at):
    return Pod("workers-5d9f-f", gone=at)


# The servers removed, the pods, and the second from which nothing may shrink.
CASES = {
    "removed": (1, [REMOVED], None),
    "three_removed": (3, [REMOVED, IDLE, DRAINING], None),
    "drains_for_long": (1, [DRAINING._replace(gone=SHRINK + 380)], None),
    "no_shrink": (0, [REMOVED], SHRINK),
    "fails_with_it": (1, [REMOVED, failing(SHRINK + 5)], SHRINK),
    "fails_after_an_idle_one": (1, [IDLE, failing(SHRINK + 35)], SHRINK + 35),
    "fails_before_an_idle_one": (
        1,
        [failing(SHRINK + 5), IDLE._replace(gone=SHRINK + 90)],
        SHRINK + 90,
    ),
    "fails_during_a_drain": (1, [DRAINING, failing(SHRINK + 120)], SHRINK + 120),
    "failed_before": (2, [REMOVED, failing(SHRINK - 50)], SHRINK - 50),
    "dispatcher": (1, [Pod("workers-dispatcher-77c4-q", gone=SHRINK + 5)], SHRINK),
    "flaps": (
        1,
        [REMOVED._replace(back=SHRINK + 90, last_job=math.inf), failing(SHRINK + 150)],
        SHRINK + 150,
    ),
}
KUBERNETES = {"kind": "kubernetes", "target": "deployment/workers"}


def lines(case, at):
    for pod in STEADY + CASES[case][1]:
        if not pod.gone <= at < pod.back:
            labels = f'{{case="{case}",instance="{pod.name}:80",pod="{pod.name}"}}'
            yield f"jobs_total{labels} {5000 + min(at, pod.last_job)}"
            yield f"running{labels} {pod.busy}"


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    scrapes = [(case, at) for case in CASES for at in range(3, END, 15)]
    text = "".join(f"{line} {START + at}\n" for case, at in scrapes for line in lines(case, at))
    with Prometheus(tmp_path_factory.mktemp("pods"), history=text) as server:
        yield server


def polls(prometheus, case, actuator=KUBERNETES, every=15, **keys):
    """Each poll by its second: from Prometheus if one is given, and else from a page."""
    keys = keys or {"arrivals": "jobs_total%s", "busy": "sum(running%s)"}
    keys = {key: value and value % f'{{case="{case}"}}' for key, value in keys.items()}
    found, at = {}, 0
    with ExitStack() as stack:
        if prometheus:
            keys |= {"kind": "prometheus", "url": prometheus.url}
            source = PrometheusSource(Settings(pool={}, source=keys, actuator=actuator))
        else:
            web = stack.enter_context(Web())
            web.page = lambda: "\n".join(lines(case, at)).encode()
            settings = Settings(pool={}, source=keys | {"url": web.url}, actuator=actuator)
            source = ScrapeSource(settings, lambda: at)
        for at in range(SHRINK - 90, END, 2 * every if prometheus else every):
            found[at] = source.read(START + at)
            if at == SHRINK and (removed := CASES[case][0]):
                source.note_shrink(removed, START + at)
    return found


@pytest.fixture(params=["scrape", "prometheus"])
def server(request):
    return request.getfixturevalue("prometheus") if request.param == "prometheus" else None


def held(found):
    return [at for at, poll in found.items() if poll.partial]


@pytest.mark.parametrize("case", CASES)
def test_only_the_pods_that_we_removed_are_not_missed(server, case):
    found, since = polls(server, case), CASES[case][2]
    if since:
        assert since <= held(found)[0] <= since + 90  # a series is lost after three scrapes
        assert held(found)[-1] >= since + 150
    else:
        assert held(found) == []
        assert not any(poll.problems for poll in found.values())
        assert sum(poll.covered_seconds for poll in found.values()) >= 450
        assert (
            min(p.arrivals["main"] / p.covered_seconds for p in found.values() if p.arrivals) == 3
        )
        assert found[max(found)].busy_pods == {pod.name: 2 for pod in STEADY}


def test_the_last_jobs_of_a_draining_pod_may_be_seen_late():
    assert held(polls(None, "three_removed", every=90)) == []


@pytest.mark.parametrize(
    ("keys", "exempt"),
    [
        ({"busy": "sum(running%s)"}, True),
        ({"started": "jobs_total%s"}, True),
        ({"finished": "jobs_total%s", "busy": "sum(running%s)"}, True),
        ({"arrivals": "jobs_total%s"}, False),  # these may be the dispatcher's replicas
        ({"started": "jobs_total%s", "pod_label": None}, False),
    ],
    ids=str,
)
def test_without_kubernetes_a_worker_is_a_pod_that_runs_jobs(keys, exempt):
    assert (held(polls(None, "removed", {}, **keys)) == []) == exempt


@pytest.mark.parametrize(("case", "exempt"), [("removed", True), ("no_shrink", False)])
def test_a_removed_pod_is_no_gap_in_a_rate_that_the_server_works_out(prometheus, case, exempt):
    found = polls(prometheus, case, arrivals="abs(sum(rate(jobs_total%s[5m])))")
    assert (held(found) == []) == exempt
