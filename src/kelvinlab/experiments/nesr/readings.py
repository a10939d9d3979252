"""The readings of each experiment of the NESR facility, for their records."""

from collections.abc import Sequence
from dataclasses import replace

from kelvinlab.formats.records.readings import Reading, Stream, labels
from kelvinlab.settings.nesr import NesrSettings

_CAVITY = Reading("cavity_temperature", "K", "by the cavity's thermometer")
_CHAMBER = Reading("calibration_chamber_temperature", "K", "of the chamber's walls")
_MIRROR = Reading("mirror", "°", "in sweeps through 7 angles, with 2 scans or more at each")
_X = Reading("stage_x", "mm", "across the port, from its centre")
_Y = Reading("stage_y", "mm", "up the port, from its centre")
_ANGLE = Reading("stage_rotation", "°", "from the port's axis")


def _scans(name: str, role: str, others: Sequence[Reading], about: str) -> Stream:
    """A spectrometer gives either interferograms or spectra."""
    interferogram = Reading(
        f"{role}_interferogram",
        "",
        "the detector's signal",
        kind="scan",
        column="interferogram",
        spacing=f"sample_spacing_cm.{role}",
        optional=True,
    )
    spectrum = Reading(
        f"{role}_spectrum",
        "",
        "the single beam",
        kind="scan",
        column="spectrum",
        axis=Reading(f"{role}_wavenumber", "cm⁻¹", column="wavenumber_per_cm"),
        optional=True,
    )
    readings = [*others, interferogram, spectrum]
    return Stream(name, readings, about, one_of=[interferogram.key, spectrum.key])


def _spectrometer(
    views: Sequence[str], about: str, *others: Reading, timed: bool = False
) -> Stream:
    own = labels(
        about,
        views,
        only=views[0] if len(views) == 1 else None,
        time="needed" if timed else "order",
    )
    return _scans("primary", "transfer_spectrometer", [*own, *others], "a scan")


def _radiometer(views: Sequence[str], about: str, *others: Reading, timed: bool = False) -> Stream:
    own = labels(
        about,
        views,
        only=views[0] if len(views) == 1 else None,
        time="needed" if timed else "order",
    )
    signal = Reading("radiometer", "", "its signal, in any unit")
    return Stream("radiometer", [*own, signal, *others], "a reading of the radiometer")


def _moved(reading: Reading, by_over: float) -> Reading:
    return replace(reading, marks_visit=True, steady_within=by_over)


def _optional(stream: Stream) -> Stream:
    return replace(stream, optional=True)


def _views(settings: NesrSettings) -> list[str]:
    return [view.name for view in settings.view]


_NAMED = "the name of a [[view]]"
NESR = [
    _scans(
        "primary",
        "transfer_spectrometer",
        [*labels(_NAMED, _views, _views), replace(_CAVITY, optional=True)],
        "a scan by the transfer spectrometer",
    ),
    _optional(_scans("sensor", "sensor", labels(_NAMED, _views), "a scan by the sensor")),
]

_CAVITY_OR_SPHERE = "the first is of the cavity, and the second of the sphere"
_OR_CENTRE = "a place, and the centre after each, with 2 readings or more"
_MIRROR_MOVED = _moved(_MIRROR, 0.01)
_CHAMBER_MOVED = _moved(_CHAMBER, 2.0)
_CAVITY_MOVED = _moved(_CAVITY, 1.0)

REPEATABILITY = [_spectrometer(["u5", "u6"], _CAVITY_OR_SPHERE)]
MIRROR_ANGLE = [_spectrometer(["u2", "u3"], _CAVITY_OR_SPHERE, _MIRROR_MOVED)]
BACKGROUND = [
    _spectrometer(["u4"], "the cavity, with the chamber at 2 levels", _CHAMBER_MOVED, timed=True)
]
NONLINEARITY = [_spectrometer(["u7"], "the cavity, at 3 temperatures", _CAVITY_MOVED, timed=True)]
INSTABILITY = [
    _optional(_spectrometer(["u8"], "the cavity, in 5 visits or more", timed=True)),
    _optional(_radiometer(["u9"], "the sphere, in 5 visits or more", timed=True)),
]
PORT_UNIFORMITY = [_radiometer(["u10", "u10 centre"], _OR_CENTRE, _X, _Y)]
ANGULAR_UNIFORMITY = [_radiometer(["u11", "u11 centre"], _OR_CENTRE, _ANGLE)]

_COMPONENT = "the component that it serves, as in that part's own record"
CHARACTERISATION = [
    _optional(
        _spectrometer(
            ["u2", "u3", "u4", "u5", "u6", "u7", "u8"],
            _COMPONENT,
            *(_MIRROR_MOVED, _CAVITY_MOVED, _CHAMBER_MOVED),
            timed=True,
        )
    ),
    _optional(
        _radiometer(
            ["u9", "u10", "u10 centre", "u11", "u11 centre"],
            _COMPONENT,
            *(_X, _Y, _ANGLE),
            timed=True,
        )
    ),
]
