"""The settings that `init` measures from the last week of a pool's metrics.

A preset's own queries come first. The pool's history then gives the job length, the peak, and the
boot time as jobs really met it.
"""

import math
from contextlib import suppress

import numpy as np

from poolwright.discovery.settings_file import Line
from poolwright.durations import format_duration, parse_duration
from poolwright.errors import DependencyError
from poolwright.replay.real.boot_time import measured_boot
from poolwright.replay.real.history import fetch_past, gauges_of, measured_length
from poolwright.settings import Settings
from poolwright.settings.load import changed
from poolwright.settings.presets.base import matcher
from poolwright.settings.presets.table import PRESETS
from poolwright.sources.base import Progress
from poolwright.sources.prometheus_api import PrometheusApi
from poolwright.sources.series.removals import pod_name_pattern

_WEEK = 7 * 86400
_HEADROOM = 2  # farm.servers, as a multiple of the peak
_FEWEST_SERVERS = 10


def measure(settings: Settings, now: float, progress: Progress) -> tuple[dict[str, Line], float]:
    """The measured settings by dotted key, and the seconds of history that there were."""
    found = _from_queries(settings, now)
    past = fetch_past(settings, now - _WEEK, now, progress)
    if length := measured_length(past):
        how = "measured: jobs running, over jobs a second"
        found["farm.mean_job_length"] = _duration(length), how
    if measured_slots := found.get("farm.slots_per_server"):
        settings = changed(settings, {"farm.slots_per_server": measured_slots[0]})
    if settings.pool and (boot := measured_boot(settings, gauges_of(settings, past))):
        # The platform's own figure is more precise, but it may time only a part of the boot.
        stated, _ = found.get("farm.boot_time", (None, ""))
        if not stated or abs(parse_duration(stated).total_seconds() - boot) > past.step:
            how = "measured: how long waiting jobs took to get servers"
            found["farm.boot_time"] = _duration(boot), how
    gauges = [sum(past.busy.values()) / settings.farm.slots_per_server, *past.servers.values()]
    if peak := math.ceil(max(np.nan_to_num(gauge).max() for gauge in gauges)):
        most = max(_HEADROOM * peak, _FEWEST_SERVERS)
        how = f"the most that may run; the measured peak is {peak}"
        found.setdefault("farm.servers", (str(most), how))
    return found, float(past.covered_seconds.sum())


def _from_queries(settings: Settings, now: float) -> dict[str, Line]:
    preset, api = settings.preset, PrometheusApi(settings)
    queries = PRESETS[preset.name].measures(preset) if preset.name else {}
    if settings.actuator.target and "farm.boot_time" not in queries:
        queries["farm.boot_time"] = _pod_boot_time(settings)
    found: dict[str, Line] = {}
    for key, query in queries.items():
        with suppress(DependencyError):  # If a week is too much for the server, the user is asked.
            value = api.value(query, now, key) or 0
            if 0.5 <= value < 86400:  # Anything else, NaN included, is no real measurement.
                text = _duration(value) if key.endswith("_time") else str(max(round(value), 1))
                how = "the platform's own limit" if key == "farm.servers" else "measured"
                found[key] = text, how
    return found


def _pod_boot_time(settings: Settings) -> str:
    """PromQL for the median time from a pod's creation until it is ready, by kube-state-metrics."""
    pods = matcher("pod", pod_name_pattern(settings), "=~")
    if namespace := settings.actuator.namespace:
        pods += f",{matcher('namespace', namespace)}"
    ready, created = (
        f"min by (namespace, pod) (min_over_time({name}{{{pods}}}[7d]))"
        for name in ("kube_pod_status_ready_time", "kube_pod_created")
    )
    return f"quantile(0.5, {ready} - {created})"


def _duration(seconds: float) -> str:
    """An estimate is given to two significant digits."""
    unit = 60 if seconds >= 600 else 1
    return format_duration(max(float(f"{seconds / unit:.2g}") * unit, 0.001))
