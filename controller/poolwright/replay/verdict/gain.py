"""Says what one pool would gain: Poolwright against the real pool, or else against stock.

A lower bill can always be bought with a longer wait. So the figures at the user's settings are
followed by the bill at the same wait, the wait at the same bill, and the caveats.
"""

from collections.abc import Mapping

from poolwright.durations import format_duration
from poolwright.policies.one_pool.why import default_price
from poolwright.replay.entrants import describe_setting
from poolwright.replay.matching import BILL_SLACK, DELAY_SLACK
from poolwright.replay.verdict.standings import Baseline, CurvePoint, Results, Standing
from poolwright.replay.verdict.tables import figures, format_figure

_Figures = Mapping[str, float]


def headline(results: Results) -> list[str]:
    """What is known as soon as Poolwright has been replayed once."""
    names = "bill", results.scenario.terms.delay_figure, "waste"
    lines = [f"Poolwright: {_in_words(results, figures(results, results.standings[0]), *names)}."]
    if real := _in_words(results, results.real.comparable, *names):
        lines.append(f"Your pool, as it really ran: {real}.")
    return lines + _no_comparison(results) + _caveats(results)


def gain(results: Results, ours: Standing) -> list[str]:
    own, baseline, lines = figures(results, ours), results.baseline, _no_comparison(results)
    real, names = results.real.comparable, ("bill", results.scenario.terms.delay_figure)
    shown = [name for name in names if name in real]
    real_is_baseline = baseline and baseline.is_real
    if shown and not real_is_baseline:  # only the real bill or only the real delay is known
        was, would_be = _in_words(results, real, *shown), _in_words(results, own, *shown)
        lines.append(f"Your pool really had {was}; Poolwright would have had {would_be}.")
    if baseline:
        lines.append(_at_these_settings(results, own, baseline))
        if ours.other_points:
            lines += [_match(results, ours, baseline, name) for name in (baseline.delay, "bill")]
    if not lines:  # there is nothing to compare with
        return headline(results)
    if real and results.real.simulated_delay is not None:
        lines.append(_simulator_check(results))
    return lines + _caveats(results)


def matching_point(ours: Standing, baseline: Baseline, same: str) -> CurvePoint | None:
    """Of our points that match the baseline in the figure `same`, return the best in the other."""
    slack, other = (BILL_SLACK, baseline.delay) if same == "bill" else (DELAY_SLACK, "bill")
    most = baseline.figures[same] * (1 + slack)
    points = [point for point in ours.curve if getattr(point.accounts, same) <= most]
    return min(points, key=lambda point: getattr(point.accounts, other), default=None)


def _at_these_settings(results: Results, own: _Figures, baseline: Baseline) -> str:
    theirs, delay = baseline.figures, baseline.delay
    # With a goal, waits have no price, so the waste would tell only half.
    by_bill = results.scenario.terms.goal_share is not None or "waste" not in theirs
    lead, others = ("bill", [delay]) if by_bill else ("waste", ["bill", delay])
    lead_values = (format_figure(results, lead, values[lead]) for values in (own, theirs))
    details = (
        f"{_in_words(results, own, name)} against {format_figure(results, name, theirs[name])}"
        for name in others
    )
    who = "your pool really did" if baseline.is_real else "the stock autoscaler"
    text = (
        f"Poolwright would have {'cost' if by_bill else 'wasted'} "
        f"{_difference(own[lead], theirs[lead], 'less than', 'more than', 'about as much as')} "
        f"{who}: {' against '.join(lead_values)}, with {' and '.join(details)}."
    )
    deciding = ("bill", delay) if by_bill else ("waste",)
    is_no_gain = all(theirs[name] <= own[name] for name in deciding)
    if baseline.is_real and is_no_gain:
        text += " Your present autoscaler did at least as well, so keep it."
    return text


def _match(results: Results, ours: Standing, baseline: Baseline, same: str) -> str:
    other = baseline.delay if same == "bill" else "bill"
    lateness = "share of refusals" if results.scenario.terms.refuses else "share of late jobs"
    noun = {"bill": "bill", "mean_wait_seconds": "wait", "late_share": lateness}[same]
    point, opening = matching_point(ours, baseline, same), f"At about the same {noun} or less"
    if point is None:
        point = min(ours.curve, key=lambda point: getattr(point.accounts, same))
        opening = f"No setting that was tried gave the same {noun}. The nearest"
    own = vars(point.accounts)
    change = _difference(own[other], baseline.figures[other], "less", "more", "about the same")
    setting = describe_setting(results.scenario, point.entrant)
    return (
        f"{opening}: {_in_words(results, own, other)} ({change}) and "
        f"{_in_words(results, own, same)}, with {setting}."
    )


def _no_comparison(results: Results) -> list[str]:
    if not results.real.problem:
        return []
    sentences = ["Nothing is compared with your real pool.", results.real.problem]
    if results.real.simulator_agrees is False:
        sentences.insert(1, _simulator_check(results))
    return [" ".join(sentences)]


def _caveats(results: Results) -> list[str]:
    scenario, real, lines = results.scenario, results.real, []
    if (real.comparable or scenario.real) and not (real.confirms_boot or real.problem):
        boot = format_duration(scenario.settings.farm.boot_time)
        lines.append(
            f"The history does not confirm farm.boot_time ({boot}), and all this rests on it."
        )
    if not scenario.reports_arrivals:
        lines.append(
            "Nothing counts arrivals, so the jobs are inferred from gauges, which miss some of "
            "them, or show them late. The simulated figures may be off by a quarter, either way; "
            "set source.arrivals."
        )
    if "waste" in real.comparable and (assumed := default_price(scenario.settings)):
        key = "cost_per_refusal" if scenario.terms.refuses else "wait_cost_per_hour"
        lines.append(f"The waste rests on a guess: {assumed}. Set pool.{key} or pool.goal.")
    return lines


def _simulator_check(results: Results) -> str:
    real, delay = results.real, results.scenario.terms.delay_figure
    assert real.simulated_delay is not None
    simulated = _in_words(results, {delay: real.simulated_delay}, delay)
    return (
        f"Given your pool's real sizes, the simulator has {simulated}, where the pool had "
        f"{format_figure(results, delay, real.figures[delay])}."
    )


def _in_words(results: Results, values: _Figures, *names: str) -> str:
    """List the known figures among `names`, as in "a bill of 12 and a mean wait of 3s"."""
    phrases = {
        "bill": "a bill of {}",
        "waste": "waste of {}",
        "mean_wait_seconds": "a mean wait of {}",
        "late_share": "{} of jobs " + ("refused" if results.scenario.terms.refuses else "late"),
    }
    parts = [phrases[n].format(format_figure(results, n, values[n])) for n in names if n in values]
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def _difference(own: float, theirs: float, less: str, more: str, same: str) -> str:
    if abs(own - theirs) <= 0.005 * theirs:
        return same
    if own > 10 * theirs:  # a percentage of almost nothing would be absurd
        return f"far {more}"
    if own < theirs:
        return f"{min(1 - own / theirs, 0.99):.0%} {less}"
    return f"{own / theirs - 1:.0%} {more}"
