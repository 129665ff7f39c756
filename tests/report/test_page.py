import html
import itertools
import json
import re

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text

from poolwright.replay.contest import Contest
from poolwright.replay.entrants import Entrant
from poolwright.replay.real.check import RealPool
from poolwright.replay.simulator.ledger import Accounts
from poolwright.replay.simulator.simulation import SimulationResult
from poolwright.replay.verdict.standings import CurvePoint, Results, Standing
from poolwright.report import pool_charts, replay_charts
from poolwright.report.page import render
from poolwright.report.style import look
from poolwright.traces.demand import Demand
from tests.support.browser import chromium
from tests.support.replays import HOUR, hourly, pool_log, pool_scenario, scenario_of, write_trace

# Runs in a page of its own, since the report allows no script.
PROBE = """<iframe src="report.html" width=%d height=900 onload="
  const page = this.contentDocument, box = (each) => each.getBoundingClientRect();
  document.body.textContent = JSON.stringify({
    title: page.title,
    verdict: page.querySelector('#verdict').textContent,
    verdictTop: box(page.querySelector('#verdict')).top,
    rows: [...page.querySelectorAll('#ranking tbody th')].map((each) => each.textContent),
    headings: [...page.querySelectorAll('h2')].map((each) => each.textContent),
    charts: [...page.querySelectorAll('svg')].map((each) => box(each).height),
    foreign: page.querySelectorAll('script, img, link, b').length,
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe>"""


def test_chromium_shows_the_verdict_first_and_every_chart_on_a_phone(cli, tmp_path):
    trace = write_trace(tmp_path / "<b>jobs & co.csv", [(25, 15)] * 24 + [(15, 5)] * 24)
    secret = ("--set", "source.url=http://user:hunter2@localhost:1/metrics")
    flags = ("--policy", "optimal,buffer,always-on", "--report", tmp_path / "report.html")
    result = cli("replay", trace, *secret, *flags, "--json").json()
    (tmp_path / "probe.html").write_text(PROBE % 400)

    shown = chromium(tmp_path / "probe.html", "--allow-file-access-from-files", "--dump-dom")

    page = json.loads(html.unescape(re.search("<body>(.*)</body>", shown.stdout, re.S)[1]))
    assert page["title"].endswith("<b>jobs & co.csv")
    assert page["verdict"] == result["verdict"] and page["verdictTop"] < 100
    assert [row.split()[0] for row in page["rows"]] == list(result["policies"])
    for topic in ("waste went", "Demand, busy", "Cumulative", "Forecast against", "Settings"):
        assert any(topic in heading for heading in page["headings"])
    assert len(page["charts"]) == 4 and min(page["charts"]) > 80
    assert (page["foreign"], page["fetched"], page["overflow"]) == (0, 0, 0)
    text = (tmp_path / "report.html").read_text()
    assert "hunter2" not in text and "://" not in text
    assert set(re.findall(r'(?:url\(|href=")#([^)"]+)', text)) <= set(
        re.findall('id="(.*?)"', text)
    )


def crowded_results():
    """Four curves that lie on each other, with four of their five points in one corner."""

    def standing(name):
        accounts = [
            Accounts((1,), (0,), bill=bill, mean_wait_seconds=wait, idle_cost=1, wait_costs=1)
            for bill, wait in [(10, 1), (11, 0.9), (12, 0.8), (13, 0.7), (1000, 90)]
        ]
        knobs = None if name == "lookahead" else {}
        others = [CurvePoint(Entrant(name, knobs), each) for each in accounts[1:]]
        return Standing(name, knobs, [SimulationResult(accounts[0], None, None)], [], others)

    standings = [standing(name) for name in ("lookahead", "stock", "tuned", "scheduled")]
    scenario = pool_scenario("queue", pool_log([0], [60], 0, HOUR), warmup=0)
    return Results(scenario, [1], True, standings, RealPool())


def test_no_number_on_the_curve_covers_another():
    with look():
        figure = pool_charts.curve(crowded_results())
        figure.draw_without_rendering()
    boxes = [Text.get_window_extent(number) for number in figure.axes[0].texts]
    assert len(boxes) == 20
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_colour_of_a_policy_stands_for_nothing_else():
    curve, bars = (chart(crowded_results()) for chart in (pool_charts.curve, replay_charts.waste))
    of_policies = {to_hex(line.get_color()) for line in curve.axes[0].lines}
    of_waste = {to_hex(bar.get_facecolor()) for bar in bars.axes[0].patches}
    assert (len(of_policies), len(of_waste)) == (4, 2) and not of_policies & of_waste


def test_a_year_of_minutes_stays_light_and_gets_a_close_up():
    starts = 60.0 * np.arange(525_600)
    counts = 0.05 * (1 + np.sin(starts * 2 * np.pi / 86400))
    scenario = scenario_of(
        Demand(starts, starts + 60, {"premium": counts, "basic": counts}), {"control.epoch": "10m"}
    )
    page = render(Contest(scenario, ["buffer"], [1], charted=True).run(), "year.csv", [])
    assert len(page) < 400_000
    assert "close-up" in page and "mean over 12h40m" in page


def test_the_charts_hold_each_forecast_beside_the_epoch_that_it_was_for():
    scenario = scenario_of(hourly([1000] * 20 + [3000] * 4, [0] * 24), warmup=10 * HOUR)
    (standing,) = Contest(scenario, ["optimal"], [1], charted=True).run().standings
    means = standing.recordings[0].means()
    assert means["premium_arrivals"][9:11] == pytest.approx([1000, 3000], rel=0.1)
    assert means["forecast"][10] == pytest.approx(1000, rel=0.1)
    assert means["forecast"][11] > 1150
