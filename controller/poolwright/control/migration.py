"""Converts the snapshots of earlier releases to today's format.

First the numbers that have moved are put in their new places. Then a part that is new takes its
starting value, and a part that no longer exists is left out.
"""

import copy
from typing import Any

import numpy as np

from poolwright.settings.root import TWO_POOLS

Plain = dict[str, Any]


def upgraded(saved: Plain, part: str, fresh: Plain) -> Plain:
    """Convert the `controller` or `policy` of format 1 or 2. `fresh` gives the starting values."""
    memory = copy.deepcopy(saved[part])
    if part == "controller":
        if saved["format"] == 1:
            memory["sizes"] = [memory[f"{name}_servers"] for name in TWO_POOLS]
            memory["counts_arrivals"] = True
        memory["last_job_at"] = saved["policy"].get("last_arrival", fresh["last_job_at"])
    else:
        if saved["format"] == 1:
            _add_peaks(memory.get("forecast", memory))
        _move_job_count(memory)
        if "need" in memory:
            _add_features(memory["need"])
    return dict(_in_shape_of(fresh, memory))


def _add_peaks(forecast: Plain) -> None:
    """Format 1 had no outlier filter and no timer of silence. Both start from the mean levels."""
    peaks = np.array(forecast["smoothing"]["level"], dtype=float).max(axis=1).tolist()
    forecast["outliers"] = {"peak": peaks}
    forecast["silence"] = {"seconds": [0 if peak > 0 else 1e9 for peak in peaks]}


def _move_job_count(memory: Plain) -> None:
    """Each policy used to count the jobs present in its own way, and now all keep `jobs`."""
    length = memory.get("length", {})
    if jobs := memory.get("jobs"):
        jobs |= {"busy": [jobs["busy"]], "variance": [jobs["variance"]]}
    elif jobs := memory.get("occupancy"):
        jobs["busy"] = [jobs[name] for name in TWO_POOLS]
        jobs["variance"] = [jobs[f"{name}_variance"] for name in TWO_POOLS]
        memory["jobs"] = jobs | {"complete": jobs["counted"]}
    elif length.get("counted_at", 0) > 0:
        memory["jobs"] = {"time": length["counted_at"], "busy": [0, length["busy"]]}


def _add_features(need: Plain) -> None:
    """The regression of one pool has two more features, which start with no weight."""
    regression, none, two = need["regression"], (0, 0), (0, 2)
    regression["weights"] = np.pad(regression["weights"], two).tolist()
    regression["curvature"] = np.pad(regression["curvature"], two).tolist()
    need["open"]["features"] = np.pad(need["open"]["features"], (none, two, none)).tolist()


def _in_shape_of(fresh: Any, old: Any) -> Any:
    if not isinstance(fresh, dict):
        return old
    return {
        name: _in_shape_of(value, old[name]) if name in old else value
        for name, value in fresh.items()
    }
