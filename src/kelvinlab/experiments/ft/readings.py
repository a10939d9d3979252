"""The readings of each experiment of the Fourier-transform spectrometer, for their records."""

from dataclasses import replace

from kelvinlab.formats.records.readings import Reading, Stream, labels
from kelvinlab.settings.ft import FtSettings

_INTERFEROGRAM = Reading(
    "spectrometer_interferogram",
    "",
    "the detector's signal",
    kind="scan",
    column="interferogram",
    spacing="sample_spacing_cm",
)
_SPECTRUM = Reading(
    "spectrometer_spectrum",
    "",
    "the single beam",
    kind="scan",
    column="spectrum",
    axis=Reading("spectrometer_wavenumber", "cm⁻¹", column="wavenumber_per_cm"),
    optional=True,
)
_APERTURES = ("closed", "a", "b", "both")


def _views(settings: FtSettings) -> list[str]:
    return [view.name for view in settings.view]


THERMOMETRY = [
    Stream(
        "primary",
        [
            *labels("the name of a [[view]]", _views, _views),
            replace(_INTERFEROGRAM, optional=True),
            _SPECTRUM,
            Reading("blackbody_temperature", "K", "by the source's thermometer", optional=True),
            Reading("sample_source_temperature", "K", "by the unknown's own", optional=True),
        ],
        "a scan",
        one_of=[_INTERFEROGRAM.key, _SPECTRUM.key],
    )
]
STABILITY = [
    Stream(
        "primary",
        [*labels("any name for the steady source", only="source", time="needed"), _INTERFEROGRAM],
        "a scan of one steady source",
    )
]
WAVENUMBER_CALIBRATION = [
    Stream(
        "primary",
        [*labels("any name for the source", only="source"), _INTERFEROGRAM],
        "a scan through the gas whose lines are known",
    )
]
LINEARITY = [
    Stream(
        "primary",
        [*labels("which apertures are open", _APERTURES, _APERTURES), _INTERFEROGRAM],
        "a scan",
    )
]
