"""A file to demand."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from poolwright.traces.demand import Demand
from poolwright.traces.hints import Hints


def _time(text: str) -> float:
    if "-" in text:
        return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()
    return float(text)


def read_demand(path: str | Path, hints: Hints) -> Demand:
    if str(path) == "example" and not Path(path).exists():
        path = Path(__file__).with_name("example.csv")
    lines = Path(path).read_text().splitlines()
    head, *rows = csv.reader(lines, delimiter="," if "," in lines[0] else " ")
    cells = dict(zip(head, zip(*rows, strict=True), strict=True))
    day, *hour = (hints.time_column or head[0]).split(",")
    times = np.array([_time(text) for text in cells[day]])
    if hour:
        times += 3600 * np.array(cells[hour[0]], dtype=float)
    if hints.count_column or "count" in cells:
        counts = np.array(cells[hints.count_column or "count"], dtype=float)
        premium = counts * (0.5 if hints.premium_share is None else hints.premium_share)
        basic = counts - premium
    else:
        premium = np.array(cells[hints.premium_column or "premium"], dtype=float)
        basic = np.array(cells[hints.basic_column or "basic"], dtype=float)
    order = times.argsort()
    times = times[order]
    return Demand(times, times + np.median(np.diff(times)), premium[order], basic[order])
