"""Merges a ScaledPool's spec with the operator's own settings, which serve as its defaults.

The spec wins, then its preset, then the operator's settings. Those of the operator that would
contradict the spec are left out, so that one release can serve farms of any shape.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from poolwright.operator.resource import CREDENTIAL_KEYS, spec_keys
from poolwright.settings.load import from_tree
from poolwright.settings.presets.table import preset_defaults
from poolwright.settings.root import ONE_POOL_KEYS, TWO_POOL_KEYS, TWO_POOLS

Tree = dict[str, dict[str, Any]]  # values by section and key

_MOST_SERIES = 5000  # about 20 MB, so that one wide selector cannot take the memory of all
_TARGET_KEYS = tuple(f"actuator.{key}" for key in ("target", "field", "namespace", *TWO_POOLS))
_ONE_POOL = ("pool", "preset", *ONE_POOL_KEYS)
_TWO_POOLS = (*TWO_POOLS, *TWO_POOL_KEYS)
OBJECTIVES = ("pool.wait_cost_per_hour", "pool.cost_per_refusal", "pool.goal")
# At most one of each group may be set.
_ALTERNATIVES = (OBJECTIVES, ("energy.tariff", "energy.price_file", "energy.price_query"))
# The cost that makes no sense with each value of pool.when_full.
UNFIT_COST = {"wait": "pool.cost_per_refusal", "refuse": "pool.wait_cost_per_hour"}


def over_defaults(spec: Tree, release: Mapping[str, Any]) -> Tree:
    """Raises InputError if the preset is wrong."""
    defaults = {name: dict(release[name]) for name in spec_keys() if release.get(name) is not None}
    defaults["actuator"] = {"kind": "kubernetes"} | defaults.get("actuator", {})
    defaults["source"] = {"max_series": _MOST_SERIES} | defaults.get("source", {})
    _remove(defaults, *_TARGET_KEYS, *_contradicted(spec, defaults))
    if any(_has(spec, key) for key in _ONE_POOL):
        defaults.setdefault("pool", {})

    preset = from_tree({"preset": _merged(defaults, spec).get("preset", {})}).preset
    of_preset = preset_defaults(preset)
    _remove(defaults, *of_preset)
    when_full = spec.get("pool", {}).get("when_full", of_preset.get("pool.when_full"))
    if when_full in UNFIT_COST:
        _remove(defaults, UNFIT_COST[when_full])
    return _merged(defaults, spec)


def _contradicted(spec: Tree, defaults: Tree) -> Iterator[str]:
    """The keys and sections of the defaults that must not be inherited by this spec."""
    if any(_has(spec, key) for key in _ONE_POOL):
        yield from _TWO_POOLS
    elif any(_has(spec, key) for key in _TWO_POOLS):
        yield from _ONE_POOL
    for group in _ALTERNATIVES:
        if any(_has(spec, key) for key in group):
            yield from group
    if _differs(spec, defaults, "preset", "name"):
        yield "preset"
    for section in ("source", "actuator"):
        if _differs(spec, defaults, section, "url"):
            # The operator's credentials are for its own URL, and go nowhere else.
            yield from (f"{section}.{key}" for key in CREDENTIAL_KEYS)


def _differs(spec: Tree, defaults: Tree, section: str, key: str) -> bool:
    default = defaults.get(section, {}).get(key)
    return bool(spec.get(section, {}).get(key, default) != default)


def _has(tree: Tree, key: str) -> bool:
    """`key` is dotted, or names a whole section."""
    section, _, name = key.partition(".")
    return section in tree and (not name or tree[section].get(name) is not None)


def _remove(tree: Tree, *keys: str) -> None:
    for key in keys:
        section, _, name = key.partition(".")
        if name:
            tree.get(section, {}).pop(name, None)
        else:
            tree.pop(section, None)


def _merged(under: Tree, over: Tree) -> Tree:
    return {name: under.get(name, {}) | over.get(name, {}) for name in under | over}
