"""A damaged binary file gives values or a message, in bounded time and memory."""

import io
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
import vendor_files as made
from damaged_files import REAL, damage, written

from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_any

FILE = Path("file.dat")
GIB = 2**30


@pytest.mark.parametrize("name", written())
def test_written_files_cut_and_flipped(name):
    assert damage(FILE, name, written()[name], rounds=10, seed=1)["cut, refused"]


@pytest.mark.parametrize("name", REAL)
def test_real_files_cut_and_flipped(shared, name):
    outcomes = damage(FILE, name, (shared / "data" / name).read_bytes(), rounds=2, seed=1)
    assert outcomes.total() == 4


def large_npz():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("a.npy", "b.npy"):
            archive.writestr(name, made.saved(np.save, made.RAMP))
            archive.getinfo(name).file_size = 3 * GIB
    return file.getvalue()


def large_mat():
    variable = zlib.compress(struct.pack("<II", 14, 3 * GIB) + bytes(1000))
    return written()["mat 7"][:128] + 2 * (struct.pack("<II", 15, len(variable)) + variable)


def large_tiff(side, padding):
    """Its one strip is small, and its header tells of a square of this side."""
    file = io.BytesIO(
        made.saved(tifffile.imwrite, np.ones((4, 4), "u2"), compression="zlib", metadata=None)
    )
    with tifffile.TiffFile(file) as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[tag].overwrite(side, dtype="I")
    return file.getvalue() + bytes(padding)


def large_png():
    frame = made.fff(np.ones((5, 6)), "png")
    return frame.replace(struct.pack("<3H", 2, 6, 5), struct.pack("<3H", 2, 60000, 60000))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (large_npz, "unpack to 6 GiB.*at most 4 GiB"),
        (large_mat, "unpack to 6 GiB.*at most 4 GiB"),
        (lambda: large_tiff(50_000, 2_000_000), "unpack to 4.66 GiB.*at most 4 GiB"),
        (lambda: large_tiff(20_000, 0), "more pixels than it could hold"),
        (large_png, "unpack to 6.71 GiB.*at most 4 GiB"),
        (lambda: made.jcamp("1As999999999", points=10**9), "NPOINTS is 1000000000"),
    ],
    ids=["npz", "mat", "tiff", "small tiff", "png", "jcamp"],
)
def test_what_would_unpack_past_the_limit_is_refused_before_it_is_allocated(content, cause):
    FILE.write_bytes(content())
    tracemalloc.start()
    with pytest.raises(InputError, match=cause):
        read_any(FILE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


@pytest.mark.parametrize(("place", "cause"), [(182, "more data"), (258, "more scales")])
def test_the_sizes_of_daqmx_are_not_trusted(shared, place, cause):
    content = bytearray((shared / "data/scope-formats/raw1.tdms").read_bytes())
    content[place] ^= 0x40
    FILE.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_any(FILE)


def test_a_tiff_that_lacks_its_last_pages_is_not_taken_for_a_shorter_one(capsys):
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        for _ in range(3):
            tiff.write(np.ones((8, 8), "u2"), metadata=None)
    with tifffile.TiffFile(io.BytesIO(file.getvalue())) as tiff:
        FILE.write_bytes(file.getvalue()[: tiff.pages[2].offset])
    with pytest.raises(InputError, match="followed by one that is missing"):
        read_any(FILE)
