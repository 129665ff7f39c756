"""Which rows are premium, where a column gives the class of each.

The column is the one that a flag names, or else one with a name such as `tier`, or else any that
holds the word premium. Every class that is not premium counts as basic.
"""

import re
from itertools import compress

import numpy as np

from poolwright.traces.files import names
from poolwright.traces.files.cells import Mask, folded
from poolwright.traces.files.table import Table

_CLASS_NAMES = ("class", "jobclass", "tier", "series", "metric", "qos", "priority", "plan", "type")
_YES = ("1", "true", "t", "yes", "y")
_DEFAULT_SHARE = 0.5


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
    texts = table.of_kind("text", besides=taken)
    free = [column for column in range(len(table.names)) if column not in taken]
    named = [column for column in free if _has_class_name(table, column)]
    named += [column for column in free if _is_yes_or_no(table, column)]
    if wanted is None and table.hints.premium_share is not None:
        return named[0] if named else None
    # Free text, such as the name of a job, is not a class just because it once says premium.
    few = [column for column in texts if len(set(table.sample(column))) <= 10]
    for columns in (named, few if wanted is None else texts):
        holding = [c for c in columns if _holds_premium(table, c, wanted, loosely=c in named)]
        if len(holding) > 1 and wanted and not set(holding) <= set(named):
            raise table.error(
                f"{names.quoted(wanted)} is in {table.listed(holding)}; "
                "choose one with --class-column"
            )
        if holding:
            return holding[0]
    if wanted and not named:
        partly = [column for column in texts if chosen(table.labels(column)[1], wanted).any()]
        if len(partly) == 1:
            return partly[0]
        raise table.error(f"no column holds the class {names.quoted(wanted)}; give --class-column")
    return named[0] if named else None


def premium_labels(table: Table, column: int, wanted: str | None) -> Mask | None:
    """Which of the column's labels are premium, or None if nothing says so."""
    hints, labels = table.hints, table.labels(column)[1]
    if wanted is None and hints.premium_share is not None and not hints.class_column:
        return None
    premium = _premium(table, column, wanted)
    all_basic = wanted is None and all(is_named(label, "basic") for label in labels)
    if not premium.any() and not all_basic:
        if wanted or (hints.class_column and hints.premium_share is None):
            raise unknown_classes(table, column, wanted)
        return None
    for part in _parts(wanted, labels) if wanted is not None else ():
        if not chosen(labels, part).any():
            table.note(f"no row has the class {names.quoted(part)}")
    similar = [label for label in compress(labels, ~premium) if is_named(label, "premium")]
    if similar and not wanted:
        table.note(f"{names.listed(similar)} counts as basic; --premium-class takes a list, A,B")
    for name, which in (("premium", premium), ("basic", ~premium)):
        values = names.listed(sorted(compress(labels, which)), labels) or "nothing"
        table.reading[name] = f"{values} in {table.quoted(column)}"
    return premium


def unknown_classes(table: Table, column: int, wanted: str | None) -> Exception:
    labels = table.labels(column)[1]
    return table.error(
        f"column {table.quoted(column)} holds {names.listed(sorted(labels))}, but not "
        f"{names.quoted(wanted or 'premium')}; name the premium ones with --premium-class, "
        "or add all up and divide them with --premium-share"
    )


def chosen(labels: list[str], wanted: str, *, exactly: bool = False) -> Mask:
    """The labels that `A,B` names: in full, by a label of a series, or by an unambiguous part."""
    spellings, found = [_spellings(label) for label in labels], np.zeros(len(labels), bool)
    for part in _parts(wanted, labels):
        fits = [index for index, own in enumerate(spellings) if _plain(part) in own]
        if not fits and not exactly and not part.strip().isdigit():  # 1 must not match 10.
            fits = names.matching(labels, part)
            fits = fits if len(fits) == 1 else []
        found[fits] = True
    return found


def _has_class_name(table: Table, column: int) -> bool:
    """A column of numbers needs a clearer name than one of text."""
    fitting = _CLASS_NAMES if table.kinds[column] == "text" else ("class", "tier", "ispremium")
    return table.squashed[column].removeprefix("label") in fitting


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
    """A flag may name `jobs{tier="gold"}` in full, as `gold` or as `tier=gold`."""
    pairs = re.findall(r'(\w+)="([^"]*)"', label) or re.findall(r"(\w+)=([^,)}]*)", label)
    return [_plain(label), *(text for key, value in pairs for text in (value, f"{key}={value}"))]


def _premium(table: Table, column: int, wanted: str | None) -> Mask:
    labels = table.labels(column)[1]
    if wanted is not None:
        return chosen(labels, wanted)
    yes = _YES if table.squashed[column] in ("premium", "ispremium") else ()
    exact = np.array([label == "premium" or label in yes for label in labels])
    return exact if exact.any() else np.array([is_named(label, "premium") for label in labels])


def _holds_premium(table: Table, column: int, wanted: str | None, *, loosely: bool) -> bool:
    labels = table.labels(column)[1]
    if wanted:
        return bool(chosen(labels, wanted, exactly=True).any())
    return bool(_premium(table, column, None).any()) if loosely else "premium" in labels
