"""The policies and rivals that a replay can run, and their settings in words."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from poolwright.durations import format_duration
from poolwright.errors import InputError
from poolwright.policies.table import ONE_POOL_POLICIES, POLICIES
from poolwright.replay.rivals.one_pool import ALWAYS_ON, POOL_RIVALS, PoolRival
from poolwright.replay.rivals.rules import STOCK_PERIOD, Knobs, PoolKnobs
from poolwright.replay.rivals.two_pools import RIVALS, Rival, period_of
from poolwright.replay.simulator.scalers import ControllerScaler, GivenSizes, Scaler
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings import Settings
from poolwright.settings.load import changed
from poolwright.traces.files.names import counted, quoted

MINUTE_LOOKAHEAD, MINUTE = "lookahead-1m", 60.0  # what we advise for two pools


class Entrant(NamedTuple):
    """One of our policies, or a rival, with all that it takes to run it."""

    name: str
    knobs: Knobs | None = None  # None for our own policies
    changes: Mapping[str, object] | None = None  # to the settings, for one point of our curve

    def scaler(self, scenario: Scenario) -> Scaler:
        name, knobs = self.name, self.knobs
        if knobs is None:
            changes = {**(self.changes or {}), **policy_settings(name)}
            own_scenario = replace(scenario, settings=changed(scenario.settings, changes))
            return ControllerScaler(own_scenario, own_scenario.settings.control.policy)
        if not scenario.settings.pool:
            return Rival(scenario, name, knobs)
        if name == ALWAYS_ON:
            return GivenSizes(repeat(scenario.settings.farm.servers), period_of(scenario, name))
        return PoolRival(scenario, PoolKnobs(**knobs))


def rival_names(settings: Settings) -> tuple[str, ...]:
    return (*POOL_RIVALS, ALWAYS_ON) if settings.pool else RIVALS


def policy_names(settings: Settings, text: str | None) -> list[str]:
    """Parse the text of `--policy a,b`. Without the flag, every policy and rival is replayed."""
    ours = [*ONE_POOL_POLICIES] if settings.pool else [*POLICIES, MINUTE_LOOKAHEAD]
    known = list(dict.fromkeys([*ours, *rival_names(settings)]))
    if text is None:
        is_already_short = settings.control.epoch.total_seconds() <= MINUTE
        return [name for name in known if not (is_already_short and name == MINUTE_LOOKAHEAD)]
    names = list(dict.fromkeys(name.strip().lower() for name in text.strip(", ").split(",")))
    for name in names:
        if name not in known:
            farm = "one pool" if settings.pool else "two pools"
            raise InputError(
                f"--policy {quoted(name)} is unknown for {farm}; choose from {', '.join(known)}"
            )
    return names


def policy_settings(policy: str) -> dict[str, str]:
    """The settings that select one of our policies."""
    if policy == MINUTE_LOOKAHEAD:
        return {"control.policy": "lookahead", "control.epoch": format_duration(MINUTE)}
    return {"control.policy": policy}


def describe_setting(scenario: Scenario, entrant: Entrant) -> str:
    """A rival's knobs in words, or the `--set` that gives a point of our curve."""
    knobs = entrant.knobs
    if knobs is None:
        ((key, value),) = (entrant.changes or price_change(scenario, 1)).items()
        return f"{key}={value:.10g}" + (" (as now)" if entrant.changes is None else "")
    parts = [f"{knobs['servers']:,.0f} servers"] if "servers" in knobs else []
    if "target" in knobs:
        parts.append(f"target {100 * knobs['target']:.5g}%, tolerance {knobs['tolerance']:.0%}")
    has_only_spares = "spare" in knobs and not parts  # then even 0 spares are worth saying
    if knobs.get("spare") or has_only_spares:
        spares = counted(int(knobs["spare"]), "spare" if scenario.settings.pool else "spare slot")
        share = f" or {knobs['share']:.0%} of the busy servers" if knobs.get("share") else ""
        parts.append(spares + share)
    if knobs.get("window"):
        parts.append(f"shrinking after {format_duration(knobs['window'])}")
    if knobs.get("waiting_weight", 1) < 1:
        parts.append(f"a waiting job counted as {knobs['waiting_weight']:g}")
    if knobs.get("least"):
        parts.append(f"at least {knobs['least']:,.0f}")
    if knobs.get("day_extra"):
        opens, closes = knobs["day_from"], (knobs["day_from"] + knobs["day_hours"]) % 24
        when = f"from {opens:02.0f}:00 to {closes:02.0f}:00"
        days = "every day" if knobs["weekends"] else "on weekdays"
        parts.append(f"{knobs['day_extra']:,.0f} more {when} {days}")
    return ", ".join(parts)


def decision_period(scenario: Scenario, name: str) -> float:
    """Seconds between the regular decisions of a policy or a rival."""
    if name in POOL_RIVALS:
        return STOCK_PERIOD
    return MINUTE if name == MINUTE_LOOKAHEAD else period_of(scenario, name)


def price_change(scenario: Scenario, factor: float) -> dict[str, object]:
    """The change of settings that makes lateness `factor` times as dear, or as rare."""

    def rounded(value: float) -> float:
        return value if factor == 1 else float(f"{value:.2g}")  # a new value must be easy to type

    terms = scenario.terms
    if terms.goal_share is not None:
        odds = terms.allowed_late_share / terms.goal_share / factor
        late = rounded(odds / (1 + odds))
        return {"pool.goal.share": min(max(round(1 - late, 12), 0.01), 1 - 1e-9)}
    if terms.refuses:
        return {"pool.cost_per_refusal": rounded(terms.penalties[0] * factor)}
    return {"pool.wait_cost_per_hour": rounded(terms.wait_cost_per_hour * factor)}
