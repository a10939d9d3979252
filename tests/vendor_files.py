"""Small files in vendors' formats, written from the formats' descriptions, for models of which we have no file."""

import io
import struct

import numpy as np

RAMP = np.arange(-6, 6)


def lecroy(order="<", word=True, codes=RAMP, gain=0.5, step=1e-6, start=-2e-6, prefix=b"#9000000000", text=b"note"):
    data, header = np.asarray(codes).astype(f"{order}i{1 + word}").tobytes(), bytearray(346)
    header[:8], header[16:26], header[196], header[244] = b"WAVEDESC", b"LECROY_2_3", ord("V"), ord("S")
    struct.pack_into(f"{order}hh7I", header, 32, word, order == "<", 346, len(text), 0, 0, 0, 0, len(data))
    struct.pack_into(f"{order}I", header, 116, len(codes))
    struct.pack_into(f"{order}ff12xfd", header, 156, gain, -1.0, step, start)
    return prefix + bytes(header) + text + data


def wfm(version=3, order="<", frames=1):
    values, time, curve = {1: (166, 478, 790), 2: (168, 480, 792), 3: (168, 488, 808)}[version]
    header, frame = bytearray(curve + 30 + 54 * (frames - 1)), np.pad(RAMP, 2).astype(f"{order}i2").tobytes()
    header[:10], header[15] = (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#00%d" % version, 2
    header[values + 20], header[time + 20] = ord("V"), ord("s")
    for place, number in (
        (16, len(header)),
        (72, frames - 1),
        (122, 2),
        (curve + 14, 4),
        (curve + 18, 28),
        (curve + 22, 32),
    ):
        struct.pack_into(f"{order}I", header, place, number)
    struct.pack_into(f"{order}dd", header, values, 0.5, 1.0)
    struct.pack_into(f"{order}dd", header, time, 1e-6, -2e-6)
    return bytes(header) + frame * frames


def isf(encoding="BINARY"):
    header = (
        f":WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG {encoding};BN_FMT RP;BYT_OR LSB;NR_PT 12;"
        'WFID "Ch2, DC coupling; 1 V/div";PT_FMT Y;XINCR 1.0E-6;PT_OFF 2;XZERO 0.0E0;XUNIT "s";'
        'YMULT 5.0E-1;YZERO 1.0E0;YOFF 4.0E4;YUNIT "V";:CURVE '
    )
    codes = RAMP + 40000
    curve = b"#224" + codes.astype("<u2").tobytes() if encoding == "BINARY" else ",".join(map(str, codes)).encode()
    return header.encode() + curve + b"\n"


def spa(scan, laser_per_cm=15798.0, half_fringes=2.0):
    head, header = bytearray(336), bytearray(140)
    head[:18], head[294] = b"Spectral Data File", 2
    struct.pack_into("<HII6xHII", head, 304, 2, 336, 140, 3, 476, 4 * len(scan))
    struct.pack_into("<4xIB3xB", header, 0, len(scan), 2, 22)
    struct.pack_into("<ff", header, 80, laser_per_cm, half_fringes)
    return bytes(head + header) + np.asarray(scan, "<f4").tobytes()


def jcamp(data, form="XYDATA=(X++(Y..Y))", points=10):
    labels = f"TITLE=a\n##JCAMP-DX=5.01 $$ a remark\n##X UNITS=1/CM\n##YFACTOR=2\n##FIRSTX=1\n##LASTX={points}"
    return f"##{labels}\n##NPOINTS={points}\n##{form}\n{data}\n##END=\n".encode()


def ptw(frames):
    header = bytearray(400)
    header[:3] = b"CED"
    struct.pack_into("<II8xI", header, 11, 400, 8, len(frames))
    struct.pack_into("<f", header, 212, 300.5)
    struct.pack_into("<HHH", header, 377, *frames.shape[:0:-1], 14)
    return bytes(header) + b"".join(bytes(8) + frame.astype("<u2").tobytes() for frame in frames)


def saved(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def spe():
    """Two frames of 2 × 2 binned pixels from a wider sensor, each followed by eight bytes of its own."""
    header, pixels = bytearray(4100), b"".join(struct.pack("<4H8x", *range(n, n + 4)) for n in (0, 10))
    struct.pack_into("<Q", header, 678, 4100 + len(pixels))
    struct.pack_into("<f", header, 1992, 3.0)
    return (
        bytes(header)
        + pixels
        + (
            b'<SpeFormat xmlns="x"><DataFormat><DataBlock count="2" pixelFormat="MonochromeUnsigned16" stride="16">'
            b'<DataBlock width="2" height="2"/></DataBlock></DataFormat><Calibrations><WavelengthMapping>'
            b"<Wavelength>600,601,602,603,604,605</Wavelength></WavelengthMapping>"
            b'<SensorMapping x="1" xBinning="2"/></Calibrations></SpeFormat>'
        )
    )
