"""What column names mean, and which one a flag asks for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

TIME_WORDS = frozenset(
    ("time", "timestamp", "datetime", "date", "ts", "t", "ds", "epoch", "unix", "unixtime", "mtu",
     "period", "interval", "bucket", "day", "hour", "minute", "second", "seconds", "offset", "when",
     "zeit", "zeitstempel", "datum", "fecha", "heure", "tijd")
)  # fmt: skip
ARRIVAL_WORDS = frozenset(
    ("submit", "submitted", "submission", "arrival", "arrived", "created", "creation", "queued",
     "enqueued", "received")
)  # fmt: skip
START_WORDS = frozenset(
    ("start", "started", "starttime", "begin", "beginning", "from", "von", "anfang", "beginn")
)
END_WORDS = frozenset(
    ("end", "ended", "ending", "endtime", "finish", "finished", "stop", "stopped", "completed",
     "completion", "deletion", "to", "until", "bis", "ende")
)  # fmt: skip
ANY_TIME_WORDS = TIME_WORDS | ARRIVAL_WORDS | START_WORDS
_UNITS = {
    1e-9: ("ns", "nanos", "nanoseconds"),
    1e-6: ("us", "micros", "microseconds"),
    1e-3: ("ms", "msec", "millis", "milliseconds"),
    1.0: ("s", "sec", "secs", "second", "seconds"),
    60.0: ("m", "min", "mins", "minute", "minutes"),
    3600.0: ("h", "hr", "hrs", "hour", "hours"),
    86400.0: ("d", "day", "days"),
}
UNIT_SECONDS = {word: seconds for seconds, spellings in _UNITS.items() for word in spellings}


def words(name: str) -> list[str]:
    """`SubmitTime`, `submit_time` and `Submit time` have the same words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def squashed(name: str) -> str:
    return "".join(words(name))


def has_word(name: str, wanted: Iterable[str]) -> bool:
    """Also where the letter case no longer parts the words, as in `SUBMITTIME`."""
    found = words(name)
    stems = [re.sub(r"(?<=...)(time|date|utc)$", "", word) for word in found]
    return not {*found, *stems}.isdisjoint(wanted)


def stated_unit(name: str) -> float | None:
    """The seconds in the unit of time that a name gives, as `duration_ms` does."""
    return next((UNIT_SECONDS[word] for word in words(name)[::-1] if word in UNIT_SECONDS), None)


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The names that fit best: in full, then by whole words, then by any part."""
    phrase, letters = f" {' '.join(words(wanted))} ", squashed(wanted)
    for fits in (
        [name == wanted for name in names],
        [squashed(name) == letters != "" for name in names],
        [phrase in f" {' '.join(words(name))} " for name in names],
        [letters != "" and letters in squashed(name) for name in names],
    ):
        if any(fits):
            return [index for index, fit in enumerate(fits) if fit]
    return []


def quoted(text: str) -> str:
    """A user's text, short and with no control characters, for a message."""
    return repr(text if len(text) <= 70 else f"{text[:67]}...")


def listed(texts: Iterable[str]) -> str:
    every = list(texts)
    more = f" and {len(every) - 20:,} more" if len(every) > 20 else ""
    return ", ".join(map(quoted, every[:20])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
