"""Every binary format, cut short and with bits flipped: a few in the suite, and many in a study."""

import signal
import tracemalloc
from collections import Counter
from contextlib import contextmanager
from functools import cache

import nptdms
import numpy as np
import scipy.io
import tifffile
import vendor_files as made

from kelvinlab.errors import InputError
from kelvinlab.formats.contents import Contents
from kelvinlab.formats.files import read_any

MOST_CPU_S = 5
MOST_BYTES = 2**24  # beyond ten times what the whole file takes
WITH_CHECKSUMS = ("npz", "npz, compressed", "mat 7")  # so not even a flip may change a value
REAL = [
    "everyday-files/AM_1Mhz.wfm",
    "everyday-files/BENZENE.SPC",
    "everyday-files/HeNe.SPE",
    "everyday-files/blut1.SPE",
    "everyday-files/SPECFILE.DX",
    "everyday-files/issue82_Opus_test.0",
    "everyday-files/IR_2412.jpg",
    "everyday-files/SampleSEQ.seq",
    "ftir-opus-vendor-fft/test.0000",
    "ftir-omnic-vendor-fft/spectre.SPA",
    "scope-formats/lecroy_3.trc",
    "scope-formats/analog_waveform.wfm",
    "scope-formats/raw1.tdms",
    "camera-jade-lwir/LWIR-BBref-150C-150us.ptw",
    "grating-trax-pyrometry/test_measurement.spe",
]
REAL_AND_SLOW = [
    "everyday-files/earthlab.tif",
    "ftir-opus-vendor-fft/file.0",
    "scope-formats/T0000CH1.ISF",
]


def _tdms(file):
    with nptdms.TdmsWriter(file) as writer:
        for _ in range(2):
            writer.write_segment(
                [nptdms.ChannelObject("shot", "probe", made.RAMP * 0.5, {"wf_increment": 1e-6})]
            )


@cache
def written():
    frames = (18000 + np.arange(3 * 5 * 6).reshape(3, 5, 6)).astype(np.uint16)
    rows = [made.RAMP, 2 * made.RAMP]
    arrays = {"frames": frames, "time": made.RAMP * 0.5}

    def tiff(data=frames, **options):
        return made.saved(tifffile.imwrite, data, photometric="minisblack", **options)

    return {
        "trc": made.lecroy(),
        "wfm": made.wfm(frames=3),
        "wfm of I and Q": made.iq_wfm(),
        "isf": made.isf(),
        "tdms": made.saved(_tdms),
        "spa": made.spa(made.RAMP),
        "opus": made.opus(made.RAMP, DXU="WN"),
        "opus series": made.opus(rows, DXU="WN"),
        "jcamp": made.jcamp("1AJJ%j\n5Bjjjjj\n10c"),
        "jcamp linked": made.linked_jcamp(made.jcamp("1AJT%jX"), made.jcamp("1ABCTBA@abc")),
        "jcamp pages": made.JCAMP_PAGES,
        "spe 2": made.old_spe(frames, (600, 2), [(1, 6, 1, 1, 2, 1), (1, 6, 1, 7, 9, 1)]),
        "spe 3": made.spe_of_two_regions(),
        "spc": made.spc(rows, "i4"),
        "spc with its own x": made.spc(rows, x=[made.RAMP + 600, made.RAMP + 700]),
        "spc, old": made.old_spc(rows),
        "ptw": made.ptw(frames),
        "flir jpeg": made.jpeg(made.fff(frames[0], "png, low byte first", ">")),
        "flir seq": b"".join(made.fff(frame) for frame in frames),
        "flir csq": b"".join(made.fff(frame, "jpeg-ls") for frame in frames),
        "tiff": tiff(),
        "tiff of ImageJ": tiff(imagej=True),
        "tiff, lzw": tiff(compression="lzw", predictor=True, rowsperstrip=2),
        "tiff, packbits": tiff(compression="packbits"),
        "tiff, tiles": tiff(
            frames.astype(np.float32), compression="zlib", predictor=True, tile=(16, 16)
        ),
        "npy": made.saved(np.save, frames),
        "npz": made.saved(np.savez, **arrays),
        "npz, compressed": made.saved(np.savez_compressed, **arrays),
        "mat 4": made.saved(
            scipy.io.savemat, {"frame": frames[0], "time": made.RAMP * 0.5}, format="4"
        ),
        "mat 5": made.saved(scipy.io.savemat, arrays | {"shot": arrays}),
        "mat 7": made.saved(scipy.io.savemat, arrays | {"shot": arrays}, do_compression=True),
    }


class Hung(BaseException):
    """No reader may take it for damage."""


@contextmanager
def _capped_time():
    def stop(*_):
        raise Hung

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _attempt(path, content):
    """What is read, or None if it is refused; and the most memory that this took."""
    path.write_bytes(content)
    tracemalloc.start()
    try:
        with _capped_time():
            return read_any(path), tracemalloc.get_traced_memory()[1]
    except InputError as error:
        message = str(error)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert message.startswith(str(path)), message
    assert message.count("\n") < 2, message
    assert "free memory" not in message, message
    return None, peak


def _require_same_values(cut, whole):
    """A format that does not count its frames or variables may lose whole ones, and no more."""
    assert isinstance(cut, Contents)
    for channel in cut.channels:
        if not channel.is_aside or channel.name in whole.names:
            full = whole.channel(channel.name)
            assert np.array_equal(
                channel.values.ravel(), full.values.ravel()[: channel.values.size]
            )
            assert full.axis is None or np.array_equal(channel.axis, full.axis[: len(channel.axis)])


def _flipped(content, telling, rng):
    damaged = bytearray(content)
    for _ in range(rng.choice([1, 1, 3])):
        place = min(rng.choice(telling) + rng.integers(4), len(content) - 1)
        damaged[place] ^= 1 << rng.integers(8)
    return bytes(damaged)


def damage(path, name, content, rounds, seed):
    """Counts the outcomes of this many cuts and flips, and raises at one that is not allowed."""
    rng = np.random.default_rng(seed)
    path.write_bytes(content)
    whole = read_any(path)  # this also loads its library, outside the count of memory
    most = MOST_BYTES + 10 * _attempt(path, content)[1]
    telling = np.flatnonzero(np.frombuffer(content, np.uint8))
    headers = np.concatenate([telling[:600], telling[-200:]])
    outcomes = Counter()
    for number in range(rounds):
        cut, peak = _attempt(path, content[: rng.integers(len(content))])
        assert peak < most
        if cut is not None:
            _require_same_values(cut, whole)
        outcomes["cut, refused" if cut is None else "cut, same values"] += 1
        flipped, peak = _attempt(path, _flipped(content, headers if number % 4 else telling, rng))
        assert peak < most
        if flipped is not None and name in WITH_CHECKSUMS:
            _require_same_values(flipped, whole)
        outcomes["flipped, refused" if flipped is None else "flipped, read"] += 1
    return outcomes
