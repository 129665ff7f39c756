"""Poolwright sizes server pools by what idle servers, waits and refusals cost.

The names in `__all__` are the public Python API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from poolwright.control.controller import Controller
    from poolwright.control.decision import Decision, PoolDecision
    from poolwright.control.observation import Observation, PoolObservation
    from poolwright.control.planning import plan, plan_pool
    from poolwright.errors import InputError, PoolwrightError
    from poolwright.model.money import Plan
    from poolwright.model.pool_plan import PoolPlan
    from poolwright.model.prices import Prices
    from poolwright.settings import Settings

__all__ = [
    "Controller",
    "Decision",
    "InputError",
    "Observation",
    "Plan",
    "PoolDecision",
    "PoolObservation",
    "PoolPlan",
    "PoolwrightError",
    "Prices",
    "Settings",
    "plan",
    "plan_pool",
]

_HOMES = {
    "Controller": "control.controller",
    "Decision": "control.decision",
    "InputError": "errors",
    "Observation": "control.observation",
    "Plan": "model.money",
    "PoolDecision": "control.decision",
    "PoolObservation": "control.observation",
    "PoolPlan": "model.pool_plan",
    "PoolwrightError": "errors",
    "Prices": "model.prices",
    "Settings": "settings",
    "plan": "control.planning",
    "plan_pool": "control.planning",
}

if not TYPE_CHECKING:
    # Loaded on first use, so that `poolwright --help` imports no numerics.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'poolwright' has no attribute {name!r}")
        return getattr(import_module(f"poolwright.{_HOMES[name]}"), name)
