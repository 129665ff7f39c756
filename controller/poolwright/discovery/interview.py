"""The steps of `poolwright init`: choose a pool, measure what can be measured, ask for the rest.

A setting is taken from `--set` if it is there, else from a measurement, else from an answer.
Without a terminal nothing is asked, and each default is written with a comment that says so.
"""

import os
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from poolwright.discovery.measure import measure
from poolwright.discovery.pools import TWO_POOLS, FoundPool, find_pools, without_brokers
from poolwright.discovery.settings_file import Line, render
from poolwright.errors import InputError
from poolwright.kubernetes.targets import pool_targets
from poolwright.settings import Settings
from poolwright.settings.endpoint import EndpointSettings
from poolwright.settings.load import load_settings, parse_assignment
from poolwright.settings.presets.section import OWN_KEYS
from poolwright.sources.base import Progress
from poolwright.sources.prometheus_api import PrometheusApi

Ask = Callable[[str, str], str]  # It takes a question and its default, and returns the answer.


class _Question(NamedTuple):
    text: str
    default: str
    comment: str = "assumed; please correct it"  # It is written beside the default.


_MOST_LISTED = 30
_SECRETS = ("bearer_token", "password", "headers")
_ONE_POOL_QUERIES = ("arrivals", "started", "finished", "busy")
_COST = _Question(
    "What does one server cost an hour?", "1", "assumed, so that money is in server-hours"
)
_BOOT = _Question("How long until a new server can take a job?", "1m")
_LENGTH = _Question("How long does a job run, on average?", "2h30m")
_MOST = _Question("What is the most servers that may run?", "100", "the most that may run; assumed")
_PER_NODE = _Question(
    "How many servers, such as users' seats, fit on one node? "
    "Give 1 if a server is slow to start even on a running node",
    "1",
    "assumed; nodes are paid for whole, so please correct it",
)
_NODE_BOOT = _Question("How long until a new node can take a job?", "5m", "a node's; assumed")
_NODE_COST = _COST._replace(text=f"{_COST.text} Divide a node's price by its servers")
_WAIT = _Question(
    "How long may a job wait? 95% of jobs are to start within that", "30s", "for 95% of jobs"
)
_TARGET = _Question("The workers, such as deployment/workers", "")
_OBJECTIVES = ("pool.goal", "pool.wait_cost_per_hour")
_ONE_POOL_FOOTER = """\
# A waiting job is taken to cost 20 times what a slot does. To correct that, add one of these lines.
# pool: {goal: {share: 0.95, within: 30s}}
# pool: {wait_cost_per_hour: 20}"""
_REFUSING_FOOTER = """\
# To say what it costs to turn a job away, add this line.
# pool: {cost_per_refusal: 1}"""
_TARGET_FOOTER = """
# To take control, name the workers.
# actuator: {kind: kubernetes, target: deployment/NAME}"""
_TWO_POOL_FOOTER = "# Fees and penalties are the defaults; set yours under `premium:` and `basic:`."


class Interview:
    """Gathers settings. Those that the user gave with --set are never changed or asked for."""

    def __init__(self, url: str | None, assignments: Sequence[str], ask: Ask | None) -> None:
        self._ask, self.now = ask, time.time()
        self._assignments, self._given = assignments, dict(map(parse_assignment, assignments))
        url = url or self._given.get("source.url") or os.environ.get("POOLWRIGHT_SOURCE__URL")
        if ask and not url:
            url = ask("The URL of your Prometheus", "").strip()
        if not url:
            raise InputError("give the URL of your Prometheus: poolwright init http://host:9090")
        url = url if "://" in url else f"http://{url}"
        self._lines: dict[str, Line] = {"source.kind": ("prometheus", ""), "source.url": (url, "")}
        self.notes: list[str] = []

    def settings(self) -> Settings:
        settings = self._loaded(self._assignments)
        if settings.actuator.target:
            pool_targets(settings)  # It refuses a target that the daemon would refuse.
        return settings

    def _loaded(self, assignments: Sequence[str]) -> Settings:
        return load_settings(None, assignments, {key: line[0] for key, line in self._lines.items()})

    def choose_pool(self, platform: str | None, name: str | None) -> str:
        """Returns what was chosen, in words."""
        if "preset.name" not in self._given and not platform:
            if any(f"source.{key}" in self._given for key in _ONE_POOL_QUERIES):
                self._lines["pool.when_full"] = "wait", "or refuse"
                return "one pool, from your queries"
            if any(key.endswith("_arrivals") for key in self._given):
                return "two pools, from your queries"
        pool = self._choose(self._candidates(platform or self._given.get("preset.name"), name))
        self._lines |= {key: (value, "") for key, value in pool.settings.items()}
        if pool.namespace:
            self._lines["actuator.namespace"] = pool.namespace, ""
        if pool.platform in ("rabbitmq", "celery"):
            self._question("actuator.target", _TARGET)
        return str(pool)

    def measure(self, progress: Progress) -> float:
        """Returns the seconds of history that there were to measure."""
        measured, covered_seconds = measure(self.settings(), self.now, progress)
        self._lines |= measured
        return covered_seconds

    def finish(self) -> str:
        """Asks for what is still unknown, and returns the file."""
        pool = self.settings().pool
        self._question("farm.servers", _MOST if pool else _MOST._replace(default="1000"))
        shares_nodes = self._ask_about_nodes()
        self._question("farm.boot_time", _NODE_BOOT if shares_nodes else _BOOT)
        if pool:
            self._question("farm.server_cost_per_hour", _NODE_COST if shares_nodes else _COST)
            has_objective = any(key.startswith(_OBJECTIVES) for key in self._given)
            if self._ask and pool.when_full == "wait" and not has_objective:
                self._question("pool.goal.within", _WAIT)
            footer = _ONE_POOL_FOOTER if pool.when_full == "wait" else _REFUSING_FOOTER
            if any(key.startswith("pool.") for key in self._given | self._lines):
                footer = ""  # A second `pool:` would be an error.
            actuator = self.settings().actuator
            if actuator.kind != "agones" and not actuator.target:
                footer += _TARGET_FOOTER
        else:
            self._question("farm.mean_job_length", _LENGTH)
            self._lines["control.policy"] = "lookahead", "plans ahead for the boot time"
            self._lines["control.epoch"] = "1m", "time between decisions"
            footer = _TWO_POOL_FOOTER
        self.settings()  # No file is written that would not load.
        return render(self._without_secrets(), footer)

    def _ask_about_nodes(self) -> bool:
        """Returns whether the servers share nodes, as a hub's nearly always do."""
        is_hub = self.settings().preset.name == "jupyterhub"
        if self.settings().single_use and (self._ask or is_hub):
            self._question("farm.servers_per_node", _PER_NODE)
        shares_nodes = self.settings().farm.servers_per_node > 1
        if shares_nodes and not is_hub:
            self._lines.pop("farm.boot_time", None)  # What was measured is a pod's boot.
        return shares_nodes

    def _candidates(self, platform: str | None, name: str | None) -> list[FoundPool]:
        if platform not in (None, TWO_POOLS, *OWN_KEYS):
            raise InputError(f"--preset must be one of {', '.join(OWN_KEYS)} or {TWO_POOLS}")
        # Only the connection's settings, as the others may need the preset that is not chosen yet.
        connection = {f"source.{key}" for key in EndpointSettings.model_fields}
        assignments = [f"{key}={self._given[key] or ''}" for key in connection & self._given.keys()]
        found = find_pools(PrometheusApi(self._loaded(assignments)), self.now)
        wanted = [
            pool
            for pool in found
            if platform in (None, pool.platform) and name in (None, pool.name)
            if self._agrees_with_flags(pool)
        ]
        namespace = self._given.get("actuator.namespace")
        in_namespace = [pool for pool in wanted if namespace and pool.namespace == namespace]
        if wanted:
            return without_brokers(in_namespace or wanted)
        if found:
            raise InputError(f"this Prometheus has no such pool; it has:\n{_listed(found)}")
        raise InputError(
            f"this Prometheus has no metrics of {', '.join(OWN_KEYS)} or jobs_arrived_total just "
            "now. Turn on your platform's metrics (RabbitMQ's must be those of each queue), or "
            "give a gauge of running jobs: --set 'source.busy=sum(my_jobs_running)'"
        )

    def _agrees_with_flags(self, pool: FoundPool) -> bool:
        settings = {"preset.vhost": "/"} | pool.settings  # A pool leaves out the default vhost.
        return all(self._given.get(key, value) == value for key, value in settings.items())

    def _choose(self, pools: list[FoundPool]) -> FoundPool:
        if len(pools) == 1:
            return pools[0]
        if not self._ask:
            cure = "choose one with --preset and --name"
            if any("preset.vhost" in pool.settings for pool in pools):
                cure += ", and --set preset.vhost=VHOST"
            if len({(pool.platform, pool.name) for pool in pools}) < len(pools):
                cure += ", and --set preset.labels.LABEL=VALUE for a label in brackets"
            raise InputError(f"this Prometheus has several pools; {cure}:\n{_listed(pools)}")
        question = f"{_listed(pools)}\nWhich pool? Give its number or its name"
        while True:
            answer = self._ask(question, "1")
            numbered = [pool for number, pool in enumerate(pools, 1) if answer == str(number)]
            meant = numbered or [pool for pool in pools if answer == (pool.name or pool.platform)]
            if len(meant) == 1:
                return meant[0]
            question = f"That is {'several' if meant else 'none'} of them. Give the pool's number"

    def _question(self, key: str, about: _Question) -> None:
        """Asks for a setting that is still unknown, until the answer is valid."""
        question, default, comment = about
        while key not in self._given and key not in self._lines:
            answer = self._ask(question, default).strip() if self._ask else default
            if not answer:
                return
            self._lines[key] = answer, comment if answer == default else ""
            try:
                self.settings()
            except InputError as error:
                if answer == default:
                    raise
                del self._lines[key]
                question = f"{error}\n{question.splitlines()[-1]}"

    def _without_secrets(self) -> dict[str, Line]:
        lines = self._lines | {key: (value, "") for key, value in self._given.items()}
        for key in [key for key in lines if set(key.split(".")) & set(_SECRETS)]:
            del lines[key]
            self._left_out(key)
        for section in ("source", "actuator"):
            url = urlsplit(lines.get(f"{section}.url", ("", ""))[0] or "")
            if url.password:
                address = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
                lines[f"{section}.url"] = address, ""
                lines[f"{section}.username"] = unquote(url.username or ""), ""
                self._left_out(f"{section}.password")
        return lines

    def _left_out(self, key: str) -> None:
        variable = "POOLWRIGHT_" + key.upper().replace(".", "__")
        self.notes.append(f"{key} is a secret and is not in the file; give it as {variable}")


def _listed(pools: list[FoundPool]) -> str:
    lines = [f"{number:>4}. {pool}" for number, pool in enumerate(pools[:_MOST_LISTED], 1)]
    more = len(pools) - len(lines)
    return "\n".join([*lines, f"      and {more:,} more"] if more else lines)
