import html
import json
import re

import numpy as np
import pytest

from poolwright.replay.contest import Contest
from poolwright.report.page import render
from poolwright.traces.demand import Demand
from tests.support.browser import chromium
from tests.support.replays import HOUR, hourly, scenario_of, write_trace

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
