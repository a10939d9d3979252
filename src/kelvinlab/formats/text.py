"""Text as people save it: any common encoding, any line ends."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from kelvinlab.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK_BYTES = 2**18
_STRAYS_AS_WESTERN = "kelvinlab.western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Numbers and keys are ASCII in every legacy code page, so one serves for all."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_STRAYS_AS_WESTERN, _as_western)


@contextmanager
def opened(path: Path, limit: int, kind: str) -> Iterator[BinaryIO]:
    """A file is refused unread if it is over the limit for its kind."""
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "there is no such file"
            raise InputError(f"{path}: {cause}")
        if path.stat().st_size > limit:
            size = f"{limit // 2**30} GiB" if limit >= 2**30 else f"{limit // 2**20} MiB"
            raise InputError(f"{path}: {kind} may be at most {size}")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_bytes(path: Path, limit: int, kind: str, count: int = -1) -> bytes:
    """A whole file, or its first `count` bytes."""
    with opened(path, limit, kind) as file:
        return file.read(count)


def has_more_lines(path: Path, most: int) -> bool:
    """False for a file that cannot be read, of which its reader will tell."""
    count = 0
    with suppress(InputError), opened(path, sys.maxsize, "a file") as file:
        while count <= most and (chunk := file.read(_CHUNK_BYTES)):
            count += chunk.count(b"\n")
    return count > most


def _encoding(raw: bytes) -> str:
    """By its mark, or by the zero in every other byte that UTF-16 gives to digits."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    for high_byte, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_zeros = head[high_byte::2].count(0)
        low_zeros = head[1 - high_byte :: 2].count(0)
        if high_zeros > len(head) / 3 and low_zeros < len(head) / 20:
            return encoding
    return "utf-8"


def _open_line_end(text: str) -> str:
    """The carriage returns at its end. Some programs write two before each newline."""
    for returns in ("\r\r", "\r"):
        if text.endswith(returns):
            return returns
    return ""


def decoded_chunks(file: BinaryIO, path: Path) -> Iterator[str]:
    """The text a piece at a time, with newlines for line ends."""
    raw = file.read(_CHUNK_BYTES)
    encoding = _encoding(raw)
    errors = _STRAYS_AS_WESTERN if encoding.startswith("utf-8") else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    held = ""  # the start of a line end, whose newline may be in the next chunk
    while raw:
        following = file.read(_CHUNK_BYTES)
        try:
            text = held + decoder.decode(raw, final=not following)
        except UnicodeDecodeError:
            cause = f"the file is cut short, or is not the {encoding} text that it starts as"
            raise InputError(f"{path}: {cause}") from None
        if following:
            held = _open_line_end(text)
            text = text.removesuffix(held)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield text.replace("\ufeff", "").rstrip("\x1a")
        raw = following


def decode(raw: bytes, path: Path) -> str:
    """A whole text, with newlines for line ends. `path` is for messages."""
    text = "".join(decoded_chunks(io.BytesIO(raw), path))
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged: it holds zero bytes")
    return text


def locate(folder: Path, name: str) -> Path:
    """A file named in a record, which may have been written on Windows."""
    # Path.exists would raise on a name that is too long.
    if os.path.exists(folder / name):  # noqa: PTH110
        return folder / name
    return folder / PureWindowsPath(name).as_posix()
