"""The diffusion approximation, against the Markov chain that it stands for."""

import numpy as np
import pytest

from poolwright.model.transient import BehindPremium, Scenarios, Start, TimeGrid, Transient
from poolwright.model.types import Loads
from tests.support.chains import steady_losses, transient_losses


def losses(sizes, loads, busy, boot, epoch, peakedness=(1, 1)):
    certain = Scenarios(
        np.ones(1), np.array(loads, float)[:, None], np.zeros((2, 1)), np.zeros(1), np.zeros(2)
    )
    model = Transient(Start(Loads(*busy)), certain, TimeGrid(boot, epoch), Loads(*peakedness))
    flows = BehindPremium(model, np.array([sizes[0]], float)).flows(np.array([[sizes[1]]], float))
    return flows.premium_lost[0, 0, 0], flows.basic_lost[0, 0, 0]


@pytest.mark.parametrize(
    ("size", "load", "busy", "boot", "epoch"),
    [
        (570, 550, 550, 0, 0.8),
        (600, 550, 550, 0, 0.8),
        (570, 620, 500, 0, 0.8),  # rising
        (570, 500, 600, 0, 0.8),  # draining first
        (560, 430, 600, 0, 0.8),
        (560, 550, 550, 1 / 30, 1 / 150),  # a boot time ahead
        (26, 18, 20, 0.5, 0.1),
        (24, 18, 10, 0, 12),
    ],
)
def test_one_pool_loses_what_the_chain_does(size, load, busy, boot, epoch):
    case = (0, size), (0, load), (0, busy), boot, epoch
    assert losses(*case)[1] == pytest.approx(transient_losses(*case)[1], rel=0.25)


@pytest.mark.parametrize(
    ("sizes", "busy"), [((60, 55), (55, 45)), ((50, 70), (50, 50)), ((45, 70), (60, 40))]
)
def test_two_pools_are_near_the_chain(sizes, busy):
    case = sizes, (55, 45), busy, 0, 0.8
    ours, exact = losses(*case), transient_losses(*case)
    assert sum(ours) == pytest.approx(sum(exact), rel=0.3)
    assert exact[0] / 2.5 < ours[0] < exact[0] * 2.5


def test_a_long_span_forgets_the_start():
    exact = steady_losses((0, 110), (0, 100))[1]
    assert losses((0, 110), (0, 100), (0, 0), 20, 20)[1] == pytest.approx(exact, rel=0.25)


def test_peaked_arrivals_lose_what_hayward_says():
    # Peakedness 4 sees a pool and a load a quarter the size.
    hayward = 4 * steady_losses((0, 110), (0, 100))[1]
    ours = losses((0, 440), (0, 400), (0, 400), 20, 20, peakedness=(1, 4))[1]
    assert ours == pytest.approx(hayward, rel=0.25)


def test_no_servers_lose_everything():
    assert losses((0, 0), (30, 20), (5, 5), 0, 1) == pytest.approx((30, 20))


def test_spill_comes_in_bursts_and_bears_more_than_its_share_of_rare_losses():
    case = (55, 70), (55, 45), (55, 45), 0, 0.8
    ours, exact = losses(*case), transient_losses(*case)
    assert ours[0] / sum(ours) == pytest.approx(exact[0] / sum(exact), rel=0.2)


def test_in_a_lasting_overload_each_boot_brings_the_spare_slots_again():
    boot, epoch = 1 / 30, 1 / 150
    admitted = 550 + 10 / (boot + epoch / 2)  # as jobs end, and as the 10 spares are replaced
    lost = losses((0, 560), (0, 1400), (0, 550), boot, epoch)[1]
    assert lost == pytest.approx(1400 - admitted, rel=0.15)
