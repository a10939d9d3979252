"""The variants of the vendors' formats, and the formats that are refused by name."""

import gzip
import io
import json
import pickle
import zipfile
from pathlib import Path

import h5py
import imagecodecs
import numpy as np
import pytest
import scipy.io
import tifffile
import vendor_files as made
from pytest import approx

from kelvinlab.errors import InputError
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.vendors import read_vendor

FRAMES = (18000 + np.arange(3 * 5 * 6).reshape(3, 5, 6)).astype(np.uint16)
ROWS = np.array([[-1.5, 0.25, 100.0], [3.0, -4.75, 5.0]])
NM = [600, 650, 700]


def read(content, name="file.dat"):
    Path(name).write_bytes(content)
    return read_vendor(Path(name))


@pytest.fixture(scope="module")
def everyday(shared):
    folder = shared / "data/everyday-files"
    expected = json.loads((folder / "expected.json").read_text())
    entries = expected.values() if isinstance(expected, dict) else expected
    return folder, {entry["file"]: entry["channels"] for entry in entries}


@pytest.mark.parametrize("name", ["AM_1Mhz.wfm", "HeNe.SPE", "SPECFILE.DX", "earthlab.tif"])
def test_real_files_give_what_other_readers_give(everyday, name):
    folder, expected = everyday
    for channel, theirs in zip(read_vendor(folder / name).channels, expected[name], strict=True):
        ours = channel.to_json()
        assert ours["shape"] == theirs["shape"]
        assert (ours["min"], ours["max"]) == approx((theirs["min"], theirs["max"]))
        if axis := theirs["axis"]:
            assert (ours["start"], ours["step"]) == approx((axis["start"], axis["step"]))


def test_a_real_spe_has_neon_lines_where_they_belong(everyday):
    (channel,) = read_vendor(everyday[0] / "HeNe.SPE").channels
    for line_nm in (830.033, 837.761, 849.536, 878.062):
        near = np.abs(channel.axis - line_nm) < 0.5
        assert channel.axis[near][channel.values[0, 0, near].argmax()] == approx(line_nm, abs=0.12)


def test_a_real_spe_follows_the_points_that_it_was_calibrated_on(everyday):
    """Its header has them, and a stale cubic term that would move the axis's end by 28 nm."""
    (channel,) = read_vendor(everyday[0] / "blut1.SPE").channels
    assert (channel.values.shape, channel.values.min(), channel.values.max()) == (
        (10, 1, 1023),
        581,
        3226,
    )
    columns = [10.3, 101.41, 138.95, 233.0, 257.46, 788.82, 896.2, 992.4]
    nm = [808.18, 837.27, 849.1, 878.0, 884.0, 1029.5, 1056.24, 1079.81]
    assert channel.axis == approx(
        np.polyval(np.polyfit(columns, nm, 2), np.arange(1, 1024)), abs=0.001
    )


def test_a_real_opus_file_has_the_extremes_that_opus_noted(everyday):
    """Its blocks end in 42 stale values, and two have no unit for their axis."""
    contents = read_vendor(everyday[0] / "issue82_Opus_test.0")
    noted = {
        "sm": (0.00022365010, 0.050534043),
        "rf": (0.0079955915, 0.44035944),
        "a": (0.28133023, 1.9914140),
        "match": (0.64127040, 0.69117182),
        "match_2ch": (0.0016564570, 0.0048127444),
    }
    assert {
        one.name: approx((one.values.min(), one.values.max())) for one in contents.channels
    } == noted
    assert [one.name for one in contents.of_kind("spectrum")] == ["sm", "a"]


def test_a_real_spc_has_benzenes_strongest_band(everyday):
    (channel,) = read_vendor(everyday[0] / "BENZENE.SPC").channels
    assert (channel.unit, channel.axis_unit) == ("absorbance", "cm⁻¹")
    assert channel.axis[channel.values.argmax()] == approx(673, abs=3)


def test_a_real_sequence_has_two_frames(everyday):
    assert read_vendor(everyday[0] / "SampleSEQ.seq").channel("frames").values.shape == (
        2,
        480,
        640,
    )


@pytest.mark.parametrize("kind", ["f4", "i4", "i2", "u2", "f8", "u1", "u4"])
def test_spe_2_in_every_type(kind):
    frames = (FRAMES - 18000).astype(kind)
    (channel,) = read(made.old_spe(frames)).channels
    assert (channel.kind, channel.values.tolist()) == ("frames", frames.tolist())


@pytest.mark.parametrize(
    ("regions", "columns", "nm"),
    [
        ([(3, 14, 2, 1, 5, 1)], [np.s_[..., :]], [[605, 609, 613, 617, 621, 625]]),
        (
            [(1, 6, 1, 1, 2, 1), (1, 6, 1, 7, 9, 1)],
            [np.s_[:, :2], np.s_[:, 2:]],
            [range(600, 612, 2)] * 2,
        ),
        (
            [(1, 2, 1, 1, 5, 1), (11, 14, 1, 1, 5, 1)],
            [np.s_[..., :2], np.s_[..., 2:]],
            [[600, 602], [620, 622, 624, 626]],
        ),
    ],
    ids=["binned", "strips", "side by side"],
)
def test_spe_2_regions(regions, columns, nm):
    channels = read(made.old_spe(FRAMES, (600, 2, 5), regions, degree=1)).channels
    assert [one.values.tolist() for one in channels] == [FRAMES[own].tolist() for own in columns]
    assert [one.axis.tolist() for one in channels] == [list(own) for own in nm]


def test_a_calibration_that_is_not_marked_valid_is_remarked_on():
    with keeping_remarks() as remarks:
        read(made.old_spe(FRAMES, (600, 2), is_valid=False))
    assert "not marked as valid" in remarks[0]


def test_spe_3_regions_with_notes_between_frames():
    first, second = read(made.spe_of_two_regions()).channels
    assert (first.axis.tolist(), first.values.tolist()) == ([600, 601], [[[0, 1]], [[10, 11]]])
    assert (second.axis.tolist(), second.values.tolist()) == (
        [603, 604, 605],
        [[[2, 3, 4]], [[12, 13, 14]]],
    )


SPC = {
    "floats": made.spc,
    "whole numbers": lambda rows: made.spc(rows, "i4"),
    "16 bits": lambda rows: made.spc(rows, "i2"),
    "high bytes first": lambda rows: made.spc(rows, "i4", ">"),
    "listed x": lambda rows: made.spc(rows, x=NM),
    "old": made.old_spc,
}


@pytest.mark.parametrize("name", SPC)
@pytest.mark.parametrize("rows", [ROWS[:1], ROWS], ids=["one", "subfiles"])
def test_spc(name, rows):
    (channel,) = read(SPC[name](rows)).channels
    assert channel.values.tolist() == rows.squeeze().tolist()
    assert (channel.axis.tolist(), channel.axis_unit, channel.unit) == (NM, "nm", "counts")


def test_spc_subfiles_with_their_own_x_and_interferograms():
    first, second = read(made.spc([[1, 2], [3, 4, 5]], "i4", x=[[600, 610], NM])).channels
    assert (first.name, first.axis.tolist(), first.values.tolist()) == (
        "spectrum1",
        [600, 610],
        [1, 2],
    )
    assert (second.name, second.axis.tolist(), second.values.tolist()) == (
        "spectrum2",
        NM,
        [3, 4, 5],
    )
    assert (
        read(made.spc(ROWS, y_type=1)).of_kind("interferogram")[0].values.tolist() == ROWS.tolist()
    )


@pytest.mark.parametrize(
    ("values", "status", "unit"),
    [(ROWS[0], {}, ""), ([1, -2, 3], {"DPF": 2, "DXU": "MI"}, "µm"), (ROWS, {"DXU": "WN"}, "cm⁻¹")],
    ids=["no unit", "whole numbers", "series"],
)
def test_opus(values, status, unit):
    (channel,) = read(made.opus(values, **status)).of_kind("spectrum")
    assert (channel.name, channel.axis.tolist(), channel.axis_unit) == ("sm", NM, unit)
    assert (2 * channel.values).tolist() == np.asarray(values).tolist()


def test_opus_with_a_logarithmic_axis_and_a_series_of_scans():
    assert read(made.opus(ROWS[0], DXU="LGW", FXV=0.0, LXV=2.0)).channels[0].axis == approx(
        np.exp([0, 1, 2])
    )
    scans = np.zeros((3, 200))
    scans[:, [50, 150]] = 2
    forward, backward = read(made.opus(scans, kind=2)).of_kind("interferogram")
    assert forward.values.tolist() == backward.values.tolist() == (scans[:, :100] / 2).tolist()
    assert forward.step == 0.5 / 8000


def test_an_opus_reference_does_not_stand_in_for_a_lost_sample():
    with keeping_remarks() as remarks:
        contents = read(made.opus(ROWS[0], NPT=99))
    assert (contents.names, contents.of_kind("spectrum")) == (["rf"], [])
    assert "Sample Spectrum" in remarks[0]


THREE = made.jcamp("1 1 2 3", points=3)
JCAMP = {
    "a closing zero": made.jcamp("1AJJ\n3@", points=3),
    "no checks": made.jcamp("1AJ\n3C", points=3),
    "a repeat after the check": made.jcamp("1AJ\n2BJS\n3C", points=3),
    "exponents with no sign": made.jcamp("1 1.0E0 0.2E1 30e-1", points=3),
    "no NPOINTS": THREE.replace(b"##NPOINTS=3\n", b""),
    "no FIRSTX": THREE.replace(b"##FIRSTX=1\n", b""),
    "a step for LASTX": THREE.replace(b"##LASTX=3", b"##DELTAX=1"),
    "a remark first": b"$$ made here\r\n" + THREE,
    "peaks beside it": THREE.replace(b"##END", b"##NPOINTS=1\n##PEAK TABLE=(XY..XY)\n3,3\n##END"),
    "peaks with widths": made.jcamp("(1,1,9) (2,2,9)\n(3,3,9)", "PEAK TABLE=(XYW..XYW)", 3),
    "linked": made.linked_jcamp(THREE),
}


@pytest.mark.parametrize("name", JCAMP)
def test_jcamp_variants(name):
    (channel,) = read(JCAMP[name]).channels
    assert (channel.axis.tolist(), channel.values.tolist(), channel.axis_unit) == (
        [1, 2, 3],
        [2, 4, 6],
        "cm⁻¹",
    )


def test_jcamp_pages_and_blocks():
    (channel,) = read(made.JCAMP_PAGES).channels
    assert (channel.name, channel.axis.tolist(), channel.axis_unit) == ("signal", NM, "nm")
    assert channel.values.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert read(made.linked_jcamp(THREE, THREE)).names == ["spectrum1", "spectrum2"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("packing", ["raw", "png", "png, low byte first", "jpeg-ls"])
def test_flir_images(packing, order):
    frames = [made.fff(frame, packing, order) for frame in FRAMES]
    assert read(bytes(3).join(frames)).channel("frames").values.tolist() == FRAMES.tolist()
    picture = read(made.jpeg(frames[0]))
    assert [channel.values.tolist() for channel in picture.of_kind("frames")] == [
        FRAMES[:1].tolist()
    ]
    told = {"planck_o": -7340, "planck_b": 1501, "target_emissivity": 0.95, "humidity_percent": 50}
    assert {key: picture.facts[key] for key in told} == told


def test_a_flir_header_among_the_pixels_starts_no_frame():
    gray = np.frombuffer(made.fff(FRAMES[0])[:128], "<u2").reshape(8, 8)
    assert read(2 * made.fff(gray)).channel("frames").values.tolist() == [gray.tolist()] * 2


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("u2", {"compression": "lzw"}),
        ("u2", {"compression": "lzw", "predictor": True, "byteorder": ">"}),
        ("u2", {"compression": "packbits", "rowsperstrip": 2}),
        ("f4", {"compression": "zlib", "predictor": True, "tile": (16, 16)}),
        ("u2", {"compression": "zstd", "bigtiff": True}),
        ("u2", {"imagej": True, "truncate": True}),
    ],
)
def test_tiff(kind, options):
    content = made.saved(tifffile.imwrite, FRAMES.astype(kind), photometric="minisblack", **options)
    assert read(content).channels[0].values.tolist() == FRAMES.tolist()


VARIABLES = {"time": np.arange(4.0), "frame": FRAMES[0], "gain": 2.5, "phase": np.ones(3) * 1j}


@pytest.mark.parametrize(
    "content",
    [
        made.saved(np.savez, **VARIABLES),
        made.saved(np.savez_compressed, **VARIABLES),
        made.saved(scipy.io.savemat, VARIABLES, format="4"),
        made.saved(scipy.io.savemat, VARIABLES, oned_as="column"),
        made.saved(scipy.io.savemat, VARIABLES, do_compression=True),
    ],
    ids=["npz", "compressed npz", "mat 4", "mat 5", "mat 7"],
)
def test_named_arrays(content):
    with keeping_remarks() as remarks:
        contents = read(content)
    assert [(one.name, one.kind, one.values.tolist()) for one in contents.channels] == [
        ("time", "column", [0, 1, 2, 3]),
        ("frame", "frames", FRAMES[0].tolist()),
    ]
    assert contents.facts == {"gain": 2.5}
    assert "not 'phase'" in remarks[0]


def test_matlab_has_its_frames_last_and_its_structs_are_opened():
    contents = read(
        made.saved(scipy.io.savemat, {"shot": {"camera": {"stack": FRAMES.transpose(1, 2, 0)}}})
    )
    assert contents.channel("shot.camera.stack").values.tolist() == FRAMES.tolist()


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_files_that_matlab_wrote(version):
    """Each holds reshape(1:24, [2 3 4]), as doubles stored in bytes."""
    path = Path(scipy.io.__file__).parent / f"matlab/tests/data/test3dmatrix_{version}.mat"
    if not path.exists():
        pytest.skip("this scipy lacks its test files")
    (channel,) = read_vendor(path).channels
    assert (channel.values.dtype, channel.values.shape) == (float, (4, 2, 3))
    assert channel.values[1].tolist() == [[7, 9, 11], [8, 10, 12]]


def zipped(name, content=b"1,2\n"):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return file.getvalue()


def hdf5(file):
    h5py.File(file, "w").close()


OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
REFUSED = [
    ("a.dat", made.jpeg(), "JPEG picture without FLIR's radiometric data"),
    ("a.dat", imagecodecs.png_encode(FRAMES[0]), "a PNG picture.*export the frames"),
    ("a.dat", made.saved(hdf5), "HDF5"),
    ("a.dat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "version 7.3.*'-v7'"),
    ("a.dat", made.saved(np.savez, text=np.array(["a", "b"])), "no array to read.*'text'"),
    ("a.dat", pickle.dumps({"a": 1}), "pickle"),
    ("a.dat", gzip.compress(b"1,2\n"), "gzip.*unpack"),
    ("a.dat", zipped("table.csv"), "zip archive"),
    (
        "a.dat",
        zipped("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        "OpenDocument",
    ),
    ("a.ProcSpec", zipped("spectrum.xml"), "Ocean Optics"),
    ("a.dat", OLE, "old .xls workbook"),
    ("a.spc", OLE, "Shimadzu"),
    ("a.dat", b"%PDF-1.4\n1 0 obj\n", "PDF"),
    ("a.dat", b"AG10" + bytes(40), "Keysight.*CSV"),
    ("a.dat", made.wfm(in_pairs=True), "envelope"),
    (
        "a.dat",
        made.saved(tifffile.imwrite, np.ones((8, 8), "u1"), compression="jpeg"),
        "compression, JPEG",
    ),
    (
        "a.dat",
        made.fff(FRAMES[0]) + made.fff(FRAMES[1], offset=-7000),
        "calibration changes at frame 2",
    ),
    ("a.dat", made.jcamp("1AJJ\n3D", points=3), "check value"),
    ("a.dat", made.linked_jcamp(THREE, THREE, THREE)[: -len(THREE) - 7], "3 blocks, and holds 2"),
]


@pytest.mark.parametrize(
    ("name", "content", "cause"), REFUSED, ids=[cause for *_, cause in REFUSED]
)
def test_what_is_not_read_is_named(name, content, cause):
    with pytest.raises(InputError, match=f"^{name}: .*{cause}"):
        read(content, name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_is_never_taken_for_a_binary_format(encoding):
    titles = [
        "Spectral Data File",
        "TDSm",
        "MATLAB 5.0",
        "PEPE",
        "AG10",
        "BM",
        "PAR1",
        "OK",
        "Kelvin",
        "## Title = a",
    ]
    for title in titles:
        assert read((title + "\n" + "1,2\n" * 1200).encode(encoding), "a.spc") is None, title
    assert read(b"\x02logger\x03\n1,2\n", "a.ref") is None
    assert read(zipped("xl/workbook.xml")) is None
