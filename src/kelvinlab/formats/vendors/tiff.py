"""TIFF frames, through tifffile."""

import io
from pathlib import Path

from kelvinlab.errors import optional_import
from kelvinlab.formats.contents import MAX_BINARY_BYTES, Channel, Contents

_MOST_COMPRESSION = 1100  # deflate's limit


def recognises(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(path: Path, raw: bytes) -> Contents:
    with optional_import("tifffile", "formats").TiffFile(io.BytesIO(raw)) as file:
        pages = [page for page in file.pages if not page.is_reduced]
        if any(page.samplesperpixel > 1 and page.planarconfig == 1 for page in pages) or pages[0].photometric == 3:
            raise NotImplementedError("it is a colour picture; export the camera's gray levels instead")
        factor = 1 if all(page.compression == 1 for page in pages) else _MOST_COMPRESSION
        if max(sum(page.nbytes for page in pages), file.series[0].nbytes) > min(factor * len(raw), MAX_BINARY_BYTES):
            raise ValueError("its header tells of more pixels than it could hold")
        frames = file.asarray(key=[page.index for page in pages]) if len(pages) > 1 else file.asarray()
    return Contents(path, "tiff", [Channel("frames", "frames", frames.reshape(-1, *frames.shape[-2:]))])
