"""Which columns of a table hold the arrivals."""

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
_FILLER = vocabulary("num number of request job arrival arrived per class tier sum increase") | {
    *names.UNIT_SECONDS
}
_NOT_ARRIVALS = vocabulary("rejected rejections servers share fee price loss id is")


@dataclass(frozen=True)
class CountColumns:
    premium: list[int] = field(default_factory=list)
    basic: list[int] = field(default_factory=list)
    both: list[int] = field(default_factory=list)
    series: str | None = None  # the series of a long table that --count-column names

    @property
    def all(self) -> list[int]:
        return [*self.premium, *self.basic, *self.both]


def names_series(table: Table) -> bool:
    """Whether --premium-column names a series of a long table, and not a column."""
    wanted = table.hints.premium_column
    plain = {names.squashed(name) for name in table.names}
    return bool(wanted and plain & {"series", "metric"} and names.squashed(wanted) not in plain)


def has_plain_counts(table: Table) -> bool:
    headings = [table.names[column] for column in table.of_kind("number")]
    return any(_is_count(n) or is_named(n, "basic") or is_named_running(n) for n in headings)


def named_columns(table: Table, taken: list[int]) -> CountColumns:
    """The columns that flags or plain names point to. There may be none."""
    hints = table.hints
    free = [column for column in table.of_kind("number", "empty") if column not in taken]

    def flagged(wanted: str | None, flag: str) -> list[int]:
        return table.find_all(wanted, flag) if wanted else []

    picks_series = _picks_series(table, free)
    both = [] if picks_series else flagged(hints.count_column, "--count-column")
    premium, basic = [], []
    if not names_series(table):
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
    others = [c for c in free if c not in columns.all and table.kinds[c] == "number"]
    others = [c for c in others if not table.has_word(c, names.END_WORDS | {"id"})]
    flags = (hints.count_column, hints.premium_column, hints.basic_column)
    if len(columns.all) == 1 and not both and others and not any(flags):
        raise which_column(table, columns.all + others)
    if columns.all and others and not any(flags):
        table.note(f"read {table.listed(columns.all)} as demand, and not {table.listed(others)}")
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
    labels = (table.labels(column)[1] for column in table.of_kind("text"))
    return any(chosen(each, wanted).any() for each in labels)


def _running(table: Table, free: list[int]) -> list[int]:
    """The plainest name for jobs running at once: `Players` before `Average Players`."""
    found = [c for c in free if table.kinds[c] == "number" and is_named_running(table.names[c])]
    found.sort(key=lambda column: len(names.words(table.names[column])))
    lengths = [len(names.words(table.names[column])) for column in found[:2]]
    return found[:1] if len(set(lengths)) == len(lengths) else []


def _is_count(name: str) -> bool:
    parts = set(names.words(name))
    return bool(parts & _COUNT_NAMES) and parts <= _COUNT_NAMES | _FILLER


def _of_class(table: Table, free: list[int], word: str) -> list[int]:
    found = [
        column
        for column in free
        if is_named(table.names[column], word) and not table.has_word(column, _NOT_ARRIVALS)
    ]
    running = table.hints.values == "running"
    found = [c for c in found if is_named_running(table.names[c]) == running] or found
    plain = [column for column in found if table.squashed[column] == word]
    found = plain or found
    series = {table.names[column].partition("{")[0] for column in found}
    if len(found) > 1 and not (len(series) == 1 and "{" in table.names[found[0]]):
        raise which_column(table, found)
    return found
