"""NumPy's archive of named arrays: a zip file of NPY files."""

import io
import zipfile
from pathlib import Path

from kelvinlab.formats.contents import Contents
from kelvinlab.formats.vendors.npy import real_array
from kelvinlab.formats.vendors.sizes import require_room
from kelvinlab.formats.vendors.variables import contents_of

_NAME_SIZE_AT = 26
_NAME_AT = 30


def recognises(head: bytes) -> bool:
    """By the name of its first member, since a workbook is a zip file too."""
    size = int.from_bytes(head[_NAME_SIZE_AT : _NAME_SIZE_AT + 2], "little")
    return head.startswith(b"PK\x03\x04") and head[_NAME_AT : _NAME_AT + size].endswith(b".npy")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only for these two methods does zipfile stop at the size that it is asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename!r} is not packed as NumPy packs it")
    with archive.open(member) as file:
        return file.read(member.file_size)


def read(path: Path, raw: bytes) -> Contents:
    """A channel for each array of real numbers."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        require_room(sum(member.file_size for member in members))
        variables = {}
        for member in members:
            name = member.filename.removesuffix(".npy")
            content = _unpacked(archive, member)
            variables[name] = None if name == member.filename else real_array(content)
    return contents_of(path, "npz", variables)
