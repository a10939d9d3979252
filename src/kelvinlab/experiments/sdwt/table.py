"""The experiments of the grating spectroradiometer."""

from kelvinlab.analysis.sdwt.grating import GRATING_ROWS
from kelvinlab.analysis.sdwt.response import RESPONSE_VALUES
from kelvinlab.callbacks.sdwt import figures
from kelvinlab.callbacks.sdwt.calibrations import (
    SpectralResponse,
    StrayLight,
    WavelengthCalibration,
)
from kelvinlab.callbacks.sdwt.pyrometry import SpectralPyrometry
from kelvinlab.callbacks.sdwt.temperatures import Its90, Sdwt, TwoFilter
from kelvinlab.devices.sim.sdwt import truth
from kelvinlab.experiments.experiment import Experiment, Parameters
from kelvinlab.experiments.sdwt import readings
from kelvinlab.formats.records.sdwt.pyrometry import PyrometryRecord
from kelvinlab.formats.records.sdwt.response import ResponseRecord
from kelvinlab.formats.records.sdwt.sweeps import Its90Record, SdwtRecord, TwoFilterRecord
from kelvinlab.plans.sdwt.calibrations import spectral_response, stray_light, wavelength_calibration
from kelvinlab.plans.sdwt.measurements import its90, sdwt, spectral_pyrometry
from kelvinlab.settings.calibrations import Calibration

# Values that are taken from the calibrations of the role `grating`.
_FAULTS = dict.fromkeys(GRATING_ROWS, "grating")
_RESPONSE = dict.fromkeys(RESPONSE_VALUES, "grating")


def _is_against_the_response(parameters: Parameters, calibration: Calibration) -> bool:
    return bool(parameters["against"] == "response")


EXPERIMENTS = [
    Experiment(
        plan=sdwt,
        callback=Sdwt,
        figures=figures.sdwt,
        truth=truth.sdwt,
        readings=readings.TWO_SOURCES,
        record=SdwtRecord,
        uses=_FAULTS | _RESPONSE,
    ),
    Experiment(
        plan=its90,
        callback=Its90,
        figures=figures.its90,
        truth=truth.its90,
        readings=readings.TWO_SOURCES,
        record=Its90Record,
        uses=_FAULTS,
    ),
    Experiment(
        plan=spectral_pyrometry,
        callback=SpectralPyrometry,
        figures=figures.pyrometry,
        truth=truth.pyrometry,
        readings=readings.PYROMETRY,
        record=PyrometryRecord,
        uses=_FAULTS | _RESPONSE,
        suits=dict.fromkeys(RESPONSE_VALUES, _is_against_the_response),
    ),
    Experiment(
        plan=wavelength_calibration,
        callback=WavelengthCalibration,
        figures=figures.lines,
        truth=truth.lines,
        readings=readings.LINES,
        calibrates="grating",
    ),
    Experiment(
        plan=stray_light,
        callback=StrayLight,
        figures=figures.stray_light,
        truth=truth.stray_light,
        readings=readings.STRAY_LIGHT,
        calibrates="grating",
    ),
    Experiment(
        plan=spectral_response,
        callback=SpectralResponse,
        figures=figures.response,
        truth=truth.response,
        readings=readings.RESPONSE,
        record=ResponseRecord,
        uses=_FAULTS,
        calibrates="grating",
    ),
    Experiment(
        name="two-filter", callback=TwoFilter, figures=figures.two_filters, record=TwoFilterRecord
    ),
]
