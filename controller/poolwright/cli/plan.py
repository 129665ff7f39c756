"""`poolwright plan`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

from poolwright.cli.options import Json, SettingsOptions
from poolwright.cli.output import note, print_json
from poolwright.cli.tables import print_table
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.model.money import Plan
    from poolwright.settings import Settings

_QUICKLY_EXACT = 100  # erlangs
_LOAD = "Erlangs: the {} jobs that would run at once if none were turned away."
PremiumLoad = Annotated[float, typer.Option(min=0, help=_LOAD.format("premium"))]
BasicLoad = Annotated[float, typer.Option(min=0, help=_LOAD.format("basic"))]


def command(
    options: SettingsOptions,
    premium_load: PremiumLoad = 300,
    basic_load: BasicLoad = 250,
    at: Annotated[
        str | None, typer.Option(metavar="N1,N2", help="Value these premium and basic sizes.")
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Use the exact chain. Slower.")] = False,
    as_json: Json = False,
) -> None:
    """Size the pools for a steady load, and show where the money goes."""
    from poolwright.control.planning import plan
    from poolwright.policies.rules import RULES
    from poolwright.settings.load import changed

    given = options.load()
    settings = changed(given, {"control.search": "exact"}) if exact else given
    note_money(given)
    if settings.control.search == "exact" and not at and premium_load > _QUICKLY_EXACT:
        note("at this load, searching the exact chain takes up to half a minute")
    chosen = plan(settings, premium_load, basic_load, at=_sizes(at))
    if as_json:
        print_json(dataclasses.asdict(chosen))
        return
    name: str = "as given" if at else settings.control.policy
    rows = {name: chosen}
    for policy in [policy for policy in RULES if policy != name]:
        # Found quickly, then valued by the same model as the first row.
        quick = changed(settings, {"control.policy": policy, "control.search": "global"})
        rival = plan(quick, premium_load, basic_load)
        sizes = rival.premium_servers, rival.basic_servers
        valued = changed(settings, {"control.policy": policy})
        rows[policy] = plan(valued, premium_load, basic_load, at=sizes)
    _print(rows, chosen, settings.farm.servers)


def note_money(settings: "Settings") -> None:
    from poolwright.model.cautions import money_cautions

    if settings.energy.tariff or settings.energy.price_file or settings.energy.price_query:
        note("a steady load is valued at the fixed energy.price_per_kwh, not the prices over time")
    for each in money_cautions(settings):
        note(each)


def _sizes(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        premium, basic = map(int, text.split(","))
    except ValueError:
        raise InputError(f"--at {text}: give two whole numbers, such as --at 300,305") from None
    return premium, basic


def _print(rows: dict[str, "Plan"], chosen: "Plan", servers: int) -> None:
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
        [name, f"{each:z,.{digits}f}", f"{each * 720:z,.0f}"] for name, each in money.items()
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
