"""What is wrong in a text that tomllib refuses, and what to write in its place."""

import re
import unicodedata
from collections.abc import Sequence

from kelvinlab.formats.toml_tokens import Token

BACKSLASH = "in double quotes a backslash starts an escape; use single quotes, or / in a path"
_QUOTES = 'text goes in straight quotes, as "some text"'
_DATE = "write a date that exists, as 2025-03-31 or 2025-03-31T14:00:00; other text goes in quotes"
_HEADER = "a table is headed [name] or [[name]], alone on its line"
_KEY = "a key has only the letters a to z, digits and _, as in temperature_C or band_um"
_COMMENT = "a comment starts with #"
_EQUALS = "write key = value, with one = and no colon"
_COMMA = "put a comma between the items, or each key on its own line"
_SPARE = "there is a comma or a semicolon too many; delete it"
_DIGITS = "a number has a digit on each side of its point, as 0.4 or 4.0"
_LIST = "a list goes in square brackets, as [1, 2]"
_POINT = f"a number has a decimal point, and no thousands mark; {_LIST}"
_ALONE = "give the number alone, in the unit that the key ends in; text goes in quotes"
_NUMBER = r"\[?[-+]?\d[\d.]*(?:[eE][-+]?\d+)?\s*"

# Patterns and their remedies. The first that fits serves: of tomllib's own words, then of the
# line, and then of the start of the value at fault.
_BY_MESSAGE = {
    r"Unescaped|hex value|Escaped character": BACKSLASH,
    r"Cannot|Duplicate": "this is given twice; keep one. A table that repeats is headed [[name]]",
    r"Invalid date": _DATE,
    r"(Illegal|invalid) character '\\(?!n)": "it holds a control character; delete that",
}
_BY_LINE = {
    r"^(<{7}|={7}|>{7})": "this is left from a merge; keep one version, and delete the marks",
    r"^```": "this is a fence from Markdown; delete it, and the one at the end",
    r"^(;|%|--|!)": _COMMENT,
    r"(^|\s)(//|/\*)": _COMMENT,
    r"^\[\[?[\w.]+$": _HEADER,  # [view
    r"^\[\[[\w.]+\]$": _HEADER,  # [[view]
    r"^\[[\w.]+\]\]$": _HEADER,  # [view]]
    r"^\[+[A-Za-z]+ [\w ]+\]+$": _KEY,  # [my view]
    r"==": _EQUALS,
    r"(^|[{,])\s*[A-Za-z_\"]+\s*:": _EQUALS,  # key: 1
    r"^[^=]*\w \w[^=]*=": _KEY,  # my key = 1
    r"^[^=]*[^A-Za-z0-9_ .\"=-][^=]*=": _KEY,  # temperature_°C = 1
    r"=\s*($|[,}])": "the value is missing; give one, or delete the key",
    r",\s*[,}]|;$": _SPARE,  # { u = 1, }
    r"^[^[{]*=[^[{]*,$": _SPARE,  # key = 1,
    r";[^=\d]*$": _COMMENT,  # key = 1 ; words
}
_BY_VALUE = {
    r"(?i)(true|false|yes|no|on|off)$": "write true or false, in lower case; text goes in quotes",
    r"(?i)(none|null|nil|n/?a)$": "to leave a value unset, delete its key",
    r"\d{1,4}([./-])\d{1,2}\1\d": _DATE,  # 04.03.2025
    r"\d+[ -][A-Za-z]{3,}[ -]\d": _DATE,  # 4 March 2025
    r".*(±|\+/?-)|[\d.]+\(\d+\)": "write an uncertainty as { value = 492.8, u = 0.4 }",
    r"[-+]?[\d.]+,\d": _POINT,  # 492,8
    r"\d{1,3}([ .]\d{3})+(\.\d+)?$": _POINT,  # 1 000
    r"(.*[\s[,])?[-+]?\.\d": _DIGITS,  # .4
    r"(.*[\s[,])?[-+]?\d+\.($|[eE,\s\]])": _DIGITS,  # 4.
    r"\(|[^[{]*,|\d+ ?- ?\d+$": f"{_LIST}; {_QUOTES}",  # (1, 2) and 1, 2 and 1-2
    r"\[.*[\d\"\]][\s;]+[-\d\"[]": _COMMA,  # [1 2]
    r".*[\s;]\w+\s*=": _COMMA,  # { value = 1 u = 2 }
    _NUMBER + r"([x*\u00d7/^]|[dD][-+]?\d)": "write one number, as 6.3e-5 or 0.25",
    _NUMBER + "%": "give the number alone: a fraction, as 0.05, unless the key ends in _percent",
    _NUMBER + r"[^\d\s.,\]}]": _ALONE,  # 492.8 K
    r".*\\": "a path goes in single quotes",
    r'"".': "text that holds a quote goes in the other kind of quotes",
    r"\[?[^][{}]+\]?$": _QUOTES,
    r".*[]}]": "its brackets do not pair; add or delete one",
}


def _first(rules: dict[str, str], text: str, anywhere: bool = True) -> str | None:
    find = re.search if anywhere else re.match
    return next((remedy for pattern, remedy in rules.items() if find(pattern, text)), None)


def _place_of(message: str, text: str) -> int:
    """tomllib's errors have no attribute for it before Python 3.14."""
    found = re.search(r"\(at line (\d+), column (\d+)\)$", message)
    if not found:
        return len(text.rstrip())
    number, column = map(int, found.groups())
    lines_before = text.split("\n")[: number - 1]
    return sum(len(line) + 1 for line in lines_before) + column - 1


def _code(tokens: Sequence[Token]) -> str:
    """A line with its strings emptied, and without its comment."""
    code = ""
    end = tokens[0].start if tokens else 0
    for token in tokens:
        if token.start > end:
            code += " "
        code += '""' if token.kind == "string" else token.text
        end = token.end
    return code


def _odd_character(code: str) -> str | None:
    """One that a word processor or another keyboard puts in the place of a plain one."""
    for character in code:
        category = unicodedata.category(character)
        name = unicodedata.name(character, "control character").lower()
        if category in ("Pi", "Pf") or character in "\u201e\u201a\u00b4\u2033":
            return f"it has a {name}; {_QUOTES}"
        is_lookalike = category in ("Zs", "Pd") or name.startswith(("fullwidth", "minus"))
        if category in ("Cc", "Cf") or (is_lookalike and not character.isascii()):
            number = f"U+{ord(character):04X}"
            return f"it has a {name} ({number}); delete it, or type the plain sign or space"
    return None


def _open_string(tokens: Sequence[Token]) -> tuple[int, str] | None:
    for token in tokens:
        if token.kind != "string":
            continue
        quote = token.text[:3] if token.text[:3] in ('"""', "'''") else token.text[0]
        inside = token.text[len(quote) :]
        if quote == '"' and inside.replace("\\\\", "").endswith('\\"'):
            return token.start, BACKSLASH
        if not inside.endswith(quote):
            return token.start, f'a {quote} is not closed; {_QUOTES}, or as "it\'s"'
    return None


def _open_bracket(text: str, tokens: Sequence[Token], place: int) -> tuple[int, str] | None:
    """The cause may be lines above the place at which tomllib stopped."""
    here = next((token for token in tokens if token.end > place), tokens[-1])
    if here.opened_at is None:
        return None
    if text[here.opened_at] == "{" and here.text == "\n":
        return here.opened_at, "a { must be closed with } on the same line"
    is_past_its_line = here.text == "\n" or "\n" in text[here.opened_at : place]
    if is_past_its_line and tokens[-1].opened_at == here.opened_at:
        return here.opened_at, "a [ is not closed; add its ]"
    return None


def _value_at(line: Sequence[Token], place: int) -> str:
    """From the last = before the place, to the next key of its table."""
    starts = [i + 1 for i, token in enumerate(line) if token.text == "=" and token.start < place]
    code = _code(line[starts[-1] if starts else 0 :])
    return re.split(r",\s*[A-Za-z_]+\s*=|\s*\}", code)[0]


def slip_in(text: str, tokens: Sequence[Token], message: str) -> tuple[int, str]:
    """The place and the remedy, given tomllib's message. The text ends in a line end."""
    place = _place_of(message, text)
    first = max(text.rfind("\n", 0, place) + 1, place - 200)
    last = min(text.find("\n", place), place + 200)
    near = [token for token in tokens if token.end > first and token.start < last]
    line = [token._replace(text=token.text[:200]) for token in near if token.kind != "comment"]
    code = _code(line)
    if remedy := _odd_character(code) or _first(_BY_MESSAGE, message):
        return place, remedy
    if found := _open_string(near):
        return found
    if remedy := _first(_BY_LINE, code):
        return place, remedy
    if found := _open_bracket(text, tokens, place):
        return found
    if "=" not in code and line and line[0].opened_at is None:
        return place, "a line is key = value, or [table], or a comment that starts with #"
    if "=" not in code and "Unclosed array" in message:
        return place, "put a comma between the items"
    own_words = re.sub(r" \(at [^(]*\)$", "", message)
    remedy = _first(_BY_VALUE, _value_at(line, place), anywhere=False)
    return place, remedy or own_words.lower()
