"""Whether a ScaledPool may run, and with which settings.

Whoever writes a spec must gain nothing by it, so every check here is made on the final settings,
after the defaults and the preset have been applied.
"""

from collections.abc import Mapping
from datetime import timedelta
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic import SecretStr

from poolwright.daemon.advice import advice
from poolwright.durations import format_duration
from poolwright.errors import InputError
from poolwright.kubernetes.targets import BUILT_IN, Target, pool_targets
from poolwright.operator.defaults import Tree, over_defaults
from poolwright.operator.resource import DRY_RUN_KEYS, ScaledPool, spec_keys
from poolwright.settings import Settings
from poolwright.settings.load import changed, from_tree

# This header tells a webhook who is calling. It also keeps an allowed URL from passing the operator
# on to another, because a request with a custom header never follows a redirect.
POOL_HEADER = "Poolwright-Scaled-Pool"
# These limits bound the work of one pool. A hung call holds a thread until its timeout, and a
# decision prices every tariff step within its epoch and boot time. Where the operator's own
# setting is longer, that is the limit.
_LONGEST = {
    "source.timeout": timedelta(minutes=1),
    "actuator.timeout": timedelta(minutes=1),
    "control.epoch": timedelta(days=1),
    "farm.boot_time": timedelta(days=1),
}
_MOST_SLOTS_OF_A_SLOW_SEARCH = 100


class Admitted(NamedTuple):
    settings: Settings
    dry_run: bool
    target: str  # as the status shows it
    claims: tuple[str, ...]  # a unique name for each thing that it resizes, to find conflicts
    warnings: tuple[str, ...]  # of settings that are valid, and probably not what was meant


class Refusal(NamedTuple):
    reason: str  # one word in CamelCase, as a condition has
    message: str


class _NotAllowedError(InputError):
    """The spec is valid, and asks for more than the operator's release allows."""


class Admission:
    """`given` is the operator's settings as they were written, and `release` the same, checked."""

    def __init__(self, given: Mapping[str, Any], release: Settings, namespace: str) -> None:
        self._given, self._release, self._rules = given, release, release.operator
        # The chart gives the operator's Deployment the name of its Lease.
        self._itself = f"{namespace}/deployments.apps/{release.leader.lease}"

    def review(self, pool: ScaledPool) -> Admitted | Refusal:
        try:
            return self._admit(pool)
        except InputError as error:
            reason = "NotAllowed" if isinstance(error, _NotAllowedError) else "InvalidSpec"
            return Refusal(reason, str(error))

    def _admit(self, pool: ScaledPool) -> Admitted:
        spec = _sections(pool.spec)
        if spec.get("actuator", {}).get("namespace") not in (None, pool.namespace):
            raise _NotAllowedError(
                "actuator.namespace: a ScaledPool resizes only what is in its own namespace; "
                "remove the key, or create the ScaledPool beside its target"
            )
        tree = over_defaults(spec, self._given)
        tree["actuator"]["namespace"] = pool.namespace
        asked = from_tree(tree)
        self._require_allowed_urls(asked)
        self._require_modest_work(asked)
        target, claims = self._targets(asked, pool.namespace)

        warnings = self._slow_down(tree, asked)
        warnings += advice(changed(asked, {"state.config_map": pool.state_name}))
        for name, section in (("source", asked.source), ("actuator", asked.actuator)):
            headers = section.headers | {POOL_HEADER: SecretStr(str(pool))}
            tree.setdefault(name, {})["headers"] = headers
        dry_run = self._rules.dry_run or pool.asks_for_dry_run
        return Admitted(from_tree(tree), dry_run, target, claims, tuple(warnings))

    def _require_allowed_urls(self, asked: Settings) -> None:
        """Whole texts are compared, which leaves no room for `..`, a user name or a longer host."""
        release, rules = self._release, self._rules
        for key, url, own, listed in (
            ("source", asked.source.url, release.source.url, "source_urls"),
            ("actuator", asked.actuator.url, release.actuator.url, "webhook_urls"),
        ):
            # The message shows no URL: the operator's may hold a secret.
            if url not in (None, own, *getattr(rules, listed)):
                raise _NotAllowedError(
                    f"{key}.url is not a URL that the operator allows; leave it out to use the "
                    f"operator's own, or have it added, letter for letter, to operator.{listed}"
                )
        if not asked.source.url:
            raise InputError("source.url is not set, here or in the operator's settings")

    def _require_modest_work(self, asked: Settings) -> None:
        slots, most = asked.farm.servers * asked.farm.slots_per_server, self._rules.max_slots
        if slots > most:
            raise _NotAllowedError(
                f"farm.servers times farm.slots_per_server is {slots:,}, above the operator's "
                f"limit of {most:,}; lower it, or have operator.max_slots raised"
            )
        search = asked.control.search
        usual = ("global", self._release.control.search)
        if search not in usual and slots > _MOST_SLOTS_OF_A_SLOW_SEARCH:
            raise _NotAllowedError(
                f"control.search: {search} search of over {_MOST_SLOTS_OF_A_SLOW_SEARCH} slots "
                "would take time from the other pools; use global"
            )
        for key, usual_limit in _LONGEST.items():
            longest = max(usual_limit, attrgetter(key)(self._release))
            if attrgetter(key)(asked) > longest:
                raise _NotAllowedError(f"{key} must be at most {format_duration(longest)}")

    def _slow_down(self, tree: Tree, asked: Settings) -> list[str]:
        """Lengthen a poll or an epoch that is too short, and return a warning for each."""
        least, own, raised = self._rules.min_poll, self._release, []
        least = min(least, own.source.poll, own.control.epoch)
        for section, key in (("source", "poll"), ("control", "epoch")):
            if getattr(getattr(asked, section), key) < least:
                tree.setdefault(section, {})[key] = least
                raised.append(
                    f"{section}.{key} is raised to {format_duration(least)}, the least allowed"
                )
        return raised

    def _targets(self, asked: Settings, namespace: str) -> tuple[str, tuple[str, ...]]:
        actuator = asked.actuator
        if actuator.kind == "mock":
            return "none", ()
        if actuator.kind == "webhook":
            return "webhook", (f"webhook {actuator.url}",)
        if actuator.kind == "agones":  # the Fleet's autoscaler asks us, and we write nothing
            fleet = f"fleets.agones.dev/{asked.preset.fleet}"
            return fleet, (f"{namespace}/{fleet}",)
        targets = pool_targets(asked)
        claims = tuple(self._claim(target, actuator.field, namespace) for target in targets)
        return ",".join(map(str, targets)), claims

    def _claim(self, target: Target, size_field: str | None, namespace: str) -> str:
        """Other spellings of a custom type are refused, so two claims on one object are equal."""
        built_in = BUILT_IN.get(target.kind)
        kind = f"{built_in.plural}.{built_in.group}".rstrip(".") if built_in else target.kind
        wanted = f"{kind}:{size_field}" if size_field else kind
        if wanted not in self._rules.targets:
            raise _NotAllowedError(
                f"the operator may not resize {wanted}; use one of "
                f"{', '.join(self._rules.targets)}, or have it added to operator.targets"
            )
        claim = f"{namespace}/{kind}/{target.name}"
        if claim == self._itself:
            raise _NotAllowedError(f"{target} is the operator itself; name another target")
        return claim


def _sections(spec: Mapping[str, Any]) -> Tree:
    """The CRD holds a spec to the same keys, but the one installed may be of another release."""
    given = {name: value for name, value in spec.items() if value is not None}
    found = {name: value for name, value in given.items() if name not in DRY_RUN_KEYS}
    for name, section in found.items():
        if name not in spec_keys() or not isinstance(section, dict):
            raise _NotAllowedError(f"{name[:100]} is not a section of a ScaledPool; remove it")
        if unknown := [key for key in section if key not in spec_keys()[name]]:
            raise _NotAllowedError(
                f"{name}.{unknown[0][:100]} is not a key of a ScaledPool; remove it"
            )
    return found
