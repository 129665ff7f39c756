"""A fast simulation of one rival on one pool, for the thousands of settings that tuning tries.

The full simulator is too slow for that. This is its one-pool farm as a single loop that numba can
compile, and tests hold the two to the same figures. A verdict shows only the full simulator's.
"""

import functools
import importlib.util
from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple, cast

from poolwright.replay.rivals import rules
from poolwright.replay.rivals.rules import STOCK_PERIOD, PoolKnobs
from poolwright.replay.simulator.platform import next_sync, plan_removals, seat_job, whole_nodes

NEVER = 1e30


class FarmTerms(NamedTuple):
    refuses: bool
    single_use: bool
    slots: int
    boot: float  # seconds
    most: int  # servers
    first_size: int
    late_after: float  # seconds
    sync_period: float  # seconds
    start: float  # of the simulation, in Unix seconds, since syncs are aligned to Unix time
    per_node: int  # servers
    node_idle_time: float  # seconds


class DemandColumns(NamedTuple):
    """Times are seconds from the start. A step is the time up to each decision."""

    arrivals: Sequence[float]  # each job's time, and then NEVER as a sentinel
    lengths: Sequence[float]
    job_weights: Sequence[float]  # 1 for a job that is scored, else 0
    idle_prices: Sequence[float]  # of a server for a second, in each step; 0 if it is not scored
    step_weights: Sequence[float]  # 1 for a step that is scored, else 0
    hours_of_week: Sequence[int]  # at each step's end; -1 in a gap, where nothing is decided
    floors: Sequence[int]


class Totals(NamedTuple):
    idle_cost: float  # this includes the boots of single-use servers
    starts: float
    waited: float  # seconds
    refused: float
    late: float


def simulate_rival(farm: FarmTerms, demand: DemandColumns, knobs: PoolKnobs) -> Totals:  # noqa: C901
    """It is one long function because calls between its parts would take most of its time.

    Each turn of the inner loop takes the next event, and then brings the pool to the wanted size.
    """
    refuses, single_use, slots, boot, most, size, late_after = farm[:7]
    sync_period, start, per_node, node_idle_time = farm[7:]
    arrivals, lengths, job_weights, idle_prices, step_weights, hours_of_week, floors = demand
    # Each list starts with a dummy item, from which numba infers its type.
    ends, boots = [NEVER], [0.0]  # a heap of the running jobs' ends, and when each boot ends
    recent = [(-NEVER, 0)]  # the memory of `stabilised`
    seated, jobs_by_node, removals = [(NEVER, 0)], [0], [NEVER][:0]  # as in queues._NodeFarm
    kind, spares, order_time = (single_use, refuses, slots), size, NEVER
    ready = size = needed = whole_nodes(size, per_node)
    last_seen = (-1, 0, 0, 0, 0)  # the inputs of the last decision
    booted, running, arrived, served = 1, 0, 0, 0  # jobs from `served` to `arrived` are waiting
    now = idle_cost = starts = waited = refused = late = 0.0
    for step in range(len(floors)):
        decision_time, price, decided = (step + 1) * STOCK_PERIOD, idle_prices[step], False
        while not decided:
            boot_time = boots[booted] if booted < len(boots) else NEVER
            platform_time = min(order_time, removals[0]) if len(removals) else order_time
            time = min(ends[0], boot_time, platform_time, arrivals[arrived], decision_time)
            idle = size - ready + max(ready, -(-running // slots)) - running / slots
            idle_cost += idle * (time - now) * price
            now, wanted = time, size
            if ends[0] == now:
                heappop(ends)
                running -= 1
                if per_node > 1:
                    jobs_by_node[heappop(seated)[1]] -= 1
                elif single_use:
                    ready, size = ready - 1, size - 1
            elif boot_time == now:
                booted, ready = booted + 1, ready + 1
            elif platform_time == now:  # a sync, or the removal of an idle node
                if len(removals) and removals[0] == now:
                    removals.pop(0)
                    wanted = size - per_node
            elif arrivals[arrived] == now:
                if refuses and running >= ready * slots:
                    refused += job_weights[arrived]
                    served += 1
                arrived += 1
            else:
                decided = True
                waiting, hour = arrived - served, hours_of_week[step]
                seen = running, waiting, size, hour, floors[step]
                if seen == last_seen and len(recent) == 1:  # most steps: nothing has changed
                    recent[0] = now, recent[0][1]
                    break
                if hour >= 0:
                    last_seen = seen
                    choice = rules.wanted_size(knobs, kind, running, waiting, size, hour)
                    if single_use:
                        spares = max(choice, floors[step])
                    else:
                        choice = rules.stabilised(recent, now, knobs.window, choice, size)
                        wanted = max(choice, floors[step])
            if single_use:  # the platform sets the size, and orders servers only at a sync
                sync = next_sync(start + now, sync_period) - start if sync_period else now
                if sync <= now:
                    needed = whole_nodes(min(running + arrived - served + spares, most), per_node)
                    wanted = max(needed, wanted) if per_node > 1 else needed
                else:
                    wanted = min(wanted, size)
                order_time = sync if sync > now else NEVER
            else:
                wanted = min(wanted, most)
            while size < wanted:
                size += 1
                if ready * slots < running:  # a draining server is taken back
                    ready += 1
                else:
                    boots.append(now + boot)
                    starts += step_weights[step]
            while size > wanted:
                size -= 1
                if booted < len(boots):
                    boots.pop()
                else:
                    ready -= 1
            while served < arrived and running < ready * slots:
                heappush(ends, now + lengths[served])
                if per_node > 1:
                    heappush(seated, (now + lengths[served], seat_job(jobs_by_node, per_node)))
                wait = now - arrivals[served]
                waited += wait * job_weights[served]
                late += job_weights[served] if wait > late_after else 0.0
                served, running = served + 1, running + 1
            if per_node > 1:
                nodes = ready // per_node, needed // per_node
                plan_removals(removals, jobs_by_node, *nodes, now + node_idle_time)
    for job in range(served, arrived):
        waited += (now - arrivals[job]) * job_weights[job]
        late += job_weights[job] if now - arrivals[job] > late_after else 0.0
    return Totals(idle_cost, starts, waited, refused, late + refused)


Simulation = Callable[[FarmTerms, DemandColumns, PoolKnobs], Totals]


def can_compile() -> bool:
    return importlib.util.find_spec("numba") is not None


@functools.cache
def compiled_simulation() -> Simulation:
    """The compiled function takes arrays, whereas plain Python is faster on lists."""
    import numba.extending

    of_rivals = rules.stabilised, rules.wanted_size, rules.wanted_total
    for function in (*of_rivals, next_sync, plan_removals, seat_job, whole_nodes):
        numba.extending.register_jitable(function)
    return cast(Simulation, numba.njit(simulate_rival))
