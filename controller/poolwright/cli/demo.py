"""`poolwright demo`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from poolwright.cli.options import JSON, SettingsOptions, check_speed, option, switch
from poolwright.cli.output import note
from poolwright.cli.run import print_decision, print_decision_json

if TYPE_CHECKING:
    from poolwright.control.record import DecisionRecord

# At the default penalty one shared pool is best, which would leave half the picture empty.
_TWO_POOLS = {"premium.penalty_per_rejection": 1, "control.policy": "lookahead"}
_ONE_POOL = {
    "pool.min_servers": 0,
    "farm.servers": 200,
    "farm.mean_job_length": "20m",
    "farm.boot_time": "3m",
    "farm.server_cost_per_hour": 0.4,
}
_ONE_POOL_SPEED = 300  # times real time; at one epoch a second, a day would take 24 minutes


def command(
    options: SettingsOptions,
    one_pool: bool = switch("--one-pool", "Show one pool of queue workers beside an HPA."),
    epochs: int | None = option("Stop after N epochs.", "N", min=1, max=10**9),
    speed: float | None = option(
        "Run at N times real time; else an epoch a second, or 300 times for one pool.", "N"
    ),
    as_json: bool = JSON,
) -> None:
    """Watch the daemon run a simulated farm on a fast clock. Needs no settings."""
    check_speed(speed)

    from poolwright.daemon.app import run_farm
    from poolwright.daemon.farm.loop import Farm
    from poolwright.daemon.telemetry.logs import configure_logs
    from poolwright.demo import demo_parts
    from poolwright.settings.load import changed, given_tree
    from poolwright.settings.root import Settings

    configure_logs(for_people=not as_json)
    given = given_tree(options.config, options.assignments or ())
    one_pool = one_pool or bool(given.keys() & {"pool", "preset"})
    settings = options.load(_ONE_POOL if one_pool else _TWO_POOLS)
    settings, parts = demo_parts(settings, epochs, speed or (_ONE_POOL_SPEED if one_pool else None))
    note("the farm, its demand and its money are simulated; Ctrl-C stops the demo")
    if as_json:
        run_farm(Farm(settings, parts, print_decision_json))
    elif one_pool:
        paper = Farm(*demo_parts(changed(Settings(), _TWO_POOLS), None, None), lambda _: None)
        run_farm(Farm(settings, parts, _printer_of_changes()), _print_address, paper)
    else:
        run_farm(Farm(settings, parts, print_decision), _print_address)


def _printer_of_changes() -> "Callable[[DecisionRecord], None]":
    last_sizes = None

    def report(record: "DecisionRecord") -> None:
        nonlocal last_sizes
        if record.sizes != last_sizes:
            print_decision(record)
        last_sizes = record.sizes

    return report


def _print_address(url: str) -> None:
    note(f"watch it at {url}/ in a browser; the gauges are at {url}/metrics")
