"""TIFF frames, through tifffile."""

import io
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING

from kelvinlab.errors import optional_import
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.vendors.sizes import part, require_room

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

_UNCOMPRESSED = 1
_BUILT_IN = {_UNCOMPRESSED, 8, 32946, 32773, 34925}  # deflate twice, PackBits and LZMA
_LOSSLESS = _BUILT_IN | {5, 50000}  # LZW and Zstandard
_FLOAT_PREDICTOR = 3
_PALETTE = 3
_MOST_COMPRESSION = 3000  # beyond what deflate and LZW can reach
_LARGE_TILE_BYTES = 2**23  # a tile may be larger than a small picture


def recognises(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def _require_readable(page: "TiffPage") -> None:
    if (page.samplesperpixel > 1 and page.planarconfig == 1) or page.photometric == _PALETTE:
        raise NotImplementedError("it is a colour picture; export the camera's gray levels instead")
    if page.compression not in _LOSSLESS:
        name = getattr(page.compression, "name", page.compression)
        raise NotImplementedError(f"its compression, {name}, is not read; save it with LZW or none")
    if page.compression not in _BUILT_IN or page.predictor >= _FLOAT_PREDICTOR:
        optional_import("imagecodecs", "formats")


def _require_whole(file: "TiffFile", pages: list["TiffPage"], raw: bytes) -> None:
    """The library would pass over missing pages, and fill missing strips with zeros."""
    if any(part(raw, file.pages.next_page_offset or 0, file.tiff.offsetsize)):
        raise ValueError("its last page is followed by one that is missing")
    for page in pages:
        if len(page.dataoffsets) < math.prod(page.chunked):
            raise ValueError("a page lacks some of its strips or tiles")
        for start, size in zip(page.dataoffsets, page.databytecounts, strict=True):
            if page.compression != _UNCOMPRESSED:
                part(raw, start, size)
            if not (start and size):
                raise ValueError("a page has an empty strip or tile")


def _require_plausible_size(file: "TiffFile", pages: list["TiffPage"], raw: bytes) -> None:
    is_packed = any(page.compression != _UNCOMPRESSED for page in pages)
    most = len(raw) * _MOST_COMPRESSION if is_packed else len(raw)
    size = max(sum(page.nbytes for page in pages), file.series[0].nbytes)
    tile = max(math.prod(page.chunks) * page.bitspersample // 8 for page in pages)
    if size > most or tile > max(size, _LARGE_TILE_BYTES):
        raise ValueError("its header tells of more pixels than it could hold")
    require_room(size)


def read(path: Path, raw: bytes) -> Contents:
    """A frame a page, without any thumbnails."""
    tifffile = optional_import("tifffile", "formats")
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # it would print damage too
    with tifffile.TiffFile(io.BytesIO(raw)) as file:
        pages = [page.aspage() for page in file.pages]
        pages = [page for page in pages if not page.is_reduced] or pages
        for page in pages:
            _require_readable(page)
        _require_whole(file, pages, raw)
        _require_plausible_size(file, pages, raw)
        # One page may stand for a whole stack, as in ImageJ's large files.
        chosen = [page.index for page in pages] if len(pages) > 1 else None
        frames = file.asarray(key=chosen)
    stack = frames.reshape(-1, *frames.shape[-2:])
    return Contents(path, "tiff", [Channel("frames", "frames", stack)])
