"""Text as people save it: any common encoding, any line ends."""

import codecs
from pathlib import Path, PureWindowsPath

from kelvinlab.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int, kind: str, count: int = -1) -> bytes:
    """A whole file or its first `count` bytes, refused unread if it is over the limit for its kind."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'this is not a file' if path.exists() else 'there is no such file'}")
        if path.stat().st_size > limit:
            size = f"{limit // 2**30} GiB" if limit >= 2**30 else f"{limit // 2**20} MiB"
            raise InputError(f"{path}: {kind} may be at most {size}")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 3 and head[1 - start :: 2].count(0) < len(head) / 20:
            return encoding
    return "utf-8"


def decode(raw: bytes, path: Path) -> str:
    """With newlines for line ends. Numbers and keys are ASCII in every legacy code page, so one serves for all."""
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"{path}: the file is cut short, or is not the {encoding} text that it starts as"
            ) from None
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged: it holds zero bytes")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def locate(folder: Path, name: str) -> Path:
    """A file named in a record, which may have been written on Windows."""
    return folder / name if (folder / name).exists() else folder / PureWindowsPath(name).as_posix()
