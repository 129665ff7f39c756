import pytest

from poolwright import Settings, plan

# With no premium pool, 598 slots lose this share of 550 erlangs.
BLOCKING = 0.00217351137295


@pytest.mark.parametrize(("price", "per_kwh"), [(0.2, 0.2 * 3), (-0.05, -0.05)])
def test_every_term_by_hand(price, per_kwh):
    settings = Settings(
        farm={"slots_per_server": 2, "server_cost_per_hour": 0.01, "mean_job_length": "30m"},
        energy={"price_per_kwh": price, "indirect_cost_ratio": 2, "pue": 1.2},
    )
    result = plan(settings, 300, 250, at=(0, 299))
    watts = 1.2 * (299 * 59 + 550 * (1 - BLOCKING) / 2 * 0.7 * 24.5)
    fees = (300 * 0.03 + 250 * 0.085) * (1 - BLOCKING)
    penalty = 0.2 * 600 * BLOCKING
    assert result.power_watts == pytest.approx(watts)
    assert result.fees_per_hour == pytest.approx(fees)
    assert result.penalty_per_hour == pytest.approx(penalty)
    assert result.net_revenue_per_hour == pytest.approx(
        fees - penalty - watts / 1000 * per_kwh - 2.99
    )


def test_a_negative_price_sizes_as_a_free_one_and_does_not_fill_the_farm():
    paid, free = (plan(Settings(energy={"price_per_kwh": p}), 300, 250) for p in (-1, 0))
    assert (paid.premium_servers, paid.basic_servers) == (free.premium_servers, free.basic_servers)
    assert 600 < paid.premium_servers + paid.basic_servers < 800
    assert paid.energy_cost_per_hour < 0
