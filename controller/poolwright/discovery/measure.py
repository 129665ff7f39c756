"""Settings that the last week of a pool's metrics shows."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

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

_WEEK = 7 * 86400
_HEADROOM = 2  # farm.servers, as a multiple of the peak
_FEWEST_SERVERS = 10


class Measured(NamedTuple):
    covered_seconds: float
    settings: dict[str, tuple[str, str]]  # a value, and how it was found


def measure(settings: Settings, now: float, progress: Progress) -> Measured:
    found = _from_queries(settings, now)
    past = fetch_past(settings, now - _WEEK, now, progress)
    if length := measured_length(past):
        how = "measured: jobs running, over jobs a second"
        found["farm.mean_job_length"] = _duration(length), how
    slots = int(found.get("farm.slots_per_server", (settings.farm.slots_per_server,))[0])
    pool = changed(settings, {"farm.slots_per_server": slots})
    if settings.pool and (boot := measured_boot(pool, gauges_of(settings, past))):
        # The platform's own figure is the finer, but it may time only a part of the boot.
        own = found.get("farm.boot_time")
        if not own or abs(parse_duration(own[0]).total_seconds() - boot) > past.step:
            found["farm.boot_time"] = (
                _duration(boot),
                "measured: how long waiting jobs took to get servers",
            )
    gauges = [sum(past.busy.values()) / slots, *past.servers.values()]
    if peak := math.ceil(max(np.nan_to_num(each).max() for each in gauges)):
        most = max(_HEADROOM * peak, _FEWEST_SERVERS)
        how = f"the most that may run; the measured peak is {peak}"
        found.setdefault("farm.servers", (str(most), how))
    return Measured(float(past.covered_seconds.sum()), found)


def _from_queries(settings: Settings, now: float) -> dict[str, tuple[str, str]]:
    preset, api = settings.preset, PrometheusApi(settings)
    queries = PRESETS[preset.name].measures(preset) if preset.name else {}
    if settings.actuator.target and "farm.boot_time" not in queries:
        workload = settings.actuator.target.rpartition("/")[2]
        queries["farm.boot_time"] = _pod_boot_time(workload, settings.actuator.namespace)
    found = {}
    for key, query in queries.items():
        with suppress(DependencyError):  # a week may be too much for the server; then we ask
            if 0.5 <= (value := api.value(query, now, key) or 0) < 86400:
                text = _duration(value) if key.endswith("_time") else str(max(round(value), 1))
                found[key] = (
                    text,
                    "the platform's own limit" if key == "farm.servers" else "measured",
                )
    return found


def _pod_boot_time(workload: str, namespace: str | None) -> str:
    """PromQL for the median time from a pod's creation until it is ready, by kube-state-metrics."""
    pods = matcher("pod", f"{re.escape(workload)}(-[a-z0-9]+){{1,2}}", "=~")
    if namespace:
        pods += f",{matcher('namespace', namespace)}"
    ready, created = (
        f"min by (namespace, pod) (min_over_time({name}{{{pods}}}[7d]))"
        for name in ("kube_pod_status_ready_time", "kube_pod_created")
    )
    return f"quantile(0.5, {ready} - {created})"


def _duration(seconds: float) -> str:
    """To two digits, as it is an estimate."""
    unit = 60 if seconds >= 600 else 1
    return format_duration(max(float(f"{seconds / unit:.2g}") * unit, 0.001))
