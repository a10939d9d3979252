"""The readings of each experiment of the grating spectroradiometer, for their records."""

from collections.abc import Sequence

from kelvinlab.formats.records.readings import Reading, Stream, Words, labels
from kelvinlab.settings.sdwt import LinesSettings, ResponseSettings

_OF_A_FREEZE = ["cooling", "plateau"]
_STANDARDS = {"lamp": "lamp", "detector": "tunable", "fixed-point": "low"}
_SOURCES = ["low", "high"]
_FILTERED = [f"{source} {how}" for source in _SOURCES for how in ("order", "notch", "whole")]


def _sweeps(about: str, views: Words, needed: Words, *others: Reading) -> Sequence[Stream]:
    readings = [
        *labels(about, views, needed, time="order"),
        Reading("grating", "nm", "the grating's setting", column="wavelength_nm"),
        Reading("electrometer", "", "the detector's signal, in any unit", column="signal"),
        Reading("electrometer_range", "A", "the meter's range", column="range_A", default=0.0),
        *others,
    ]
    return [Stream("primary", readings, "a reading at one wavelength")]


def _lines(settings: LinesSettings) -> list[str]:
    return [*(f"argon {nm:g}" for nm in settings.lines_nm), "dark"]


def _standard(settings: ResponseSettings) -> list[str]:
    """A supplier's table has no readings."""
    return [] if settings.against == "table" else [_STANDARDS[settings.against]]


TWO_SOURCES = _sweeps(
    "the colder source or the hotter, the dark, or the fixed point as it is watched",
    [*_SOURCES, "dark", *_OF_A_FREEZE],
    _SOURCES,
)
PYROMETRY = _sweeps(
    "the source, the standard (low is the fixed point), or the dark",
    ["high", "lamp", "low", "dark", *_OF_A_FREEZE],
    ["high"],
)
LINES = _sweeps("dark, or argon and one of lines_nm, as in: argon 826.452", _lines, ())
STRAY_LIGHT = _sweeps(
    "a source, with the filter through which it is seen",
    [*_SOURCES, *_FILTERED, "dark", *_OF_A_FREEZE],
    [*_SOURCES, *_FILTERED],
)
RESPONSE = _sweeps(
    "the standard (low is the fixed point), or the dark",
    [*_STANDARDS.values(), "dark", *_OF_A_FREEZE],
    _standard,
    Reading("reference_detector", "", "the standard detector's power", optional=True),
)
