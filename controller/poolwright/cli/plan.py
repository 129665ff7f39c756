"""`poolwright plan`."""

import dataclasses
import math
from typing import TYPE_CHECKING

from poolwright.cli.options import JSON, SettingsOptions, option, switch
from poolwright.cli.output import note, print_json, print_table
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.model.money import Plan
    from poolwright.model.pool_plan import PoolPlan
    from poolwright.settings import Settings

_QUICKLY_EXACT = 100  # erlangs; above this premium load, the exact search is slow
_PAPER_LOADS = 300, 250
_LOAD = "Erlangs: the {} jobs that would run at once if none were turned away."


@dataclasses.dataclass(frozen=True)
class LoadOptions:
    load: float | None = option("For one pool, in erlangs: the jobs that run at once.", min=0)
    premium_load: float | None = option(_LOAD.format("premium"), min=0, show_default="300")
    basic_load: float | None = option(_LOAD.format("basic"), min=0, show_default="250")

    def by_class(self, settings: "Settings") -> tuple[float, ...]:
        """Return the erlangs of each class, from the flags that suit the farm."""
        of_two_pools = self.premium_load, self.basic_load
        if settings.pool:
            if self.load is None or of_two_pools != (None, None):
                raise InputError(
                    "this is a farm of one pool; give --load alone, the jobs that run at once, "
                    "such as --load 30"
                )
            return (self.load,)
        if self.load is not None:
            raise InputError(
                "--load is for one pool; add --set pool.when_full=wait, "
                "or give --premium-load and --basic-load"
            )
        pairs = zip(of_two_pools, _PAPER_LOADS, strict=True)
        return tuple(usual if given is None else given for given, usual in pairs)


def command(
    options: SettingsOptions,
    load_options: LoadOptions,
    at: str | None = option("Value this size, or these premium and basic sizes.", "N|N1,N2"),
    exact: bool = switch("--exact", "Use the exact chain. Slower."),
    as_json: bool = JSON,
) -> None:
    """Size the pools for a steady load, and show where the money goes."""
    settings = options.load()
    loads = load_options.by_class(settings)
    if settings.pool and exact:
        raise InputError("--exact is for two pools; the formulas for one pool are exact already")
    note_money(settings)
    if settings.pool:
        _one_pool(settings, loads[0], at, as_json)
    else:
        _two_pools(settings, loads, at, exact, as_json)


def figures(plan: "Plan | PoolPlan") -> dict[str, float | None]:
    """For JSON, which has no infinity: the wait and cost of an endless queue are null."""
    return {
        name: value if math.isfinite(value) else None
        for name, value in dataclasses.asdict(plan).items()
    }


def pool_table(settings: "Settings", rows: list[tuple[str, "PoolPlan"]], first: str) -> None:
    """Each row has a label, which goes under the header `first`."""
    from poolwright.model.pool_plan import late_after

    refuses = settings.pool and settings.pool.when_full == "refuse"
    service = ["Refused"] if refuses else ["Mean wait", "Late"]
    size = "Spares" if settings.single_use else "Servers"
    table = [[first, size, "Idle", *service, "Servers cost", "In all"]]
    digits = 2 if max(plan.rent_per_hour + plan.energy_cost_per_hour for _, plan in rows) > 1 else 4
    for label, plan in rows:
        endless = math.isinf(plan.mean_wait_seconds)
        wait = [] if refuses else ["endless" if endless else f"{plan.mean_wait_seconds:,.1f}s"]
        servers = f"{plan.rent_per_hour + plan.energy_cost_per_hour:,.{digits}f}"
        total = "endless" if math.isinf(plan.cost_per_hour) else f"{plan.cost_per_hour:,.{digits}f}"
        sizes = f"{plan.servers:,}", f"{plan.idle_servers:,.1f}"
        table.append([label, *sizes, *wait, f"{plan.late_share:.2%}", servers, total])
    print_table(table)
    late = "" if refuses else f"A job is late after {late_after(settings):g}s."
    print(f"Costs are an hour. {late}")


def _one_pool(settings: "Settings", load: float, at: str | None, as_json: bool) -> None:
    from poolwright.control.planning import plan_pool
    from poolwright.control.reasons import describe_sizes

    try:
        size = None if at is None else int(at)
    except ValueError:
        raise InputError(f"--at {at}: one pool takes one whole number, such as --at 35") from None
    chosen, goal = plan_pool(settings, load, at=size), settings.pool and settings.pool.goal
    if math.isinf(chosen.mean_wait_seconds):
        note("at this size the queue grows without end; check the load and farm.servers")
    elif goal and chosen.late_share > 1 - goal.share:
        note("this misses the goal" + (", and farm.servers allows no more" if at is None else ""))
    if as_json:
        print_json(figures(chosen))
        return
    sizes = describe_sizes(settings, (chosen.servers,))
    print(f"{'Run' if at is None else 'With'} {sizes} for {load:g} erlangs (jobs at once):")
    near = range(max(chosen.servers - 2, 0), min(chosen.servers + 2, settings.farm.servers) + 1)
    mark = "best" if at is None and settings.control.policy != "always-on" else "this"
    rows = [(mark if n == chosen.servers else "", plan_pool(settings, load, at=n)) for n in near]
    pool_table(settings, rows, "")


def _two_pools(
    given: "Settings", loads: tuple[float, ...], at: str | None, exact: bool, as_json: bool
) -> None:
    from poolwright.control.planning import plan
    from poolwright.policies.rules import RULES
    from poolwright.settings.load import changed

    premium_load, basic_load = loads
    settings = changed(given, {"control.search": "exact"}) if exact else given
    if settings.control.search == "exact" and not at and premium_load > _QUICKLY_EXACT:
        note("at this load, searching the exact chain takes up to half a minute")
    chosen = plan(settings, premium_load, basic_load, at=_two_sizes(at))
    if as_json:
        print_json(figures(chosen))
        return
    name: str = "as given" if at else settings.control.policy
    rows = {name: chosen}
    for policy in [policy for policy in RULES if policy != name]:
        # Its sizes come from the quick search, and are valued by the model of the first row.
        quick = changed(settings, {"control.policy": policy, "control.search": "global"})
        rival = plan(quick, premium_load, basic_load)
        sizes = rival.premium_servers, rival.basic_servers
        valued = changed(settings, {"control.policy": policy})
        rows[policy] = plan(valued, premium_load, basic_load, at=sizes)
    _print_two_pools(rows, chosen, settings.farm.servers)


def note_money(settings: "Settings") -> None:
    from poolwright.model.cautions import money_cautions
    from poolwright.policies.one_pool.why import default_price

    if settings.energy.tariff or settings.energy.price_file or settings.energy.price_query:
        note("a steady load is valued at the fixed energy.price_per_kwh, not the prices over time")
    if not settings.pool:
        note(*money_cautions(settings))
        return
    if "mean_job_length" not in settings.farm.model_fields_set:
        note("jobs are taken to last 2.5h; the waits depend on it, so set farm.mean_job_length")
    if assumed := default_price(settings):
        note(f"no price or goal is set, and {assumed}")


def _two_sizes(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        premium, basic = map(int, text.split(","))
    except ValueError:
        raise InputError(f"--at {text}: give two whole numbers, such as --at 300,305") from None
    return premium, basic


def _print_two_pools(rows: dict[str, "Plan"], chosen: "Plan", servers: int) -> None:
    print(
        f"Run {chosen.premium_servers:,} premium and {chosen.basic_servers:,} basic servers, of "
        f"{servers:,}, for {chosen.premium_load:g} premium and {chosen.basic_load:g} basic erlangs "
        "(jobs at once)."
    )
    digits = 2 if chosen.fees_per_hour >= 10 else 4
    costs = {
        f"Energy ({chosen.power_watts / 1000:,.1f} kW)": -chosen.energy_cost_per_hour,
        "Rent": -chosen.rent_per_hour,
    }
    money = {
        "Fees": chosen.fees_per_hour,
        **{label: amount for label, amount in costs.items() if amount},
        "Penalties": -chosen.penalty_per_hour,
        "Net revenue": chosen.net_revenue_per_hour,
    }
    amounts = [
        [name, f"{hourly:z,.{digits}f}", f"{hourly * 720:z,.0f}"] for name, hourly in money.items()
    ]
    print_table([["Expected", "An hour", "30 days"], *amounts])
    policies = [
        [
            name,
            f"{row.premium_servers:,}",
            f"{row.basic_servers:,}",
            f"{row.net_revenue_per_hour:z,.{digits}f}",
            f"{row.premium_loss:.3%}",
            f"{row.basic_loss:.3%}",
        ]
        for name, row in rows.items()
    ]
    headers = ["Policy", "Premium", "Basic", "Net an hour", "Premium lost", "Basic lost"]
    print_table([headers, *policies])
    if max(chosen.premium_loss, chosen.basic_loss) > 0.5:
        note("this turns most of a class away; check the loads, the money and farm.servers")
