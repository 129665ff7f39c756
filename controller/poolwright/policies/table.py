"""Every policy, by its name in `control.policy`."""

from collections.abc import Callable

from poolwright.policies.base import Policy
from poolwright.policies.lookahead.policy import LookaheadPolicy
from poolwright.policies.rules import RULES
from poolwright.policies.steady import SteadyPolicy
from poolwright.settings import Settings

POLICIES: dict[str, Callable[[Settings], Policy]] = {
    **dict.fromkeys(RULES, SteadyPolicy),
    "lookahead": LookaheadPolicy,
}
