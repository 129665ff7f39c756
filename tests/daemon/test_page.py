"""The page at /, as a real browser shows it."""

import re
from dataclasses import replace

import pytest

from poolwright.actuators.dry_run import DryRunActuator
from poolwright.daemon.farm.history import MOST_CHANGES, MOST_POINTS
from poolwright.daemon.telemetry.page import farm_page, index_page
from poolwright.daemon.telemetry.status import status
from tests.support.browser import chromium
from tests.support.pool_rig import PoolRig
from tests.support.rig import BUSY, REJECTED, Cluster, Rig

HOSTILE = "<script>document.title='ran'</script><img src=x>" + "x" * 300
# Only the test adds a script: it notes what the browser has laid out.
PROBE = """<script>
const style = getComputedStyle(document.body);
document.body.dataset.seen = [
  document.documentElement.scrollWidth <= innerWidth, document.images.length,
  document.querySelectorAll("polyline").length > 3, style.backgroundColor, document.title,
].join("|")</script>"""


def words(page):
    return re.sub(r"<style>.*</style>|<[^>]+>", " ", page, flags=re.DOTALL)


def test_before_a_decision_it_says_so_and_draws_nothing():
    page = farm_page(Rig().loop.state)
    assert ("no decision yet" in page, "<svg" in page) == (True, False)


def test_it_shows_the_decision_the_charts_and_any_hold():
    rig = Rig(BUSY | REJECTED, sizes=(200, 200))
    reason = rig.epochs(3)[-1].decision.reason
    page = farm_page(rig.loop.state)
    assert reason in page
    titles = ["Servers", "Jobs turned away", "Demand, in jobs at once", "Net revenue an hour"]
    assert re.findall(r'<svg role="img" aria-label="([^"]+)', page) == titles
    assert ("Holding" in page, "nan" in re.findall("[a-z]+", page)) == (False, False)
    rig.application.fault = "timeout"
    rig.poll(12)
    assert re.search("Holding.*The source failed.*made to fail", farm_page(rig.loop.state))


def test_a_dry_run_shows_our_size_beside_the_real_one():
    rig = PoolRig(actuator=DryRunActuator(Cluster((120,))), mode="dry-run")
    ours = rig.epochs(5)[-1].decision.servers
    shown = words(farm_page(rig.loop.state))
    assert re.search(rf"would set\s+{ours}\s+Servers really set\s+120 ", shown)
    assert "The real pool" in shown


def test_the_figures_and_recurring_batches_of_a_decision_are_labelled_and_stay_text():
    rig = PoolRig(sizes=(100,))
    record = rig.epochs(3)[-1]
    details = record.decision.details | {"goal": HOSTILE}
    batches = ("about 60 jobs each hour at :00", HOSTILE)
    decision = replace(record.decision, details=details, recurring=batches)
    state = replace(rig.loop.state, record=replace(record, decision=decision))
    page, shown = farm_page(state), status(state)
    assert f"<dt>Job length</dt><dd>{details['job_length']}</dd>" in page
    assert f"<dt>Recurring batch</dt><dd>{batches[0]}</dd>" in page
    assert ("<script" in page, shown["details"], shown["recurring"]) == (False, details, batches)


def test_its_memory_is_bounded():
    rig = Rig({"source.poll": "10m", "control.policy": "percentile"})
    for epoch in range(MOST_POINTS + 5):
        rig.application.rates = (0.1, 0.05 + epoch % 5 / 50)
        rig.poll()
    history = rig.loop.state.history
    assert (len(history.points), len(history.changes)) == (MOST_POINTS, MOST_CHANGES)
    assert len(farm_page(rig.loop.state)) < 300_000


@pytest.mark.parametrize(
    ("flags", "background"),
    [([], "rgb(246, 247, 249)"), (["--force-dark-mode"], "rgb(15, 19, 24)")],
    ids=["light", "dark"],
)
def test_it_fits_a_phone_and_text_stays_text(tmp_path, flags, background):
    rig = PoolRig(actuator=DryRunActuator(Cluster((120,))), mode="dry-run")
    rig.epochs(10)
    rig.queue.fault = HOSTILE
    rig.epochs(2)
    path = tmp_path / "page.html"
    path.write_text(farm_page(rig.loop.state, HOSTILE[:20]) + PROBE)
    dom = chromium(path, "--dump-dom", "--window-size=375,800", *flags).stdout
    seen = re.search(r'data-seen="([^"]*)"', dom)[1].split("|")
    assert seen[:4] == ["true", "0", "true", background]
    assert "document.tit" in seen[4]


def test_the_list_of_pools_keeps_text_as_text():
    page = index_page([(HOSTILE, PoolRig().loop.state), ("team/b", HOSTILE)])
    assert ("<script" in page, "<img" in page) == (False, False)
    assert 'href="?pool=%3Cscript' in page
