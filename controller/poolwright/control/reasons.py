"""Decisions in words, for an operator who asks why."""

from collections.abc import Iterable

from poolwright.model.types import Sizes
from poolwright.policies.base import Proposal


def decided(policy: str, proposal: Proposal, remarks: Iterable[str]) -> str:
    plan = proposal.plan
    main = (
        f"{policy}: {_sizes(proposal.sizes)} for a forecast of {_load(plan.premium_load)} + "
        f"{_load(plan.basic_load)} erlangs at {plan.price_per_kwh:.3g} per kWh; {proposal.why}: "
        f"{_money(plan.net_revenue_per_hour)} an hour, losing {plan.premium_loss:.2%} of premium "
        f"and {plan.basic_loss:.2%} of basic jobs"
    )
    return "; ".join(filter(None, [main, *remarks]))


def held(sizes: Sizes, problem: str, remarks: Iterable[str]) -> str:
    return "; ".join([f"holding {_sizes(sizes)}: {problem}", *remarks])


def _sizes(sizes: Sizes) -> str:
    return f"{sizes.premium} premium + {sizes.basic} basic servers"


def _load(erlangs: float) -> str:
    return f"{erlangs:.0f}" if erlangs >= 10 else f"{erlangs:.1f}"


def _money(amount: float) -> str:
    return f"{amount:.2f}" if abs(amount) >= 1 else f"{amount:.3g}"
