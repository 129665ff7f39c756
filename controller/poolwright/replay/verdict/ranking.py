"""Which policy won, by how much, and what to do about it, for one pool and for two."""

from poolwright.durations import format_duration
from poolwright.replay.entrants import decision_period, describe_setting, policy_settings
from poolwright.replay.rivals.one_pool import POOL_RIVALS
from poolwright.replay.verdict.standings import Results, Standing, margin
from poolwright.traces.files.names import counted

_SEED_NOISE = 0.05  # about what another seed moves the waste by, as a share of it


def ranking(results: Results) -> str:
    scenario, winner = results.scenario, results.standings[0]
    ours, rival = results.best(rival=False), results.best(rival=True)
    if not winner.meets_goal(scenario):
        return (
            f"No policy met the goal; {results.title_of(winner)} came closest, with "
            f"{winner.mean('late_share'):.1%} of jobs late. Raise farm.servers or ease pool.goal."
        )
    won = _how_it_won(results)
    if ours is None:
        return f"The rival {winner.name} {won}; none of Poolwright's policies was replayed."
    setting = " and ".join(f"{key}: {value}" for key, value in policy_settings(ours.name).items())
    if rival is None or winner is ours:
        lead = _lead(results, rival, f"the best rival, {rival.name}") if rival else ""
        advice = "" if scenario.settings.pool else f"; set {setting}"
        return f"Poolwright {won}{lead}{advice}."
    title = "Poolwright"
    advantage = ", tuned in hindsight," if results.tuned and rival.knobs else ""
    if not scenario.settings.pool:
        title = f"the best of Poolwright's policies ({setting})"
        its_period, our_period = (decision_period(scenario, one.name) for one in (rival, ours))
        if its_period < our_period:
            its, our = format_duration(its_period), format_duration(our_period)
            advantage = f", deciding every {its} to our {our},"
    knobs = f" ({describe_setting(scenario, rival.entrant)})" if rival.knobs else ""
    return (
        f"The rival {rival.name}{advantage} {won}{_lead(results, ours, title)}. "
        f"If you already run such a rule{knobs}, keep it.{_next_rival_down(results, ours)}"
    )


def _how_it_won(results: Results) -> str:
    terms, winner = results.scenario.terms, results.standings[0]
    if not results.scenario.settings.pool:
        net = winner.mean("net_revenue")
        return f"{'earned most' if net >= 0 else 'lost least'} (net {results.money(net)})"
    waste, late = results.money(winner.mean("waste")), winner.mean("late_share")
    if terms.goal_share is None:
        return f"wasted least ({waste})"
    if len(results.standings) == 1:
        nearly = "" if late <= terms.allowed_late_share else "nearly "
        return f"{nearly}met the goal ({late:.2%} of jobs late)"
    if late <= terms.allowed_late_share:
        return f"met the goal with the least waste ({waste})"
    return f"nearly met the goal ({late:.2%} of jobs late) with the least waste ({waste})"


def _lead(results: Results, behind: Standing, title: str) -> str:
    """Say how far the winner is ahead of `behind`, and whether that is more than chance."""
    scenario, winner, seeds = results.scenario, results.standings[0], len(results.seeds)
    if not behind.meets_goal(scenario):
        comma = "," if "," in title else ""
        return f"; {title}{comma} missed it, with {behind.mean('late_share'):.1%} of jobs late"
    gains = behind.by_seed("waste") - winner.by_seed("waste")  # each seed gave both the same jobs
    gain = float(gains.mean())
    if results.money(gain) == results.money(0):
        return f", level with {title}"
    noise = margin(gains) if seeds > 1 else _SEED_NOISE * abs(winner.mean("waste"))
    text = results.money(gain) + (f" ±{results.money(noise)}" if seeds > 1 else "")
    if scenario.settings.pool and (share := gain / behind.mean("waste")) >= 0.01:
        text += f" ({share:.0%})"
    text = f", {text} {'less' if scenario.settings.pool else 'more'} than {title}"
    has_fixed_jobs = scenario.workload.is_exact or (scenario.real and scenario.workload.demand.jobs)
    if gain > noise or has_fixed_jobs:
        return text
    return f"{text} (too close to call on {counted(seeds, 'seed')}; try more --seeds)"


def _next_rival_down(results: Results, ours: Standing) -> str:
    """Few people run a rival as well tuned as the winner, so the next one down matters too."""
    baseline = results.baseline
    # Where stock is the baseline, the verdict has opened with it.
    candidates = POOL_RIVALS[1:] if baseline and not baseline.is_real else POOL_RIVALS
    for standing in results.standings:
        if standing.name in candidates and standing.mean("waste") > 1.01 * ours.mean("waste"):
            share = 1 - ours.mean("waste") / standing.mean("waste")
            is_fair = ours.meets_goal(results.scenario) and standing.meets_goal(results.scenario)
            return f" Poolwright wasted {share:.0%} less than {standing.name}." if is_fair else ""
    return ""
