"""Tables of figures."""

from collections.abc import Sequence

from rich import box
from rich.table import Table

from poolwright.cli.output import console

_TEXT_WIDTH = 30  # the least that a column of words is wrapped to


def print_table(rows: Sequence[Sequence[str]], *, ends_in_text: bool = False) -> None:
    """The first row is the header. In a narrow terminal a line wraps, so no digit is cut off."""
    table = Table(*rows[0], box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column in table.columns[1 : -1 if ends_in_text else None]:
        column.justify, column.no_wrap = "right", ends_in_text
    for row in rows[1:]:
        table.add_row(*row)
    out = console()
    longest = [max(map(len, column)) for column in zip(*rows[1:], strict=True)]
    if ends_in_text:
        table.columns[0].no_wrap, longest[-1] = True, min(longest[-1], _TEXT_WIDTH)
    out.width = max(out.width, sum(max(width, 9) + 2 for width in longest) + 2)
    out.print(table)
