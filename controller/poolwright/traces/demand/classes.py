"""Which rows are premium, where a column gives the class of each."""

import re
from dataclasses import dataclass
from itertools import compress

import numpy as np

from poolwright.traces.files import names
from poolwright.traces.files.cells import Mask, Rows, folded
from poolwright.traces.files.table import Table

_CLASS_NAMES = ("class", "jobclass", "tier", "series", "metric", "qos", "priority", "plan", "type")
_YES = ("1", "true", "t", "yes", "y")
_DEFAULT_SHARE = 0.5


@dataclass(frozen=True)
class Classes:
    codes: Rows  # each row's index into the labels
    labels: list[str]
    premium: Mask | None  # by label; None if nothing says which are premium


def is_named(label: str, word: str) -> bool:
    """`premium` is in `jobs{class="premium"}`, but not in `non-premium`."""
    parts = names.words(label)
    return word in parts and not {"non", "not", "no"} & set(parts) and "!=" not in label


def premium_share(table: Table) -> float:
    share = table.hints.premium_share
    if share is None:
        table.note(
            f"the arrivals have no classes, so a share of {_DEFAULT_SHARE} counts as premium; "
            "set it with --premium-share"
        )
    return _DEFAULT_SHARE if share is None else share


def class_column(table: Table, wanted: str | None, taken: list[int]) -> int | None:
    """`wanted` are the premium classes, if the user has named them."""
    if table.hints.class_column:
        return table.find(table.hints.class_column, "--class-column")
    texts = [column for column in table.of_kind("text") if column not in taken]
    named = [
        column
        for column, name in enumerate(table.names)
        if column not in taken
        and names.squashed(name).removeprefix("label")
        in (_CLASS_NAMES if column in texts else ("class", "tier", "ispremium"))
    ]
    named += [c for c in range(len(table.names)) if c not in taken and _is_yes_or_no(table, c)]
    if wanted is None and table.hints.premium_share is not None:
        return named[0] if named else None
    # Free text, such as the name of a job, is not a class just because it once says premium.
    few = [column for column in texts if len(set(table.sample(column))) <= 10]
    for columns in (named, few if wanted is None else texts):
        holding = [c for c in columns if _holds(table, c, wanted, loosely=c in named)]
        if len(holding) > 1 and wanted and not set(holding) <= set(named):
            raise table.error(
                f"{names.quoted(wanted)} is in {table.listed(holding)}; "
                "choose one with --class-column"
            )
        if holding:
            return holding[0]
    if wanted and not named:
        partly = [c for c in texts if chosen(table.labels(c)[1], wanted).any()]
        if len(partly) == 1:
            return partly[0]
        raise table.error(f"no column holds the class {names.quoted(wanted)}; give --class-column")
    return named[0] if named else None


def read_classes(table: Table, column: int, wanted: str | None) -> Classes:
    codes, labels = table.labels(column)
    if wanted is None and table.hints.premium_share is not None and not table.hints.class_column:
        return Classes(codes, labels, None)
    premium = _premium(table.names[column], labels, wanted)
    if wanted is not None:
        for each in _parts(wanted, labels):
            if not chosen(labels, each).any() and premium.any():
                table.note(f"no row has the class {names.quoted(each)}")
    all_basic = wanted is None and all(is_named(label, "basic") for label in labels)
    if not premium.any() and not all_basic:
        if wanted or (table.hints.class_column and table.hints.premium_share is None):
            raise unknown_classes(table, column, labels, wanted)
        return Classes(codes, labels, None)
    if near := [t for t in compress(labels, ~premium) if not wanted and is_named(t, "premium")]:
        table.note(f"{names.listed(near)} counts as basic; --premium-class takes a list, A,B")
    for name, which in (("premium", premium), ("basic", ~premium)):
        values = names.listed(sorted(compress(labels, which)), labels) or "nothing"
        table.reading[name] = f"{values} in {table.quoted(column)}"
    return Classes(codes, labels, premium)


def unknown_classes(table: Table, column: int, labels: list[str], wanted: str | None) -> Exception:
    return table.error(
        f"column {table.quoted(column)} holds {names.listed(sorted(labels))}, but not "
        f"{names.quoted(wanted or 'premium')}; name the premium ones with --premium-class, "
        "or add all up and divide them with --premium-share"
    )


def chosen(labels: list[str], wanted: str, *, exactly: bool = False) -> Mask:
    """The labels that `A,B` names: in full, by a label of a series, or by an unambiguous part."""
    spellings, found = [_spellings(label) for label in labels], np.zeros(len(labels), bool)
    for part in _parts(wanted, labels):
        fits = np.flatnonzero([_plain(part) in each for each in spellings]).tolist()
        if not fits and not exactly and not part.strip().isdigit():  # 1 must not match 10.
            fits = names.matching(labels, part)
            fits = fits if len(fits) == 1 else []
        found[fits] = True
    return found


def _is_yes_or_no(table: Table, column: int) -> bool:
    if not is_named(table.names[column], "premium"):
        return False
    ones = {*table.sample(column)} == {"0", "1"} and not table.hints.count_column
    return ones or table.kinds[column] == "text"


def _parts(wanted: str, labels: list[str]) -> list[str]:
    return [wanted] if folded(wanted) in labels else wanted.split(",")


def _plain(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", folded(text).replace('"', ""))


def _spellings(label: str) -> list[str]:
    pairs = re.findall(r'(\w+)="([^"]*)"', label) or re.findall(r"(\w+)=([^,)}]*)", label)
    return [_plain(label), *(text for key, value in pairs for text in (value, f"{key}={value}"))]


def _premium(name: str, labels: list[str], wanted: str | None) -> Mask:
    if wanted is not None:
        return chosen(labels, wanted)
    yes = _YES if names.squashed(name) in ("premium", "ispremium") else ()
    exact = np.array([label == "premium" or label in yes for label in labels])
    return exact if exact.any() else np.array([is_named(label, "premium") for label in labels])


def _holds(table: Table, column: int, wanted: str | None, *, loosely: bool) -> bool:
    labels = table.labels(column)[1]
    if wanted:
        return bool(chosen(labels, wanted, exactly=True).any())
    return (
        bool(_premium(table.names[column], labels, None).any()) if loosely else "premium" in labels
    )
