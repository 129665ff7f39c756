"""Every actuator, by its name in `actuator.kind`. Heavy ones are imported only when chosen."""

from collections.abc import Callable

from poolwright.actuators.agones import AgonesActuator
from poolwright.actuators.base import Actuator
from poolwright.actuators.mock import MockActuator
from poolwright.settings import Settings


def _kubernetes(settings: Settings) -> Actuator:
    from poolwright.actuators.kubernetes import KubernetesActuator

    return KubernetesActuator(settings)


def _webhook(settings: Settings) -> Actuator:
    from poolwright.actuators.webhook import WebhookActuator

    return WebhookActuator(settings)


ACTUATORS: dict[str, Callable[[Settings], Actuator]] = {
    "mock": lambda _: MockActuator(),
    "kubernetes": _kubernetes,
    "webhook": _webhook,
    "agones": AgonesActuator,
}
