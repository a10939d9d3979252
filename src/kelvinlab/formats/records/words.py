"""Any text as one cell of a table, which no spreadsheet takes for a formula or a number.

Plain words stand as they are. Any other follows an apostrophe, with %XX for each byte of a
character that a table could not keep.
"""

import re
from urllib.parse import quote, unquote

from kelvinlab.formats.tables.cells import is_amount

TRUTHS = {"true": True, "false": False}
_MARK = "'"
_PLAIN = re.compile(r"\w([\w .,:()/+\-]*[\w.)])?")
_UNSAFE = '%"#'


def _kept(character: str) -> str:
    if character.isprintable() and character not in _UNSAFE:
        return character
    return quote(character, safe="", errors="backslashreplace")


def as_cell(text: str) -> str:
    """The cell that `from_cell` turns into this text again."""
    is_another_kind = is_amount(text) or text.casefold() in TRUTHS
    if _PLAIN.fullmatch(text) and not is_another_kind:
        return text
    cell = _MARK + "".join(map(_kept, text))
    return cell[:-1] + "%20" if cell.endswith(" ") else cell


def is_marked(cell: str) -> bool:
    """Whether it is said to be text."""
    return cell.startswith(_MARK)


def from_cell(cell: str) -> str:
    return unquote(cell[1:]) if is_marked(cell) else cell
