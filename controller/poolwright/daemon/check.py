"""`poolwright check`: tries each part of the daemon once, without writing."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from poolwright.control.controller import Controller
from poolwright.daemon.advice import advice
from poolwright.daemon.build import live_parts, why_the_pool_is_unread
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.storage.base import StateStore
from poolwright.daemon.storage.format import parse_state
from poolwright.errors import DependencyError, PoolwrightError
from poolwright.model.prices import Prices, mean_price
from poolwright.settings import Settings
from poolwright.settings.load import changed


@dataclass(frozen=True)
class Finding:
    part: str
    ok: bool
    lines: list[str]


def check(settings: Settings, *, dry_run: bool = False) -> Iterator[Finding]:
    """Wrong settings raise InputError."""
    Controller(settings)  # this fails if the policy does not fit the farm
    unread = why_the_pool_is_unread(settings) if dry_run else None
    tried = changed(settings, {"actuator.kind": "mock"}) if unread else settings
    parts = live_parts(tried, dry_run=dry_run)
    warnings = [f"warning: {warning}" for warning in advice(settings)]
    yield Finding("settings", True, [_summary(settings), *warnings])
    yield _tried("source", lambda: parts.source.check(time.time()))
    if unread:
        warning = f"warning: a dry run works without the real pool, but control does not. {unread}"
        yield Finding("actuator", True, [warning])
    else:
        yield _tried("actuator", lambda: _actuator(parts))
    if prices := parts.prices:
        yield _tried("prices", lambda: _price(settings, prices()))
    if store := parts.store:
        yield _tried("state", lambda: _state(store))
    if parts.leadership:
        yield _tried("lease", parts.leadership.check)


def _tried(part: str, attempt: Callable[[], list[str]]) -> Finding:
    try:
        return Finding(part, True, attempt())
    except PoolwrightError as error:
        return Finding(part, False, str(error).splitlines())


def _summary(settings: Settings) -> str:
    shown = settings.control.model_dump(mode="json")
    return (
        f"policy {shown['policy']}, up to {settings.farm.servers} servers, a decision every "
        f"{shown['epoch']}, from {settings.source.kind} to {settings.actuator.kind}"
    )


def _price(settings: Settings, prices: Prices) -> list[str]:
    now, epoch = time.time(), settings.control.epoch.total_seconds()
    price, whole = mean_price(prices, now, now + epoch, settings.energy.price_per_kwh)
    gaps = [] if whole else ["warning: prices do not cover it, so energy.price_per_kwh stands in"]
    return [f"{price:.4g} per kWh over the next epoch", *gaps]


def _actuator(parts: Parts) -> list[str]:
    busy_pods = None
    with suppress(DependencyError):  # the source's own finding has said why
        busy_pods = parts.source.read(time.time()).busy_pods
    parts.actuator.note_busy_pods(busy_pods)
    lines = parts.actuator.check()
    if problems := parts.actuator.read().problems:
        raise PoolwrightError("\n".join([*map(str, problems), *lines]))
    return lines


def _state(store: StateStore) -> list[str]:
    store.check()
    if (document := store.load()) is None:
        return ["none saved yet"]
    return [f"saved in mode {parse_state(document).mode}, {len(document):,} bytes"]
