"""Plain values as TOML that a person can read, and that reads back the same."""

import re
from collections.abc import Iterator, Mapping
from datetime import date

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_ESCAPES = {'"': '\\"', "\\": "\\\\"}
_WIDTH = 100


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isprintable():
        return character
    code = 0xFFFD if 0xD800 <= ord(character) <= 0xDFFF else ord(character)
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"


def _text(text: str) -> str:
    return '"' + "".join(map(_escaped, text)) + '"'


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _text(key)


def _inline(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        pairs = [f"{_key(key)} = {_inline(one)}" for key, one in value.items() if one is not None]
        return "{ " + ", ".join(pairs) + " }" if pairs else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return _text(str(value))


def assignment(key: str, value: object) -> str:
    """One key with its value. A long list of lists has a line for each."""
    line = f"{_key(key)} = {_inline(value)}"
    if len(line) > _WIDTH and isinstance(value, list) and isinstance(value[0], list):
        rows = [f"    {_inline(row)},\n" for row in value]
        return f"{_key(key)} = [\n{''.join(rows)}]"
    return line


def comment(text: str) -> str:
    """One line, whatever the text holds."""
    return "# " + "".join(one if one.isprintable() else " " for one in text) if text else "#"


def _is_a_section(value: object) -> bool:
    """A quantity stays on its line."""
    return isinstance(value, Mapping) and bool(value) and "value" not in value


def _are_sections(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_a_section, value))


def lines_of(table: Mapping[str, object], within: str = "") -> Iterator[str]:
    """Its plain keys, and then its sections. A key with no value is left out."""
    for key, value in table.items():
        if value is not None and not _is_a_section(value) and not _are_sections(value):
            yield assignment(key, value)
    for key, value in table.items():
        name = within + _key(key)
        if isinstance(value, Mapping) and _is_a_section(value):
            yield f"\n[{name}]"
            yield from lines_of(value, f"{name}.")
        elif isinstance(value, list) and _are_sections(value):
            for section in value:
                yield f"\n[[{name}]]"
                yield from lines_of(section, f"{name}.")
