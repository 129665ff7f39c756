"""What the policies of earlier releases learnt, in the shape that today's keep it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from poolwright.forecast.outliers import OutlierFilter
from poolwright.forecast.silence import Silence
from poolwright.policies.job_length import JobLength
from poolwright.policies.lookahead.margins import MarginTrials

_CLASSES = 2  # format 1 knew only the paper's farm


def from_format_1(fitted_to: str, memory: dict[str, Any]) -> dict[str, Any]:
    length = _plain(JobLength())
    if not fitted_to.startswith("lookahead"):
        return _forecast(memory) | {"length": length}
    forecast = _forecast(memory["forecast"])
    # A mean of the last three errors, which are all still among the standardised ones.
    forecast["errors"] = {name: x for name, x in forecast["errors"].items() if name != "unrest"}
    length |= memory["length"]
    return memory | {"forecast": forecast, "length": length, "margins": _plain(MarginTrials())}


def _forecast(memory: dict[str, Any]) -> dict[str, Any]:
    """Add the outlier filter and the silence, as far as the smoothed levels tell of them."""
    outliers, silence = OutlierFilter.start(_CLASSES), Silence.start(_CLASSES)
    outliers.peak = np.array(memory["smoothing"]["level"], dtype=float).max(axis=1)
    silence.seconds[outliers.peak > 0] = 0
    return memory | {"outliers": _plain(outliers), "silence": _plain(silence)}


def _plain(memory: Any) -> dict[str, Any]:
    return asdict(memory, dict_factory=lambda items: {k: np.array(v).tolist() for k, v in items})
