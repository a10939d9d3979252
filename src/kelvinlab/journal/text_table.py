"""A table for a terminal."""

from collections.abc import Iterable

from kelvinlab.journal.display import printable
from kelvinlab.journal.encoding import fitted

_WIDTH_IN_A_FILE = 240


def text_table(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A cell that is a list takes a line for each item. The first column is never folded."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    def as_text(cell: object) -> Text:
        lines = cell if isinstance(cell, list) else [cell]
        return Text(fitted("\n".join(map(printable, lines))))

    headings = [Column(name, overflow="fold") for name in columns]
    headings[0].no_wrap = True
    table = Table(*headings, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(as_text, row))
    console = Console(highlight=False, force_jupyter=False)
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    with console.capture() as capture:
        console.print(table)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())
