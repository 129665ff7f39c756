"""Telling apart pools of one name, in several namespaces, clusters or hubs.

A preset adds up every series that has the pool's name. The labels that say where a series comes
from show whether those are one pool: `init` writes them to `preset.labels`, and `check` fails
while a preset's series come from more than one place.
"""

import json
from collections.abc import Mapping, Sequence
from itertools import chain
from operator import attrgetter

from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.settings.presets.base import NAMESPACE_LABELS, Preset, namespace_in
from poolwright.settings.presets.table import PRESETS, preset_defaults
from poolwright.sources.prometheus_api import PrometheusApi
from poolwright.sources.series.promql import selectors_in

Labels = Mapping[str, str]

# These labels are pinned whenever a series has them, since a pool of the same name may come later.
_PLACES = (
    *("cluster", "cluster_name", "k8s_cluster_name"),
    *(*NAMESPACE_LABELS, "k8s_namespace_name"),
)
# These change with the scrape configuration, so they are pinned only to tell two series apart.
_TIE_BREAKERS = (
    *("kubernetes_namespace", "rabbitmq_cluster", "env", "environment", "region", "datacenter"),
    *("hub", "release", "service", "job", "prometheus"),
)
_GAUGES = ("source.busy", "source.waiting", "source.servers")
_MOST_SHOWN = 5


def find_series(api: PrometheusApi, now: float, preset: Preset, selector: str) -> list[Labels]:
    """The labels of each series that name a pool or a place."""
    names = (*preset.key_labels.values(), *_PLACES, *_tie_breakers(preset))
    found = api.instant(f"count by ({','.join(names)}) ({selector})", now)
    return [samples.series.labels for samples in found]


def place_labels(series: Sequence[Labels], preset: Preset) -> list[str]:
    """The labels to pin, so that series from different places are never added up."""

    def count(names: list[str]) -> int:
        return len({tuple(map(labels.get, names)) for labels in series})

    names = [name for name in _PLACES if any(name in labels for labels in series)]
    for name in _tie_breakers(preset):
        if count([*names, name]) > count(names):
            names.append(name)
    return names


def mixing(settings: Settings, now: float) -> list[str]:
    """Lines that say why the preset may read another pool's series, or none if it does not."""
    if not settings.preset.name or settings.source.kind != "prometheus":
        return []
    preset, api = PRESETS[settings.preset.name], PrometheusApi(settings)
    defaults = preset_defaults(settings.preset, {"actuator.namespace": settings.actuator.namespace})
    # A query of the user's own may add up whatever it likes.
    queries = [
        query for key in _GAUGES if (query := attrgetter(key)(settings)) == defaults.get(key)
    ]
    for selector in chain.from_iterable(map(selectors_in, filter(None, queries))):
        try:
            series = find_series(api, now, preset, str(selector))
        except DependencyError:
            return []  # The check of the source reports this.
        names = place_labels(series, preset)
        places = sorted({_as_yaml(names, labels) for labels in series})
        if len(places) > 1:
            return [
                f"{selector.name} comes from {len(places)} places, which must not be added up. "
                "Set preset.labels to the one that is yours:",
                *(f"  {place}" for place in places[:_MOST_SHOWN]),
            ]
        theirs, ours = namespace_in(series[0]) if series else None, settings.actuator.namespace
        is_chosen = namespace_in(settings.preset.labels) or not preset.shows_namespace
        if theirs and ours and theirs != ours and not is_chosen:
            return [
                f"{selector.name} comes from the namespace {theirs!r}, and not {ours!r}. "
                f"If these series are the pool's, set preset.labels to {places[0]}"
            ]
    return []


def _tie_breakers(preset: Preset) -> tuple[str, ...]:
    return (*_TIE_BREAKERS, "instance") if preset.one_exporter else _TIE_BREAKERS


def _as_yaml(names: Sequence[str], labels: Labels) -> str:
    pairs = (f"{name}: {json.dumps(labels.get(name, ''))}" for name in names)
    return f"{{{', '.join(pairs)}}}"
