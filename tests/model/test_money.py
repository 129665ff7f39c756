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


def test_the_search_maximises_the_very_net_revenue_that_is_reported():
    """Sizing and the accounts are two formulas, and every cost must be in both."""
    settings = Settings(
        farm={"servers": 16, "slots_per_server": 3, "server_cost_per_hour": 0.06},
        premium={"penalty_per_rejection": 0.5, "peakedness": 2},
        energy={"price_per_kwh": 0.2, "indirect_cost_ratio": 1, "peak_watts": 300},
    )
    pairs = [(premium, basic) for premium in range(17) for basic in range(17 - premium)]
    best = max(plan(settings, 14, 12, at=at).net_revenue_per_hour for at in pairs)
    assert plan(settings, 14, 12).net_revenue_per_hour == best
