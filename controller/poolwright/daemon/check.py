"""Trying each part of the daemon once, without writing."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from poolwright.control.controller import Controller
from poolwright.daemon.parts import Parts, live_parts
from poolwright.daemon.state import describe_state
from poolwright.errors import PoolwrightError
from poolwright.model.prices import mean_price
from poolwright.settings import Settings


@dataclass(frozen=True)
class Finding:
    part: str
    ok: bool
    lines: list[str]


def check(settings: Settings) -> Iterator[Finding]:
    """Wrong settings raise InputError."""
    Controller(settings)
    parts = live_parts(settings, dry_run=False)
    yield Finding("settings", True, [_summary(settings)])
    yield _tried("source", lambda: parts.source.check(time.time()))
    yield _tried("actuator", parts.actuator.check)
    if parts.prices:
        yield _tried("prices", lambda: _price(settings, parts))
    if store := parts.store:
        yield _tried("state", lambda: [describe_state(store.load())])


def _tried(part: str, attempt: Callable[[], list[str]]) -> Finding:
    try:
        return Finding(part, True, attempt())
    except PoolwrightError as error:
        return Finding(part, False, [str(error)])


def _summary(settings: Settings) -> str:
    shown = settings.control.model_dump(mode="json")
    return (
        f"policy {shown['policy']}, up to {settings.farm.servers} servers, a decision every "
        f"{shown['epoch']}, from {settings.source.kind} to {settings.actuator.kind}"
    )


def _price(settings: Settings, parts: Parts) -> list[str]:
    assert parts.prices
    now, epoch = time.time(), settings.control.epoch.total_seconds()
    price, whole = mean_price(parts.prices(), now, now + epoch, settings.energy.price_per_kwh)
    gaps = [] if whole else ["warning: prices do not cover it, so energy.price_per_kwh stands in"]
    return [f"{price:.4g} per kWh over the next epoch", *gaps]
