"""Replay's model of the HPA, and the KEDA recipe, against the real HPA."""

import re
import time

import yaml
from prometheus_client.parser import text_string_to_metric_families

from poolwright.replay.rivals.rules import PoolKnobs, stabilised, wanted_total
from tests.benchmarks.hpa_step_limit import stabilised_with_step_limit
from tests.support.daemon import Daemon
from tests.support.environment import ROOT
from tests.support.kube_hpa import RealHpa
from tests.support.web import Web

WINDOW = 2  # seconds
WAIT = None  # for half of the window
# Running jobs, at a target of 0.5 for each server, from a pool of 10.
LOADS = [
    *(7, 10),  # growth
    *(10.9, 9.1, 11.1),  # just inside the tolerance on both sides, then just outside it
    *(8, WAIT, 6, WAIT, 4, WAIT, 4, WAIT, 4),  # down, as each recommendation leaves the window
    *(4.5, 1, WAIT, WAIT, 1),
]
LEAP = [15, 1, 1, 1]  # to 30 servers from 2, and the load is gone at once


def assert_the_model_agrees(hpa, loads, stabilise):
    """The time of a decision is known only roughly, so the model runs with the shortest and with
    the longest window that the HPA may have had. Nearly always the two agree."""
    shortest, longest, sizes = [], [], []
    for load in loads:
        if load is WAIT:
            time.sleep(WINDOW / 2)
            continue
        before, after, earliest, latest = hpa.step(load=load)
        wanted, doubt = wanted_total(PoolKnobs(target=0.5), load, 0, before), latest - earliest
        least = stabilise(shortest, earliest, WINDOW - doubt, wanted, before)
        most = stabilise(longest, latest, WINDOW + doubt, wanted, before)
        assert least <= after <= most, (load, sizes)
        sizes.append(after)
    return sizes


def test_the_model_picks_the_sizes_of_the_real_hpa_but_for_its_limit_on_a_step_up(cluster):
    cluster.add("deployments", "workers", 10)
    with RealHpa(cluster, {"load": 0.5}, WINDOW) as hpa:
        sizes = assert_the_model_agrees(hpa, LOADS, stabilised)
        assert (sizes[:3], sizes[-1]) == ([14, 20, 20], 2)
        assert assert_the_model_agrees(hpa, LEAP, stabilised_with_step_limit)[0] == 4


def trigger_value(page, metadata):
    """As KEDA's metrics-api scaler reads it: the first sample that the selector matches."""
    assert metadata["format"] == "prometheus"
    name, label, value = re.fullmatch(r'(\w+){(\w+)="(\w+)"}', metadata["valueLocation"]).groups()
    families = text_string_to_metric_families(page)
    samples = [each for family in families if family.name == name for each in family.samples]
    return next((each.value for each in samples if each.labels.get(label) == value), None)


def test_the_keda_recipe_makes_our_size_a_floor(cluster, tmp_path):
    recipe = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/platforms/keda.md").read_text(), re.S)
    (trigger,) = yaml.safe_load(recipe[1])["spec"]["triggers"]
    metadata = trigger["metadata"]
    assert trigger["metricType"] == "AverageValue"
    path = metadata["url"].removeprefix("http://poolwright.farm.svc:9478")
    settings = {"pool.min_servers": 7, "source.busy": "busy", "control.epoch": "1s"}
    with (
        Web("busy 0\n") as source,
        Daemon(tmp_path, settings | {"source.url": source.url}, "--dry-run") as daemon,
    ):
        ours = daemon.until(lambda: trigger_value(daemon.get(path).text, metadata))

    cluster.add("deployments", "workers", 4)
    with RealHpa(cluster, {"queue": 1, "ours": metadata["targetValue"]}, 0) as hpa:
        script = [(1, ours), (12, ours), (1, None), (20, None), (1, ours)]
        sizes = [hpa.step(queue=queue, ours=floor).after for queue, floor in script]
    assert sizes == [7, 12, 12, 20, 7]
