"""What one pool would gain: Poolwright against the pool as it really ran, or else against stock."""

from collections.abc import Mapping

from poolwright.durations import format_duration
from poolwright.replay.entrants import setting_of
from poolwright.replay.matching import BILL_SLACK, DELAY_SLACK
from poolwright.replay.verdict.standings import Baseline, CurvePoint, Results, Standing
from poolwright.replay.verdict.tables import cell, figures

_Figures = Mapping[str, float]


def headline(results: Results) -> list[str]:
    """What is known as soon as Poolwright has been replayed once."""
    names = "bill", results.scenario.terms.delay_figure, "waste"
    lines = [f"Poolwright: {_in_words(results, figures(results, results.standings[0]), *names)}."]
    if real := _in_words(results, results.real.comparable, *names):
        lines.append(f"Your pool, as it really ran: {real}.")
    return lines + _no_comparison(results)


def gain(results: Results, ours: Standing) -> list[str]:
    own, baseline, lines = figures(results, ours), results.baseline, _no_comparison(results)
    real, names = results.real.comparable, ("bill", results.scenario.terms.delay_figure)
    if not (baseline and baseline.is_real) and (shown := [name for name in names if name in real]):
        was, would_be = (_in_words(results, each, *shown) for each in (real, own))
        lines.append(f"Your pool really had {was}; Poolwright would have had {would_be}.")
    if baseline:
        lines.append(_at_these_settings(results, own, baseline))
        if ours.other_points:
            lines += [_match(results, ours, baseline, name) for name in (baseline.delay, "bill")]
    return lines + _trust(results)


def matching_point(ours: Standing, baseline: Baseline, same: str) -> CurvePoint | None:
    """Of our points that are no worse in the figure `same`, the best in the other one."""
    slack, other = (BILL_SLACK, baseline.delay) if same == "bill" else (DELAY_SLACK, "bill")
    most = baseline.figures[same] * (1 + slack)
    points = [point for point in ours.curve if getattr(point.accounts, same) <= most]
    return min(points, key=lambda point: getattr(point.accounts, other), default=None)


def _at_these_settings(results: Results, own: _Figures, baseline: Baseline) -> str:
    theirs, delay = baseline.figures, baseline.delay
    # With a goal, waits have no price, so the waste would tell only half.
    by_bill = results.scenario.terms.goal_share is not None or "waste" not in theirs
    lead, others = ("bill", [delay]) if by_bill else ("waste", ["bill", delay])
    who = "your pool really did" if baseline.is_real else "the stock autoscaler"
    text = (
        f"Poolwright would have {'cost' if by_bill else 'wasted'} "
        f"{_difference(own[lead], theirs[lead], 'less than', 'more than', 'about as much as')} "
        f"{who}: {_against(results, lead, own, theirs)}, with "
        f"{' and '.join(_against(results, name, own, theirs, named=True) for name in others)}."
    )
    is_no_gain = theirs[lead] <= own[lead] and (not by_bill or theirs[delay] <= own[delay])
    if baseline.is_real and is_no_gain:
        text += " Your present autoscaler did at least as well, so keep it."
    return text


def _match(results: Results, ours: Standing, baseline: Baseline, same: str) -> str:
    other = baseline.delay if same == "bill" else "bill"
    lateness = "share of refusals" if results.scenario.terms.refuses else "share of late jobs"
    noun = {"bill": "bill", "mean_wait_seconds": "wait", "late_share": lateness}[same]
    point, opening = matching_point(ours, baseline, same), f"At about the same {noun} or less"
    if point is None:
        point = min(ours.curve, key=lambda each: getattr(each.accounts, same))
        opening = f"No setting that was tried gave the same {noun}. The nearest"
    own = vars(point.accounts)
    change = _difference(own[other], baseline.figures[other], "less", "more", "about the same")
    return (
        f"{opening}: {_in_words(results, own, other)} ({change}) and "
        f"{_in_words(results, own, same)}, with {setting_of(results.scenario, point.entrant)}."
    )


def _no_comparison(results: Results) -> list[str]:
    if not results.real.problem:
        return []
    check = "" if results.real.simulator_agrees else _check(results)
    parts = "Nothing is compared with your real pool.", check, results.real.problem
    return [" ".join(filter(None, parts))]


def _trust(results: Results) -> list[str]:
    """How far the comparison can be relied on."""
    scenario, real, lines = results.scenario, results.real, []
    if real.comparable and (check := _check(results)):
        lines.append(check)
    if (real.comparable or scenario.real) and not (real.confirms_boot or real.problem):
        boot = format_duration(scenario.settings.farm.boot_time)
        lines.append(
            f"The history does not confirm farm.boot_time ({boot}), and all this rests on it."
        )
    if not scenario.reports_arrivals:
        lines.append(
            "Nothing counts arrivals, so the jobs are inferred from gauges, which miss some of "
            "them. The simulated bills and waits may be a quarter too low; set source.arrivals."
        )
    return lines


def _check(results: Results) -> str:
    real, delay = results.real, results.scenario.terms.delay_figure
    if real.simulated_delay is None:
        return ""
    simulated = _in_words(results, {delay: real.simulated_delay}, delay)
    return (
        f"Given your pool's real sizes, the simulator has {simulated}, where the pool had "
        f"{cell(results, delay, real.figures[delay])}."
    )


def _in_words(results: Results, values: _Figures, *names: str) -> str:
    """Such as "a bill of 12 and a mean wait of 3s". A figure that is not known is left out."""
    phrases = {
        "bill": "a bill of {}",
        "waste": "waste of {}",
        "mean_wait_seconds": "a mean wait of {}",
        "late_share": "{} of jobs " + ("refused" if results.scenario.terms.refuses else "late"),
    }
    parts = [phrases[n].format(cell(results, n, values[n])) for n in names if n in values]
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def _against(
    results: Results, name: str, own: _Figures, theirs: _Figures, *, named: bool = False
) -> str:
    first = _in_words(results, own, name) if named else cell(results, name, own[name])
    return f"{first} against {cell(results, name, theirs[name])}"


def _difference(own: float, theirs: float, less: str, more: str, same: str) -> str:
    if abs(own - theirs) <= 0.005 * theirs:
        return same
    if own > 10 * theirs:  # a percentage of next to nothing says nothing
        return f"far {more}"
    return (
        f"{min(1 - own / theirs, 0.99):.0%} {less}"
        if own < theirs
        else f"{own / theirs - 1:.0%} {more}"
    )
