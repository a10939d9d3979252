"""Text for a stream that is not UTF-8, as redirected output is on Windows."""

import codecs
import re
import sys
import unicodedata
from typing import Any, TextIO, cast

_PLAIN = {
    "█": "#",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "−": "-",
    "–": "-",
    "—": "-",
    "′": "'",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "≤": "<=",
    "≥": ">=",
    "√": "sqrt",
    "°": "deg",
    "μ": "u",
    "Ω": "ohm",
    "λ": "lambda",
    "ß": "ss",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_RAISED = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿᵀ"
# An exponent goes as a whole, since a code page may have its digits and not its sign.
_BEYOND_ASCII = re.compile(f"[{_RAISED}]+|[^\\x00-\\x7f]")


def _can_hold(encoding: str, text: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _in_ascii(character: str) -> str:
    """Its usual spelling, or else its code, which loses nothing."""
    if character.isascii() or character in _PLAIN:
        return _PLAIN.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    if parts != character:
        plain = "".join(map(_in_ascii, parts))
        if "\\" not in plain:
            return plain
    if "\u0300" <= character <= "\u036f":  # an accent
        return ""
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        case, letter = greek.groups()
        return letter.lower() if case == "SMALL" else letter.title()
    return character.encode("ascii", "backslashreplace").decode()


def fitted(text: str, stream: TextIO | None = None) -> str:
    """With a plain spelling for whatever the stream, by default standard output, cannot hold."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"

    def spell(match: re.Match[str]) -> str:
        if _can_hold(encoding, match[0]):
            return match[0]
        plain = "".join(map(_in_ascii, match[0]))
        return f"^{plain}" if match[0][0] in _RAISED else plain

    return text if _can_hold(encoding, text) else _BEYOND_ASCII.sub(spell, text)


class PrintableList(list[Any]):
    """A list that can be printed whatever standard output can hold. Its items stay as they are."""

    def __repr__(self) -> str:
        return fitted(super().__repr__())


class _Fitting:
    """It hides the stream's `buffer`, to which click would write UTF-8 if the stream is ASCII."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError("this stream takes text")
        self._stream.write(fitted(text, self._stream))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":
            raise AttributeError(name)
        return getattr(self._stream, name)


def forgiving(stream: TextIO) -> TextIO:
    """A standard stream, to which any text can then be written."""
    stream.reconfigure(errors="backslashreplace")  # type: ignore[attr-defined]
    if codecs.lookup(stream.encoding).name.startswith("utf"):
        return stream
    return cast(TextIO, _Fitting(stream))
