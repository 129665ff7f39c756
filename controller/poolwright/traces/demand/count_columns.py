"""Which columns of a table hold the arrivals.

A flag decides if there is one. Otherwise a column counts if it is named for a class, for a count,
or for jobs that run. If several fit equally well, the user is asked to choose.
"""

from dataclasses import dataclass, field, replace

from poolwright.traces.demand.classes import chosen, is_named
from poolwright.traces.demand.value_kinds import is_named_running
from poolwright.traces.files import names
from poolwright.traces.files.names import vocabulary
from poolwright.traces.files.table import Table
from poolwright.traces.times.time_columns import end_column

_COUNT_NAMES = vocabulary(
    "count counts cnt n y value values arrivals requests jobs sessions hits calls total demand "
    "rate rps qps anzahl"
)
_FILLER = vocabulary("num number of request job arrival arrived per class tier sum increase")
_NOT_ARRIVALS = vocabulary("rejected rejections servers share fee price loss id is")


@dataclass(frozen=True)
class CountColumns:
    premium: list[int] = field(default_factory=list)
    basic: list[int] = field(default_factory=list)
    both: list[int] = field(default_factory=list)  # arrivals that are not divided by class
    series: str | None = None  # the series of a long table that --count-column names

    @property
    def all(self) -> list[int]:
        return [*self.premium, *self.basic, *self.both]


def flags_name_series(table: Table) -> bool:
    """Whether --premium-column names a series of a long table, and not a column."""
    wanted, is_long = table.hints.premium_column, table.named("series|metric")
    return bool(wanted and is_long and names.squashed(wanted) not in table.squashed)


def has_plain_counts(table: Table) -> bool:
    headings = [table.names[column] for column in table.of_kind("number")]
    return any(_is_count(n) or is_named(n, "basic") or is_named_running(n) for n in headings)


def named_columns(table: Table, taken: list[int]) -> CountColumns:
    """The columns that flags or plain names point to. There may be none."""
    hints = table.hints
    free = table.of_kind("number", "empty", besides=taken)

    def flagged(wanted: str | None, flag: str) -> list[int]:
        return table.find_all(wanted, flag) if wanted else []

    picks_series = _picks_series(table, free)
    both = [] if picks_series else flagged(hints.count_column, "--count-column")
    premium, basic = [], []
    if not flags_name_series(table):
        premium = flagged(hints.premium_column, "--premium-column")
        basic = flagged(hints.basic_column, "--basic-column")
    if not both:
        free = [column for column in free if column not in premium + basic]
        premium = premium or _of_class(table, free, "premium")
        basic = basic or _of_class(table, [c for c in free if c not in premium], "basic")
    if not both and not (premium and basic):
        both = [c for c in free if c not in premium + basic and _is_count(table.names[c])]
        if len(both) > 1:
            raise which_column(table, both)
        if not (both or premium or basic) and end_column(table, taken) is None:
            both = _running(table, free)
    columns = CountColumns(premium, basic, [] if premium and basic else both)
    if hints.one_class:
        columns = CountColumns(both=columns.both or premium + basic)
    if len(set(columns.all)) < len(columns.all):
        raise table.error(f"a column is given twice among {table.listed(columns.all)}")
    numbers = table.of_kind("number", besides=[*taken, *premium, *basic, *both])
    unread = [c for c in numbers if not table.has_word(c, names.END_WORDS | {"id"})]
    if columns.all and unread and not hints.has_count_flag:
        if len(columns.all) == 1 and not both:  # One of them may hold the other class.
            raise which_column(table, columns.all + unread)
        table.note(f"read {table.listed(columns.all)} as demand, and not {table.listed(unread)}")
    return replace(columns, series=hints.count_column) if picks_series else columns


def which_column(table: Table, columns: list[int]) -> Exception:
    flags = "--premium-column and --basic-column, or --count-column for both classes"
    return table.error(
        f"which of {table.listed(columns)} holds the arrivals? Give "
        f"{'--count-column (A,B adds two up)' if table.hints.one_class else flags}, "
        "or --values jobs if each row is a job"
    )


def _picks_series(table: Table, numbers: list[int]) -> bool:
    """Whether --count-column names a series of a long table, and not a column of numbers."""
    wanted, headings = table.hints.count_column, [table.names[column] for column in numbers]
    if not wanted or any(names.matching(headings, part) for part in (wanted, *wanted.split(","))):
        return False
    return any(chosen(table.labels(column)[1], wanted).any() for column in table.of_kind("text"))


def _running(table: Table, free: list[int]) -> list[int]:
    """The plainest name for jobs running at once: `Players` before `Average Players`."""
    found = [c for c in free if table.kinds[c] == "number" and is_named_running(table.names[c])]
    lengths = [len(names.words(table.names[column])) for column in found]
    shortest = [c for c, length in zip(found, lengths, strict=True) if length == min(lengths)]
    return shortest if len(shortest) == 1 else []


def _is_count(name: str) -> bool:
    words = set(names.words(name)) - _FILLER - names.UNIT_SECONDS.keys()
    return bool(words) and words <= _COUNT_NAMES


def _of_class(table: Table, free: list[int], word: str) -> list[int]:
    """The column of one class. There may be several if they are series of one metric."""
    found = [c for c in free if is_named(table.names[c], word)]
    found = [c for c in found if not table.has_word(c, _NOT_ARRIVALS)]
    wants_running = table.hints.values == "running"
    found = [c for c in found if is_named_running(table.names[c]) == wants_running] or found
    found = [c for c in found if table.squashed[c] == word] or found
    metrics = {table.names[column].partition("{")[0] for column in found}
    is_one_metric = len(metrics) == 1 and "{" in table.names[found[0]]
    if len(found) > 1 and not is_one_metric:
        raise which_column(table, found)
    return found
