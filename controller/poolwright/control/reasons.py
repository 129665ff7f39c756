"""Decisions in words, for an operator who asks why."""

from collections.abc import Iterable

from poolwright.durations import roughly
from poolwright.model.money import Plan
from poolwright.model.pool_plan import PoolPlan
from poolwright.model.types import PoolSizes
from poolwright.policies.base import Proposal, planned_loads
from poolwright.settings import Settings


def decided(settings: Settings, proposal: Proposal, remarks: Iterable[str]) -> str:
    plan = proposal.plan
    loads = " + ".join(map(_load, planned_loads(plan)))
    if isinstance(plan, PoolPlan):
        price, outcome = "", _of_one_pool(settings, plan)
    else:
        price, outcome = f" at {plan.price_per_kwh:.3g} per kWh", _of_two_pools(plan)
    main = (
        f"{settings.control.policy}: {describe_sizes(settings, proposal.sizes)} for a forecast of "
        f"{loads} erlangs{price}; {proposal.why}: {outcome}"
    )
    return "; ".join(filter(None, [main, *remarks]))


def held(settings: Settings, sizes: PoolSizes, problem: str, remarks: Iterable[str]) -> str:
    return "; ".join([f"holding {describe_sizes(settings, sizes)}: {problem}", *remarks])


def describe_sizes(settings: Settings, sizes: PoolSizes) -> str:
    if settings.pool:
        noun = "spare server" if settings.single_use else "server"
        return f"{sizes[0]} {noun}{'' if sizes[0] == 1 else 's'}"
    pools = zip(sizes, settings.pool_names, strict=True)
    return " + ".join(f"{size} {name}" for size, name in pools) + " servers"


def _of_two_pools(plan: Plan) -> str:
    return (
        f"{_money(plan.net_revenue_per_hour)} an hour, losing {plan.premium_loss:.2%} of premium "
        f"and {plan.basic_loss:.2%} of basic jobs"
    )


def _of_one_pool(settings: Settings, plan: PoolPlan) -> str:
    if settings.pool and settings.pool.when_full == "refuse":
        service = f"refusing {plan.refused_share:.2%} of jobs"
    else:
        wait = roughly(plan.mean_wait_seconds)
        service = f"with a mean wait of {wait} and {plan.late_share:.1%} of jobs late"
    return f"costs {_money(plan.cost_per_hour)} an hour, {service}"


def _load(erlangs: float) -> str:
    return f"{erlangs:.0f}" if erlangs >= 10 else f"{erlangs:.1f}"


def _money(amount: float) -> str:
    return f"{amount:.2f}" if abs(amount) >= 1 else f"{amount:.3g}"
