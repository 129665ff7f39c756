"""What every chart shares: its look, and its way into a page or a file."""

import io
import re
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, SKY, ORANGE = "#0072b2", "#56b4e9", "#e69f00"
GREEN, RED, PINK = "#009e73", "#d55e00", "#cc79a7"
INK, GREY, SILVER, BROWN, PALE = "#1f2933", "#8a949e", "#cbd2d9", "#6b3410", "#b5dcf4"
# Blues are Poolwright's. A rival has one colour in every chart, which stands for nothing else.
RIVAL_COLOURS = {
    "stock": ORANGE,
    "tuned": GREEN,
    "scheduled": PINK,
    "always-on": GREY,
    "hpa-stock": ORANGE,
    "hpa": GREEN,
    "buffer": PINK,
    "static": "#7b5ea7",
}
_LOOK: dict[str, Any] = {
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "text.color": INK,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.xmargin": 0,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.fonttype": "none",
    "svg.hashsalt": "poolwright",  # the same chart gives the same bytes
    "savefig.dpi": 110,
}


def look() -> AbstractContextManager[None]:
    """Charts are drawn and saved in this context, so that a user's matplotlibrc does not apply."""
    return matplotlib.style.context(["default", _LOOK])


def label(axes: Axes, quantity: str, *, legend: bool = True) -> None:
    axes.set_ylabel(quantity)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):z,.10g}"))
    if legend:
        legend_above(axes)


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0, columnspacing=1)


def inline_svg(figure: Figure, name: str) -> str:
    """`name` keeps its ids apart from those of the page's other charts."""
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=no_metadata)
    svg = "<svg" + text.getvalue().partition("<svg")[2]
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg).replace("xlink:href", "href")
    svg = re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", svg)
    return re.sub(r' d="[^"]*"', _short_path, svg)


def _short_path(path: re.Match[str]) -> str:
    """Two decimals are finer than a pixel, and make the page much smaller."""
    return re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", path[0]))
