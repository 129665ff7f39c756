"""The pools that a log mixes: `--where` keeps one, and a note says when several are left."""

import re
from collections import defaultdict
from itertools import compress

import numpy as np

from poolwright.traces.files.cells import Mask, Rows, folded, is_missing
from poolwright.traces.files.names import counted, has_word, listed, quoted
from poolwright.traces.files.table import Table

_POOL_NAME = (
    r"(job|runner|agent|worker|node)?(labels|taglist|(queue|partition|pool)(name)?)"
    r"|q|runner(group(name)?|label|tags)|runson|agentqueryrules|resourceclass|routingkey"
)
_SHOWN = 5  # the commonest values of a column


def keep_where(table: Table) -> Mask:
    """Keeps the rows with any of the wanted values or, where cells are lists, with all of them."""
    wanted, keep = defaultdict[int, set[str]](set), np.ones(len(table), bool)
    for name, value in table.hints.where:
        column = table.find(name, "--where")
        wanted[column] |= _items(table.names[column], folded(value))
    for column, values in wanted.items():
        codes, labels = table.labels(column)
        cells = [_items(table.names[column], label) for label in labels]
        has_lists = any(len(cell) > 1 for cell in cells)
        fits = np.array([values <= cell if has_lists else cell <= values for cell in cells])[codes]
        if not (keep & fits).any():
            raise table.error(
                f"--where leaves no row with {listed(sorted(values))} in {table.quoted(column)}; "
                f"it holds {_commonest(codes[keep], labels)}"
            )
        keep &= fits
    table.note(f"--where keeps {keep.sum():,} of {counted(len(table), 'row')}")
    table.keep(keep)
    return keep


def describe_pools(table: Table, rows: Rows) -> None:
    lines = []
    for column in table.named(_POOL_NAME):
        codes, labels = table.labels(column)
        name, found = table.names[column], compress(labels, np.bincount(codes[rows]))
        pools = [label for label in found if not is_missing(label) and label != "-1"]
        holds_classes = table.reading.get("premium", "").endswith(quoted(name))
        if pools and table.kinds[column] != "date" and not holds_classes:
            lines.append(f"{quoted(name)}: {_commonest(codes[rows], labels)}")
            table.reading["pools"] = "; ".join(lines)
            if len(pools) > 1:
                table.note(
                    f"{quoted(name)} has {len(pools):,} values; treating them as one pool. "
                    f"To keep one, give --where {name}=VALUE"
                )


def _items(name: str, text: str) -> set[str]:
    """A list may be saved as `a,b`, `a;b`, `a|b` or `["a", "b"]`, and labels also as `a b`."""
    separator = r"[,;|\s]" if has_word(name, ["labels", "tags", "tag"]) else "[,;|]"
    return {item.strip(" []{}\"'") for item in re.split(separator, text)} - {""} or {""}


def _commonest(codes: Rows, labels: list[str]) -> str:
    counts = np.bincount(codes)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    shown = ", ".join(f"{quoted(labels[code])} ({counts[code]:,})" for code in order[:_SHOWN])
    return shown + (f" and {len(order) - _SHOWN:,} more" if len(order) > _SHOWN else "")
