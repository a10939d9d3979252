"""Small files in vendors' formats, written from their descriptions, where we have no real one."""

import io
import struct

import imagecodecs
import numpy as np

RAMP = np.arange(-6, 6)


def lecroy(
    order="<",
    word=True,
    codes=RAMP,
    gain=0.5,
    step=1e-6,
    start=-2e-6,
    prefix=b"#9000000000",
    text=b"note",
):
    data = np.asarray(codes).astype(f"{order}i{1 + word}").tobytes()
    header = bytearray(346)
    header[:8] = b"WAVEDESC"
    header[16:26] = b"LECROY_2_3"
    header[196] = ord("V")
    header[244] = ord("S")
    struct.pack_into(
        f"{order}hh7I", header, 32, word, order == "<", 346, len(text), 0, 0, 0, 0, len(data)
    )
    struct.pack_into(f"{order}I", header, 116, len(codes))
    struct.pack_into(f"{order}ff12xfd", header, 156, gain, -1.0, step, start)
    return prefix + bytes(header) + text + data


def wfm(version=3, order="<", frames=1, in_pairs=False):
    values, time, curve = {1: (166, 478, 790), 2: (168, 480, 792), 3: (168, 488, 808)}[version]
    header = bytearray(curve + 30 + 54 * (frames - 1))
    frame = np.pad(RAMP, 2).astype(f"{order}i2").tobytes()
    header[:10] = (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#00%d" % version
    header[15] = 2
    header[values + 20] = ord("V")
    header[time + 20] = ord("s")
    for place, number in (
        (16, len(header)),
        (72, frames - 1),
        (122, 2),
        (values + 76, in_pairs),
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
    curve = (
        b"#224" + codes.astype("<u2").tobytes()
        if encoding == "BINARY"
        else ",".join(map(str, codes)).encode()
    )
    return header.encode() + curve + b"\n"


def spa(scan, laser_per_cm=15798.0, half_fringes=2.0):
    head = bytearray(336)
    header = bytearray(140)
    head[:18] = b"Spectral Data File"
    head[294] = 2
    struct.pack_into("<HII6xHII", head, 304, 2, 336, 140, 3, 476, 4 * len(scan))
    struct.pack_into("<4xIB3xB", header, 0, len(scan), 2, 22)
    struct.pack_into("<ff", header, 80, laser_per_cm, half_fringes)
    return bytes(head + header) + np.asarray(scan, "<f4").tobytes()


def jcamp(data, form="XYDATA=(X++(Y..Y))", points=10):
    labels = "TITLE=a\n##JCAMP-DX=5.01 $$ a remark\n##X UNITS=1/CM\n##YFACTOR=2\n"
    labels += f"##FIRSTX=1\n##LASTX={points}"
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
    """Two frames of 2 × 2 binned pixels from a wider sensor, each followed by eight more bytes."""
    header = bytearray(4100)
    pixels = b"".join(struct.pack("<4H8x", *range(n, n + 4)) for n in (0, 10))
    struct.pack_into("<Q", header, 678, 4100 + len(pixels))
    struct.pack_into("<f", header, 1992, 3.0)
    return (
        bytes(header)
        + pixels
        + (
            b'<SpeFormat xmlns="x"><DataFormat>'
            b'<DataBlock count="2" pixelFormat="MonochromeUnsigned16" stride="16">'
            b'<DataBlock width="2" height="2"/></DataBlock></DataFormat>'
            b"<Calibrations><WavelengthMapping>"
            b"<Wavelength>600,601,602,603,604,605</Wavelength></WavelengthMapping>"
            b'<SensorMapping x="1" xBinning="2"/></Calibrations></SpeFormat>'
        )
    )


def iq_wfm():
    return (
        wfm(in_pairs=True)
        + bytes(8)
        + b"tekmeta!\1\0\0\0\7\0\0\0IQ_span\3"
        + struct.pack("<d", 1e6)
    )


def spe_of_two_regions():
    """Two frames of a row of 2 and a row of 3 pixels, each frame followed by its time."""
    pixels = b"".join(struct.pack("<5fq", *range(n, n + 5), 999) for n in (0, 10))
    header = bytearray(4100)
    struct.pack_into("<Q", header, 678, 4100 + len(pixels))
    struct.pack_into("<f", header, 1992, 3.0)
    footer = """<SpeFormat xmlns="x"><DataFormat>
        <DataBlock count="2" pixelFormat="MonochromeFloating32" stride="28"
         calibrations="1" metaFormat="1">
        <DataBlock width="2" height="1" stride="8" calibrations="2,4"/>
        <DataBlock width="3" height="1" stride="12" calibrations="2,3"/></DataBlock></DataFormat>
        <Calibrations><WavelengthMapping id="1">
        <WavelengthError>600,0.1 601,0.1 602,0.1 603,0.1 604,0.1 605,0.1</WavelengthError>
        </WavelengthMapping>
        <SensorMapping id="3" x="3" xBinning="1"/><SensorMapping id="4" x="0" xBinning="1"/>
        </Calibrations></SpeFormat>"""
    return bytes(header) + pixels + footer.encode()


def old_spe(frames, polynomial=(0, 1), regions=(), degree=None, is_valid=True):
    """A region is its first and last column and their binning, then the same of its rows.

    They count from 1.
    """
    header = bytearray(4100)
    count, rows, columns = frames.shape
    code = {"f4": 0, "i4": 1, "i2": 2, "u2": 3, "f8": 5, "u1": 6, "u4": 8}[frames.dtype.str[1:]]
    for place, number in ((42, columns), (108, code), (656, rows), (1510, len(regions))):
        struct.pack_into("<H", header, place, number)
    struct.pack_into("<I", header, 1446, count)
    struct.pack_into(f"<{6 * len(regions)}H", header, 1512, *np.ravel(regions))
    struct.pack_into("<f", header, 1992, 2.5)
    struct.pack_into("<I", header, 2996, 0x01234567)
    struct.pack_into("4B", header, 3098, is_valid, 4, 4, degree or len(polynomial) - 1)
    struct.pack_into(f"<{len(polynomial)}d", header, 3263, *polynomial)
    return bytes(header) + frames.tobytes()


def spc(rows, kind="f4", order="<", x=None, y_type=4):
    """From 600 to 700 nm, or at `x`: one list, or one for each row. Each row has its exponent."""
    has_own_x = x is not None and np.ndim(x[0]) == 1
    flags = (kind == "i2") | 4 * (len(rows) > 1) | 0x40 * has_own_x | 0x80 * (x is not None)
    body = b"" if x is None or has_own_x else np.asarray(x, order + "f4").tobytes()
    directory = b""
    for number, row in enumerate(rows):
        exponent = -128 if kind == "f4" else 8 + number
        scale = 1 if kind == "f4" else 2 ** (8 * int(kind[1]) - exponent)
        directory += struct.pack(f"{order}IIf", 512 + len(body), 0, 0)
        body += struct.pack(f"{order}xb14xI12x", exponent, len(row) * has_own_x)
        body += np.asarray(x[number] if has_own_x else [], order + "f4").tobytes()
        body += (np.asarray(row) * scale).astype(order + kind).tobytes()
    points = 512 + len(body) if has_own_x else len(rows[0])
    numbers = (
        flags,
        0x4B + (order == ">"),
        -128 if kind == "f4" else 8,
        points,
        600,
        700,
        len(rows),
        3,
        y_type,
    )
    return (
        struct.pack(f"{order}BBxbIddIBB", *numbers).ljust(512, b"\0") + body + directory * has_own_x
    )


def old_spc(rows):
    header = struct.pack("<BBhfffBB", 4 * (len(rows) > 1), 0x4D, 8, len(rows[0]), 600, 700, 3, 4)
    body = b""
    for row in rows:
        body += struct.pack("<xb30x", 8)
        body += b"".join(struct.pack("<hH", *divmod(int(value * 2**24), 2**16)) for value in row)
    return header.ljust(224, b"\0") + body


def _opus_parameters(**parameters):
    data = b""
    for key, value in parameters.items():
        if isinstance(value, str):
            data += key.encode() + struct.pack("<xhh4s", 3, 2, value.encode())
        elif isinstance(value, int):
            data += key.encode() + struct.pack("<xhhi", 0, 2, value)
        else:
            data += key.encode() + struct.pack("<xhhd", 1, 4, value)
    return data + b"END\0\0\0\0\0"


def opus(values, kind=1, **status):
    """The sample's block, with two stale words at its end, and a reference. Rows make a series."""
    values = np.asarray(values)
    data = values.astype("<i4" if status.get("DPF") == 2 else "<f4")
    code = 0x7 | kind << 10
    if values.ndim == 1:
        block = data.tobytes() + struct.pack("<2f", 99, 99)
    else:
        code |= 2 << 19
        notes = struct.pack("<104xd40x", 0.5)  # each row's own factor
        block = struct.pack("<6I", 0, len(data), 24, data[0].nbytes, len(notes), 0)
        block += b"".join(row.tobytes() + notes for row in data)
    usual = {"NPT": values.shape[-1], "FXV": 600.0, "LXV": 700.0, "CSF": 0.5}
    blocks = {
        0x20: _opus_parameters(HFL=8000.0, LWN=16000.0, AQM="DD"),
        code: block,
        code | 0x10: _opus_parameters(**usual | status),
        0x40B: np.ones(values.shape[-1], "<f4").tobytes(),
        0x41B: _opus_parameters(**usual, DXU="WN"),
    }
    head = b"\n\n\xfe\xfe" + struct.pack("<dIII", 920622, 24, len(blocks), len(blocks))
    start = 24 + 12 * len(blocks)
    for code, block in blocks.items():
        head += struct.pack("<III", code, len(block) // 4, start)
        start += len(block)
    return head + b"".join(blocks.values())


# A FLIR SC660's, by their places in the camera's record.
FLIR_CONSTANTS = {
    0x58: 21106.77,
    0x5C: 1501,
    0x60: 1,
    0x30C: 0.012545258,
    0x90: 393.15,
    0x94: 233.15,
    0xA8: 423.15,
}
FLIR_AIR = {0x70: 0.006569, 0x74: 0.01262, 0x78: -0.002276, 0x7C: -0.00667, 0x80: 1.9}


def fff(gray, packing="raw", order="<", scene=(0.95, 1, 293.15, 293.15, 293.15, 1), offset=-7340):
    """`scene` is emissivity, distance, three temperatures and the window's transmittance.

    The temperatures are the reflected one, the air's and the window's.
    """
    gray = np.asarray(gray, np.uint16)
    pixels = {
        "raw": lambda: gray.astype(order + "u2").tobytes(),
        "png": lambda: imagecodecs.png_encode(gray),
        "png, low byte first": lambda: imagecodecs.png_encode(gray.byteswap()),
        "jpeg-ls": lambda: imagecodecs.jpegls_encode(gray),
    }[packing]()
    image = struct.pack(f"{order}3H26x", 2, *gray.shape[::-1]) + pixels
    camera = bytearray(0x470)
    struct.pack_into(f"{order}H30x6f4xf", camera, 0, 2, *scene, 0.5)
    struct.pack_into(f"{order}i", camera, 0x308, offset)
    for place, value in (FLIR_CONSTANTS | FLIR_AIR).items():
        struct.pack_into(f"{order}f", camera, place, value)
    header = b"FFF\0" + struct.pack(f"{order}16x3I32x", 100, 64, 2)
    directory = struct.pack(f"{order}H10xII12x", 0x20, 128, len(camera))
    directory += struct.pack(f"{order}H10xII12x", 1, 128 + len(camera), len(image))
    return header + directory + bytes(camera) + image


def jpeg(frame=b"", piece=700):
    """FLIR's segments come after a long one, as after a thumbnail."""
    pieces = [frame[start : start + piece] for start in range(0, len(frame), piece)]
    segments = [b"Exif\0\0" + bytes(5000)]
    segments += [
        b"FLIR\0\1" + bytes([number, len(pieces) - 1]) + data for number, data in enumerate(pieces)
    ]
    body = b"".join(b"\xff\xe1" + struct.pack(">H", len(data) + 2) + data for data in segments)
    return b"\xff\xd8" + body + b"\xff\xda\0\2\xff\xd9"


def linked_jcamp(*blocks):
    head = f"##TITLE=all\n##JCAMP-DX=5.01\n##DATA TYPE=LINK\n##BLOCKS={len(blocks)}\n"
    return head.encode() + b"".join(blocks) + b"##END=\n"


JCAMP_PAGES = b"""##TITLE=a series
##JCAMP-DX=5.01
##NTUPLES=INFRARED SPECTRUM
##VAR_NAME=WAVELENGTH, SIGNAL, TIME
##SYMBOL=X, Y, T
##VAR_DIM=3, 3, 2
##UNITS=NANOMETERS, COUNTS, SECONDS
##FIRST=600, , 0
##LAST=700, , 5
##FACTOR=50, 0.5, 1
##PAGE=T=0
##DATA TABLE=(X++(Y..Y)), XYDATA
12BKT
14F
##PAGE=T=5
##DATA TABLE=(X++(Y..Y)), XYDATA
12 8 10 12
##END NTUPLES=INFRARED SPECTRUM
##END=
"""
