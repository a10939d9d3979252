"""The words and brackets of TOML, valid or not: tomllib tells neither spellings nor places."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# A string that is never closed runs to the end of its line, or of the text.
_TOKEN = re.compile(
    r"""
      (?P<comment> \#.* )
    | (?P<string>
          "{3} (?: [^"\\] | \\[\s\S] | "(?!"") )*+ "{0,5}
        | '{3} (?: [^'] | '(?!'') )*+ '{0,5}
        | " (?: [^"\\\n] | \\. )*+ "?
        | ' [^'\n]*+ '?
      )
    | (?P<mark> [][{}=,\n] )
    | (?P<word> (?: \d{4}-\d\d-\d\d \x20 (?=\d\d:) )? [^][{}=,\n\#"'\x20\t]+ )
    """,
    re.VERBOSE,
)


class Token(NamedTuple):
    """`kind` is comment, string, mark or word. `key` is the last word of the key that it follows.

    `depth` counts the brackets that are open, and the dots of the key that is being written.
    `opened_at` is the place of the innermost open bracket.
    """

    kind: str
    text: str
    start: int
    is_value: bool
    key: str
    depth: int
    opened_at: int | None

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class _Bracket(NamedTuple):
    start: int
    holds_values: bool


def tokens_of(text: str) -> Iterator[Token]:
    """In their order, without the spaces between them."""
    brackets: list[_Bracket] = []
    is_value = False
    key = ""
    dots = 0
    for found in _TOKEN.finditer(text):
        kind = str(found.lastgroup)
        word = found[0]
        if kind in ("word", "string") and not is_value:
            key = word.rpartition(".")[2].strip("\"'")
        if kind == "word" and not is_value:
            dots += word.count(".")
        opened_at = brackets[-1].start if brackets else None
        yield Token(kind, word, found.start(), is_value, key, len(brackets) + dots, opened_at)
        if kind != "mark":
            continue
        if word in "[{":
            brackets.append(_Bracket(found.start(), is_value and word == "["))
        elif word in "]}" and brackets:
            brackets.pop()
        is_value = word == "=" or (bool(brackets) and brackets[-1].holds_values)
        dots = 0


def line_at(text: str, place: int) -> tuple[int, str]:
    """The number of the line that holds this place, and the line, or its part around the place."""
    start = text.rfind("\n", 0, place) + 1
    line = text[start:].partition("\n")[0]
    if len(line) > 160:
        column = place - start
        shown = line[max(column - 60, 0) : column + 60]
        line = f"{shown}…" if column <= 60 else f"…{shown}…"
    return text.count("\n", 0, start) + 1, line.strip()
