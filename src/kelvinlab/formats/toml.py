"""TOML as people type it. Each value keeps its spelling, and an error quotes the line."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.text import decode, locate, read_bytes
from kelvinlab.formats.toml_slips import BACKSLASH, slip_in
from kelvinlab.formats.toml_tokens import Token, line_at, tokens_of
from kelvinlab.settings.spelling import Spelt, spelt, spelt_text

MAX_TOML_BYTES = 2**20
_MAX_DEPTH = 32  # tomllib's time and memory grow as the square of a key's parts
_MAX_NAME = 255
_MAX_PATH = 1024
_PATH_KEYS = re.compile(r"(\w+_)?file|folder|response|calibration|field")
_ESCAPED_DRIVE = re.compile(r"\b[A-Za-z]:\\[btnfr]")
# Digits that TOML takes for no number: 007, or more of them than Python converts.
_ONLY_TEXT = re.compile(r"[-+]?(0[0-9][0-9_]*(\.[0-9]+)?|[0-9_]{400,})")
_SAVE_AS_UTF8 = "save the file as UTF-8"


class _Mistyped(Exception):
    """A mistake, and its place in the text."""

    def __init__(self, place: int, cause: str) -> None:
        self.place = place
        self.cause = cause


def _tokens(text: str) -> list[Token]:
    tokens = []
    for token in tokens_of(text):
        if token.depth > _MAX_DEPTH:
            raise _Mistyped(
                token.start, f"it is nested too deeply; {_MAX_DEPTH} levels are the most"
            )
        tokens.append(token)
    return tokens


def _quoted(text: str, words: Iterable[Token]) -> str:
    parts = []
    end = 0
    for word in words:
        parts += [text[end : word.start], f"'{word.text}'"]
        end = word.end
    return "".join([*parts, text[end:]])


def _with_spellings(value: Any, spelling: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_spellings(item, spelling[key]) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_spellings(*pair) for pair in zip(value, spelling, strict=True)]
    return spelt(value, spelling)


def _parsed(text: str, tokens: Sequence[Token]) -> dict[str, Any]:
    """It is read twice: for its values, and with each of them in quotes, for their spellings."""
    words = [token for token in tokens if token.kind == "word" and token.is_value]
    only_text = [word for word in words if _ONLY_TEXT.fullmatch(word.text)]
    try:
        values = tomllib.loads(_quoted(text, only_text))
    except ValueError as error:
        place, remedy = slip_in(text, tokens, str(error))
        raise _Mistyped(place, f"not valid TOML: {remedy}") from None
    spellings = tomllib.loads(_quoted(text, words))
    return dict(_with_spellings(values, spellings))


def _text_of(token: Token) -> str:
    if token.kind == "word":
        return token.text
    return str(tomllib.loads(f"text = {token.text}")["text"])


def _check_path(token: Token) -> None:
    """A Windows path in double quotes may be valid TOML, and yet not what was typed."""
    name = _text_of(token)
    has_escapes = token.text.startswith('"') and "\\" in token.text
    # A driver's own option of the same name may be a reply, with its line end.
    if has_escapes and re.search(r"[\x00-\x1f]", name.rstrip("\r\n")):
        raise _Mistyped(token.start, f"{token.key}: {BACKSLASH}")
    longest = max(map(len, re.split(rb"[/\\]", name.encode())))
    if longest > _MAX_NAME or len(name) > _MAX_PATH:
        cause = f"it is too long; a file's name may have {_MAX_NAME} bytes, and a path {_MAX_PATH}"
        raise _Mistyped(token.start, f"{token.key}: {cause}")


def _check_paths(text: str, values: Sequence[Token], path: Path) -> None:
    for token in values:
        if _PATH_KEYS.fullmatch(token.key):
            _check_path(token)
    for token in values:
        if token.text.startswith('"') and _ESCAPED_DRIVE.search(token.text):
            number, line = line_at(text, token.start)
            remark(f"{path.name}, line {number} may be misread, since {BACKSLASH}: {line}")
            break


def _guessed_characters(raw: bytes, text: str) -> set[str]:
    """Those that come from bytes that are not UTF-8. Only UTF-16 and UTF-32 have zero bytes."""
    if b"\0" in raw:
        return set()
    not_from_utf8 = set(text) - set(raw.decode(errors="ignore"))
    return {character for character in not_from_utf8 if not character.isascii()}


def _check_guesses(text: str, values: Sequence[Token], guessed: set[str], path: Path) -> None:
    """Nothing in a file tells its code page, and what is stored is stored for good."""
    doubtful = [token for token in values if not guessed.isdisjoint(token.text)]
    for token in doubtful:
        if re.search("[\ufffd\x80-\x9f]", token.text):
            raise _Mistyped(token.start, "this text cannot be read")
        if _PATH_KEYS.fullmatch(token.key) and not locate(path.parent, _text_of(token)).exists():
            raise _Mistyped(token.start, "there is no such file")
    if doubtful:
        number, line = line_at(text, doubtful[0].start)
        remark(
            f"{path.name} is not UTF-8, so its encoding is a guess (Western, cp1252): "
            f"line {number} was read as {line}. If that is not what you typed, {_SAVE_AS_UTF8}"
        )


def read_toml(path: Path) -> dict[str, Any]:
    """The values are `Spelt`, for a `Model` to read."""
    raw = read_bytes(path, MAX_TOML_BYTES, "a TOML file")
    text = decode(raw, path) + "\n"
    guessed = _guessed_characters(raw, text)
    try:
        tokens = _tokens(text)
        table = _parsed(text, tokens)
        values = [token for token in tokens if token.is_value and token.kind in ("string", "word")]
        _check_paths(text, values, path)
        _check_guesses(text, values, guessed, path)
    except _Mistyped as slip:
        number, line = line_at(text, slip.place)
        cause = slip.cause
        if not guessed.isdisjoint(line):
            cause += f". The line is not UTF-8: {_SAVE_AS_UTF8}"
        raise InputError(f"{path}, line {number}: {cause}\n    {line}") from None
    return table


def table_in(text: str) -> dict[str, Any]:
    """What a text holds; nothing, if it is not valid TOML."""
    text += "\n"
    try:
        return _parsed(text, _tokens(text))
    except _Mistyped:
        return {}


def value_in(text: str) -> object:
    """A value in TOML, or else text. A key that takes text gets it as typed, but for quotes."""
    table = table_in(f"value = {text}")
    if list(table) != ["value"]:
        return text
    value = table["value"]
    is_quoted = text.strip().endswith(("'", '"')) and type(value) is str
    if is_quoted:
        return value
    return spelt_text(value.value if isinstance(value, Spelt) else value, text.strip())
