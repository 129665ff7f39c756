"""Every policy, by its name in `control.policy`."""

from collections.abc import Callable

from poolwright.errors import InputError
from poolwright.policies.base import Policy
from poolwright.policies.one_pool.policy import OnePoolPolicy
from poolwright.policies.rules import RULES
from poolwright.policies.search import check_search
from poolwright.policies.steady import SteadyPolicy
from poolwright.policies.two_pools.policy import TwoPoolPolicy
from poolwright.settings import Settings

POLICIES: dict[str, Callable[[Settings], Policy]] = {
    **dict.fromkeys(RULES, SteadyPolicy),
    "lookahead": TwoPoolPolicy,
}
ONE_POOL_POLICIES: dict[str, Callable[[Settings], Policy]] = {
    "lookahead": OnePoolPolicy,
    "always-on": OnePoolPolicy,
}


def make_policy(settings: Settings) -> Policy:
    name = settings.control.policy
    if not settings.pool:
        check_search(settings)
        return POLICIES[name](settings)
    if name not in ONE_POOL_POLICIES:
        raise InputError(
            f"control.policy: {name} is for two pools; one pool takes "
            f"{' or '.join(ONE_POOL_POLICIES)}"
        )
    return ONE_POOL_POLICIES[name](settings)
