"""Random sizing problems: full and empty farms, any penalty and price, per-pool bounds."""

import random

from poolwright import Settings
from poolwright.control.limits import configured_limits
from poolwright.model.types import Loads, Sizes
from poolwright.policies.problem import Problem


def random_problem(seed, most_servers):
    r = random.Random(seed)
    servers = r.choice([r.randint(0, 60), r.randint(40, most_servers)])
    slots = r.choice([1, 1, 1, 1, 2, 8])
    fill = r.choice([r.random(), r.uniform(0.7, 1.3), r.uniform(0, 3), 10 ** r.uniform(-4, 3)])
    load, share = servers * slots * fill, r.choice([r.random()] * 6 + [0, 1])

    def pool():
        section = {"peakedness": r.choice([1, 1, 1, r.uniform(0.3, 6)])}
        if r.random() < 0.2:
            section["min_servers"] = r.randint(0, servers // 2)
        if r.random() < 0.2:
            section["max_servers"] = r.randint(section.get("min_servers", 0), servers)
        if r.random() < 0.4:
            section["fee_per_hour"] = r.uniform(0, 0.3)
        return section

    penalty = r.choice([0, r.random(), r.random(), r.uniform(0, 50)])
    start_cost = r.choice([0, 0, 10 ** r.uniform(-3, 0)])
    settings = Settings(
        farm={"servers": servers, "slots_per_server": slots, "start_cost": start_cost},
        premium={**pool(), "penalty_per_rejection": penalty},
        basic=pool(),
        control={"policy": r.choice(["optimal"] * 6 + ["isolated"])},
    )
    price = r.choice([0.1, r.uniform(-0.1, 0.3), r.random(), r.uniform(0, 5)])
    premium = r.randint(0, servers)
    current = r.choice([None, Sizes(premium, r.randint(0, servers - premium))])
    loads = Loads(load * share, load * (1 - share))
    bounds = configured_limits(settings).allowed
    return Problem.of(settings, loads, Loads(0.11, 0.11), price, bounds, current)
