"""Vendors' files: real ones against their published values, made ones, and damaged ones."""

import contextlib
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
import vendor_files as made
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import curve_fit

import kelvinlab
from kelvinlab.analysis.fourier.transform import Transform, centre_burst
from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_any, read_frames

VOLTS = 0.5 * made.RAMP + 1
TIME_S = 1e-6 * np.arange(-2, 10)
FRAMES = np.arange(3 * 5 * 6, dtype=np.uint16).reshape(3, 5, 6)
ROWS = [f"{t:.2e},{v}" for t, v in zip(TIME_S, VOLTS, strict=True)]
BESIDE = ["Record Length,12", '"Sample Interval",1e-6', "Source,CH1"] + [","] * 9
WAVEFORMS = {
    "trc": made.lecroy(),
    "trc of bytes, high first, bare": made.lecroy(">", word=False, prefix=b""),
    **{
        f"wfm {v} {order}": made.wfm(v, order)
        for v, order in ((1, ">"), (1, "<"), (2, "<"), (3, "<"))
    },
    "isf in full": made.isf(),
    "isf as text": made.isf("ASCII"),
    "tektronix beside": "\n".join(
        f"{key},,{row}," for key, row in zip(BESIDE, ROWS, strict=True)
    ).encode(),
    "tektronix above": "\r\n".join(
        ["Model,MSO54", "Sample Interval,1e-6", "Record Length,12", "", "TIME,CH1", *ROWS]
    ).encode(),
    "rigol with units": "\n".join(["X,CH1,", "Second,Volt,", *ROWS]).encode(),
    "rigol with time": "\n".join(["Time(s),CH1V", *ROWS]).encode(),
    "rigol with t0": "\n".join(
        ["CH1V,t0 = -2.0e-06s, tInc = 1.0e-06,", *(f"{v},," for v in VOLTS)]
    ).encode(),
    "rigol counted, saved again": "\n".join(
        [
            "X;CH1;Start;Increment",
            "Sequence;VOLT;-2,0e-06;1,0e-06",
            *(f"{i};{v}".replace(".", ",") for i, v in enumerate(VOLTS)),
        ]
    ).encode("utf-16"),
}
# One list of numbers, in each of JCAMP-DX's forms.
SPECTRUM = [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]
JCAMP = {
    "plain": made.jcamp("1 1 2 3 3 2\n6 1.0E+00 0 -1 -2 -3"),
    "packed": made.jcamp("1+1+2+3+3+2+1+0-1-2-3"),
    "squeezed": made.jcamp("1ABCTBA@abc"),
    "differences": made.jcamp("1AJJ%j\n5Bjjjjj\n10c"),
    "repeated differences": made.jcamp("1AJT%jX"),
    "pairs": made.jcamp(
        "; ".join(f"{x}, {y}" for x, y in enumerate(SPECTRUM, 1)), "XYPOINTS=(XY..XY)"
    ),
}
IMAGES = {
    "ptw": made.ptw(FRAMES),
    "numpy": made.saved(np.save, np.asfortranarray(FRAMES.astype(">u2"))),
    "tiff": made.saved(tifffile.imwrite, FRAMES, photometric="minisblack"),
    "tiff compressed": made.saved(
        tifffile.imwrite, FRAMES, photometric="minisblack", compression="zlib", byteorder=">"
    ),
}
EVERY_KIND = (
    WAVEFORMS
    | JCAMP
    | IMAGES
    | {"spe": made.spe(), "spa": made.spa(VOLTS), "fast frames": made.wfm(frames=3)}
)


def saved(content):
    """Under a name that tells nothing."""
    Path("file.dat").write_bytes(content)
    return Path("file.dat")


@pytest.mark.parametrize("name", WAVEFORMS)
def test_waveforms_of_other_models(name):
    (channel,) = read_any(saved(WAVEFORMS[name])).channels
    assert (channel.values, channel.axis, channel.unit, channel.axis_unit) == (
        approx(VOLTS),
        approx(TIME_S),
        "V",
        "s",
    )


@pytest.mark.parametrize("name", JCAMP)
def test_jcamp_forms(name):
    (channel,) = read_any(saved(JCAMP[name])).channels
    assert ((channel.values / 2).tolist(), channel.axis.tolist()) == (SPECTRUM, list(range(1, 11)))


@pytest.mark.parametrize("name", IMAGES)
def test_frames(name):
    assert np.array_equal(read_frames(saved(IMAGES[name]))[0], FRAMES)


def test_sets_of_frames_and_binned_spectra():
    assert read_any(saved(made.wfm(frames=3))).channels[0].values.tolist() == [VOLTS.tolist()] * 3
    (region,) = read_any(saved(made.spe())).channels
    assert (region.axis.tolist(), region.values.tolist()) == (
        [601.5, 603.5],
        [[[0, 1], [2, 3]], [[10, 11], [12, 13]]],
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (made.jcamp("1AJJ%j\n5Cjjjjj"), "check value"),
        (made.jcamp("1As999999999999"), "more values"),
        (made.jcamp("1 1 2 3"), "NPOINTS is 10"),
        (made.saved(tifffile.imwrite, np.zeros((8, 8, 3), np.uint8)), "colour picture"),
        (made.saved(np.save, np.array([{}], dtype=object)), "only real numbers"),
        (IMAGES["numpy"].replace(b"(3, 5, 6)", b"(9999, 99999, 9)"), "damaged"),
        (WAVEFORMS["tektronix above"].rpartition(b"\r\n")[0], "12 points, and it holds 11"),
        (WAVEFORMS["rigol with time"].replace(b"-1.5", b"x"), "line 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(content, cause):
    with pytest.raises(InputError, match=f"file.dat.*{cause}"):
        kelvinlab.inspect(saved(content))


@pytest.mark.parametrize(
    "name",
    [name for name in EVERY_KIND if not name.startswith(("rigol", "tektronix", "tiff", "isf as"))],
)
def test_a_file_cut_short_is_never_taken_for_whole(name):
    whole = EVERY_KIND[name]
    for end in np.linspace(len(whole) / 2, len(whole) - 8, 25).astype(int):
        with pytest.raises(InputError, match=r"file\.dat"):
            read_any(saved(whole[:end]))


@pytest.mark.parametrize("name", EVERY_KIND)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_corruption_gives_a_message_or_finite_axes_and_never_takes_much_memory(name, seed):
    rng = np.random.default_rng(seed)
    whole = EVERY_KIND[name]
    telling = np.flatnonzero(np.frombuffer(whole, np.uint8))
    read_any(saved(whole))
    tracemalloc.start()
    for place in rng.choice(telling, 6):
        junk = (b"\xff\xff\xff\x7f", b"\0", b"9999999999", rng.bytes(2))[rng.integers(4)]
        with contextlib.suppress(InputError):
            found = kelvinlab.inspect(
                saved(
                    (whole[:place] + junk + whole[place + len(junk) :])[
                        : rng.choice([None, place + 9])
                    ]
                )
            )
            assert all(
                np.isfinite(c[key] or 0)
                for c in found["channels"]
                for key in ("min", "max", "start", "step")
            )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


@pytest.mark.parametrize(
    ("file", "count", "expected"),
    [
        (
            "scope-formats/lecroy_3.trc",
            1,
            {"shape": [20, 502], "step": 1e-9, "min": -1.4319, "max": 2.5679},
        ),
        (
            "scope-formats/lecroy_4.trc",
            1,
            {"shape": [502], "start": -120.745e-9, "min": -1.3359, "max": 2.5039},
        ),
        ("scope-formats/DS1054Z-A.csv", 4, {"shape": [1200], "start": -300e-9, "step": 0.5e-9}),
        (
            "scope-formats/T0000CH1.ISF",
            2,
            {"shape": [1250000], "step": 8e-9, "min": 0.3, "max": 4.9},
        ),
        (
            "scope-formats/analog_waveform.wfm",
            1,
            {"shape": [50000], "step": 40e-12, "min": -0.152, "max": 0.144},
        ),
        ("scope-formats/raw1.tdms", 7, {"shape": [2000], "step": 20e-6}),
        ("scope-formats/F0000CH1.CSV", 1, {"shape": [2500], "step": 200e-9}),
        (
            "ftir-jcamp/JCAM_test_file.txt",
            1,
            {"shape": [16384], "start": 0, "step": 15801.47 / 16383},
        ),
        ("ftir-omnic-vendor-fft/interfero.SPA", 1, {"shape": [4160], "step": 1 / 15798.26}),
        (
            "ftir-omnic-vendor-fft/spectre.SPA",
            2,
            {"shape": [3734], "start": 3999.71, "step": (400.16 - 3999.71) / 3733},
        ),
        ("grating-trax-pyrometry/test_measurement.spe", 1, {"shape": [1, 255, 1024]}),
        ("camera-jade-lwir/LWIR-BBref-150C-150us.ptw", 1, {"shape": [2, 240, 320]}),
    ],
)
def test_real_files(shared, cli, file, count, expected):
    (found,) = cli("inspect", shared / "data" / file, "--json").objects
    assert len(found["channels"]) == count
    for key, value in expected.items():
        assert found["channels"][0][key] == approx(value, rel=5e-5, abs=0), key
    assert found["channels"][0]["name"] in cli("inspect", shared / "data" / file).out


def test_a_background_is_never_taken_for_the_sample(shared):
    contents = read_any(shared / "data/ftir-opus-vendor-fft/file.0")
    assert [channel.name for channel in contents.of_kind("interferogram")] == [
        "igsm",
        "igsm_backward",
    ]
    assert [channel.name for channel in contents.of_kind("spectrum")] == ["sm", "a"]


def test_real_waveforms_values(shared):
    isf, tdms, ring = (
        read_any(shared / "data/scope-formats" / f).channels[0]
        for f in ("T0000CH1.ISF", "raw1.tdms", "F0000CH1.CSV")
    )
    assert (isf.values.mean(), tdms.values.mean()) == approx((3.38304, 0.064708), rel=1e-5)
    t = ring.axis[ring.axis > 20e-6]
    volts = ring.values[ring.axis > 20e-6]

    def ringing(t, hertz, decay, a, b, level):
        return (
            np.exp(-decay * t)
            * (a * np.cos(2 * np.pi * hertz * t) + b * np.sin(2 * np.pi * hertz * t))
            + level
        )

    assert curve_fit(ringing, t, volts, [34e3, 6e3, 1, 1, 0])[0][:2] == approx(
        [33.90e3, 5806], rel=2e-3
    )


@pytest.mark.parametrize(
    "file",
    ["ftir-opus-vendor-fft/file.0", "scope-formats/raw1.tdms", "ftir-omnic-vendor-fft/spectre.SPA"],
)
def test_real_files_cut_short(shared, file):
    whole = (shared / "data" / file).read_bytes()
    for end in (0, 10, 600, len(whole) // 2, len(whole) - 999):
        with pytest.raises(InputError, match=r"file\.dat"):
            read_any(saved(whole[:end]))


@pytest.mark.parametrize(
    ("file", "scans", "spectrum", "apodisation", "tolerance"),
    [
        ("ftir-opus-vendor-fft/file.0", ["igsm", "igsm_backward"], "sm", "blackman-harris", 2.8e-3),
        ("ftir-opus-vendor-fft/file.0", ["igrf"], "rf", "blackman-harris", 6.2e-5),
        ("ftir-opus-vendor-fft/test.0000", ["igsm"], "sm", "blackman-harris", 1.68e-3),
        ("ftir-opus-vendor-fft/test.0000", ["igrf"], "rf", "blackman-harris", 1.28e-3),
        ("ftir-omnic-vendor-fft/spectre.SPA", ["interferogram"], "spectrum", "happ-genzel", 4e-3),
    ],
)
def test_our_transform_gives_the_vendors_spectra(
    shared, file, scans, spectrum, apodisation, tolerance
):
    contents = read_any(shared / "data" / file)
    ours = 0.0
    theirs = contents.channel(spectrum)
    inside = (theirs.axis > 700) & (theirs.axis < 3990)
    for scan in map(contents.channel, scans):
        transform = Transform(
            len(scan.values), centre_burst(scan.values), scan.step, apodisation, zero_fill=64
        )
        ours += np.interp(
            theirs.axis[inside], transform.per_cm, transform.spectra(scan.values, scan.values)
        )
    error = ours * (ours @ theirs.values[inside]) / (ours @ ours) - theirs.values[inside]
    assert np.sqrt(np.mean(error**2)) / theirs.values.max() < tolerance
