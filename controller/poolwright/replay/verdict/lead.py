"""How far one policy is ahead of another, and whether that is more than chance."""

from typing import NamedTuple

from poolwright.replay.verdict.standings import Results, Standing, margin

_CLOSE = 0.05  # of the waste: about what another seed moves it by


class Lead(NamedTuple):
    amount: str  # empty where it rounds to nothing
    doubt: str  # a remark to put after it, or nothing

    @classmethod
    def of(cls, results: Results, ahead: Standing, behind: Standing) -> "Lead":
        gains = behind.each("waste") - ahead.each("waste")  # paired: both met the same jobs
        gain, several = float(gains.mean()), len(gains) > 1
        if results.money(gain) == results.money(0):
            return cls("", "")
        noise = margin(gains) if several else _CLOSE * abs(ahead.mean("waste"))
        amount = results.money(gain) + f" ±{results.money(noise)}" * several
        if gain > noise or results.scenario.workload.is_exact:
            return cls(amount, "")
        seeds = f"{len(gains)} seeds" if several else "one seed"
        return cls(amount, f" (too close to call on {seeds}; try more --seeds)")
