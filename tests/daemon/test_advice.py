import pytest

from poolwright.daemon.advice import advice
from poolwright.settings.load import load_settings

OWN_FARM = {
    "farm.servers": 1000,  # the default, but given
    "farm.mean_job_length": "1h",
    "premium.fee_per_hour": 1,
    "premium.penalty_per_rejection": 1,
    "basic.fee_per_hour": 1,
}
WEBHOOK = {"actuator.kind": "webhook", "basic.min_servers": 2}


def said(settings):
    return " ".join(advice(load_settings(defaults=settings)))


def test_a_fleet_needs_its_namespace():
    fleet = {
        "preset.name": "agones",
        "preset.fleet": "a",
        "farm.servers": 9,
        "farm.boot_time": "1m",
    }
    assert "set actuator.namespace" in said(fleet)
    assert said(fleet | {"actuator.namespace": "games"}) == ""


def test_the_example_farms_values_are_named():
    assert "for premium.fee_per_hour, premium.penalty_per_rejection, basic.fee_per_hour;" in said(
        {"farm.servers": 5, "farm.mean_job_length": "1m"}
    )


@pytest.mark.parametrize(
    ("doubtful", "cure"),
    [
        ({"farm.server_cost_per_hour": 0.5}, {"energy.price_per_kwh": 0}),
        ({"actuator.premium": "deployment/x"}, {"actuator.kind": "kubernetes"}),
        (
            {"basic.schedule": "[{cron: 0 8 * * *, for: 1h, min_servers: 1001}]"},
            {"farm.servers": 1001},
        ),
        (WEBHOOK, {"state.file": "state.json"}),
        ({"leader.lease": "x"}, {"state.config_map": "x"}),
    ],
)
def test_advice_names_a_setting_that_silences_it(doubtful, cure):
    assert next(iter(cure)) in said(OWN_FARM | doubtful)
    assert said(OWN_FARM | doubtful | cure) == ""
