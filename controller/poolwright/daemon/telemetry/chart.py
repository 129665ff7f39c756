"""A chart over time, as inline SVG. Its labels are HTML, so they keep their size on a phone."""

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from poolwright.model.types import Array

_WIDTH, _HEIGHT = 1000, 200
_ROUND_NUMBERS = (1.2, 1.6, 2, 2.4, 3, 4, 5, 6, 8, 10, 12)


class Line(NamedTuple):
    label: str
    style: str  # a class in page.css
    times: Array
    values: Array  # each holds until the next time; NaN leaves a gap
    spread: Array | None = None  # a band reaches this far above and below


class Axis(NamedTuple):
    start: float
    end: float
    spell: Callable[[float], str]


def chart(title: str, lines: Sequence[Line], time: Axis, unit: str = "") -> str:
    """Return the chart as HTML, or an empty string if no line has a value."""
    lines = [line for line in lines if np.isfinite(line.values).any()]
    if not lines:
        return ""
    low = -_round_up(-min(0, *(float(np.nanmin(line.values)) for line in lines)))
    high = _round_up(max(0, *(float(np.nanmax(line.values)) for line in lines)))
    high = high if high > low else 1

    def points(times: Array, values: Array) -> list[str]:
        x = (np.append(times, time.end) - time.start) / (time.end - time.start) * _WIDTH
        y = (1 - (values - low) / (high - low)).clip(0, 1) * _HEIGHT
        return [f"{x[n + side]:.1f},{y[n]:.1f}" for n in range(len(values)) for side in (0, 1)]

    shapes: list[str] = []
    for line in lines:
        runs = [slice(2 * run.start, 2 * run.stop) for run in _known_runs(line.values)]
        if line.spread is not None:
            upper = points(line.times, line.values + line.spread)
            lower = points(line.times, line.values - line.spread)
            for run in runs:
                outline = " ".join(upper[run] + lower[run][::-1])
                shapes.insert(0, f'<polygon class="band" points="{outline}"/>')
        drawn = points(line.times, line.values)
        for run in runs:
            shapes.append(f'<polyline class="{line.style}" points="{" ".join(drawn[run])}"/>')
    legend = "".join(f'<li class="{line.style}">{escape(line.label)}</li>' for line in lines)
    heights = "".join(f"<span>{y:,.7g}{unit}</span>" for y in (high, (low + high) / 2, low))
    times = "".join(f"<span>{time.spell(t)}</span>" for t in np.linspace(time.start, time.end, 3))
    return (
        f"<figure><figcaption><h2>{escape(title)}</h2><ul>{legend}</ul></figcaption>"
        f'<div class="y">{heights}</div><svg role="img" aria-label="{escape(title)}" '
        f'viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none">{"".join(shapes)}</svg>'
        f'<div class="x">{times}</div></figure>'
    )


def _known_runs(values: Array) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False)).tolist()
    return [slice(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)]


def _round_up(value: float) -> float:
    """A round number a little above the value, whose half is round too."""
    if value < 1e-9:
        return 0
    power = 10.0 ** math.floor(math.log10(value))
    return next(n * power for n in _ROUND_NUMBERS if n * power > 1.05 * value)
