"""Which policy won, by how much, and what to do about it, for one pool and for two."""

from poolwright.durations import format_duration
from poolwright.replay.entrants import decision_period, setting_of, settings_of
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
    setting = " and ".join(f"{key}: {value}" for key, value in settings_of(ours.name).items())
    if rival is None or winner is ours:
        lead = _lead(results, rival, f"the best rival, {rival.name}") if rival else ""
        advice = "" if scenario.settings.pool else f"; set {setting}"
        return f"Poolwright {won}{lead}{advice}."
    called, edge = "Poolwright", ", tuned in hindsight," if results.tuned and rival.knobs else ""
    if not scenario.settings.pool:
        called = f"the best of Poolwright's policies ({setting})"
        its, our = (decision_period(scenario, each.name) for each in (rival, ours))
        if its < our:
            edge = f", deciding every {format_duration(its)} to our {format_duration(our)},"
    knobs = f" ({setting_of(scenario, rival.entrant)})" if rival.knobs else ""
    return (
        f"The rival {rival.name}{edge} {won}{_lead(results, ours, called)}. "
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
    if late <= terms.allowed_late_share:
        return f"met the goal with the least waste ({waste})"
    return f"nearly met the goal ({late:.2%} of jobs late) with the least waste ({waste})"


def _lead(results: Results, behind: Standing, called: str) -> str:
    """How far the winner is ahead, and whether that is more than chance."""
    scenario, winner, seeds = results.scenario, results.standings[0], len(results.seeds)
    if not behind.meets_goal(scenario):
        comma = "," if "," in called else ""
        return f"; {called}{comma} missed it, with {behind.mean('late_share'):.1%} of jobs late"
    gains = behind.each("waste") - winner.each("waste")  # paired, since both met the same jobs
    gain = float(gains.mean())
    if results.money(gain) == results.money(0):
        return f", level with {called}"
    noise = margin(gains) if seeds > 1 else _SEED_NOISE * abs(winner.mean("waste"))
    text = results.money(gain) + (f" ±{results.money(noise)}" if seeds > 1 else "")
    if scenario.settings.pool and (share := gain / behind.mean("waste")) >= 0.01:
        text += f" ({share:.0%})"
    text = f", {text} {'less' if scenario.settings.pool else 'more'} than {called}"
    has_fixed_jobs = scenario.workload.is_exact or (scenario.real and scenario.workload.demand.jobs)
    if gain > noise or has_fixed_jobs:
        return text
    return f"{text} (too close to call on {counted(seeds, 'seed')}; try more --seeds)"


def _next_rival_down(results: Results, ours: Standing) -> str:
    """Few people run a rival as well tuned as the winner, so the next one down matters too."""
    baseline = results.baseline
    # Where stock is the baseline, the verdict has opened with it.
    unsaid = POOL_RIVALS[1:] if baseline and not baseline.is_real else POOL_RIVALS
    for each in results.standings:
        if each.name in unsaid and each.mean("waste") > 1.01 * ours.mean("waste"):
            share = 1 - ours.mean("waste") / each.mean("waste")
            is_fair = ours.meets_goal(results.scenario) and each.meets_goal(results.scenario)
            return f" Poolwright wasted {share:.0%} less than {each.name}." if is_fair else ""
    return ""
