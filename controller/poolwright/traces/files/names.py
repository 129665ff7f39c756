"""What column names mean, which one a flag asks for, and how messages quote them.

Programs spell one name in many ways, so a name is compared by its words, and never as a whole.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME_WORDS = vocabulary(
    "time timestamp datetime date ts t ds epoch unix unixtime mtu period interval bucket day hour "
    "minute second seconds offset when zeit zeitstempel datum fecha heure tijd"
)
QUEUE_WORDS = vocabulary("queue queued enqueue enqueued runnable")
ARRIVAL_WORDS = vocabulary(
    "submit submitted submission arrival arrived arrive create created creation received"
)
START_WORDS = vocabulary("start started starttime begin beginning from von anfang beginn")
END_WORDS = vocabulary(
    "end ended ending endtime finish finished stop stopped completed completion deletion to until "
    "bis ende"
)
# Logs of stays, as of cars and patients, have words of their own for the two.
ENTRY_WORDS = vocabulary(
    "admit admitted admission entry enter entered in intime checkin connect connected connection "
    "plugin pickup opened login"
)
LEAVE_WORDS = vocabulary(
    "departure departed depart leave left exit exited out outtime checkout discharge discharged "
    "disch disconnect disconnected disconnection unplug plugout dropoff closed logout complete "
    "deleted terminated"
)
LENGTH_WORDS = vocabulary("duration dur stay los dwell runtime elapsed")
ANY_TIME_WORDS = TIME_WORDS | QUEUE_WORDS | ARRIVAL_WORDS | START_WORDS
_UNITS = {
    1e-9: ("ns", "nanos", "nanoseconds"),
    1e-6: ("us", "micros", "microseconds"),
    1e-3: ("ms", "msec", "millis", "milliseconds"),
    1.0: ("s", "sec", "secs", "second", "seconds"),
    60.0: ("m", "min", "mins", "minute", "minutes"),
    3600.0: ("h", "hr", "hrs", "hour", "hours"),
    86400.0: ("d", "day", "days"),
}
_LONGEST = 70
_PART = re.compile(r"[^\s,;{}()]+")
UNIT_SECONDS = {word: seconds for seconds, spellings in _UNITS.items() for word in spellings}
_FILLER = {*UNIT_SECONDS, *vocabulary("at utc rel relative stamp of event job")}


def words(name: str) -> list[str]:
    """`SubmitTime`, `submit_time` and `Submit time` have the same words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def squashed(name: str) -> str:
    """`Submit time` becomes `submittime`."""
    return "".join(words(name))


def has_word(name: str, wanted: Iterable[str]) -> bool:
    """Whether the name has one of the `wanted` words, even run together as in `SUBMITTIME`."""
    found = words(name)
    stems = [re.sub(r"(?<=...)(time|date|utc)$", "", word) for word in found]
    return not {*found, *stems}.isdisjoint(wanted)


def is_arrival(name: str) -> bool:
    return has_word(name, ARRIVAL_WORDS | QUEUE_WORDS | ENTRY_WORDS)


def is_plain(name: str, wanted: frozenset[str]) -> bool:
    """Whether a name says no more than `wanted` and time: `start_time`, but not `run_start`."""
    parts = [word for word in words(name) if word in wanted or word not in _FILLER]
    return bool(parts) and all(has_word(word, wanted | TIME_WORDS) for word in parts)


def stated_unit(name: str) -> float | None:
    """The seconds in the unit of time that a name gives, as `duration_ms` does."""
    return next((UNIT_SECONDS[word] for word in words(name)[::-1] if word in UNIT_SECONDS), None)


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The indexes of the names that fit best. The tests run from the strictest to the loosest."""
    phrase, letters = f" {' '.join(words(wanted))} ", squashed(wanted)
    for fits in (
        [name == wanted for name in names],
        [squashed(name) == letters != "" for name in names],
        [phrase in f" {' '.join(words(name))} " for name in names],
        [letters != "" and letters in squashed(name) for name in names],
        [" " in phrase.strip() and {*phrase.split()} <= {*words(name)} for name in names],
    ):
        if any(fits):
            return [index for index, fit in enumerate(fits) if fit]
    return []


def quoted(text: str, longest: int = _LONGEST) -> str:
    """A user's text, short and with no control characters, for a message."""
    return repr(text if len(text) <= longest else f"{text[: longest - 3]}...")


def listed(texts: Iterable[str], among: Iterable[str] = ()) -> str:
    """Quoted names. A long one is cut to the parts that tell it from the others, or `among`."""
    every = list(texts)
    more = f" and {len(every) - 20:,} more" if len(every) > 20 else ""
    long = {text for text in (*every[:20], *islice(among, 200)) if len(text) > _LONGEST}
    shared = set.intersection(*(set(_PART.findall(text)) for text in long)) if long else set()

    def short(text: str) -> str:
        if text not in long or not (own := [p for p in _PART.findall(text) if p not in shared]):
            return quoted(text, 2 * _LONGEST)
        return quoted(f"... {' '.join(own)}" if shared else text, 3 * _LONGEST)

    return ", ".join(map(short, every[:20])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
