"""The experiments of this family."""

from kelvinlab.callbacks.sdwt import figures
from kelvinlab.callbacks.sdwt.calibrations import (
    SpectralResponse,
    StrayLight,
    WavelengthCalibration,
)
from kelvinlab.callbacks.sdwt.sweeps import FAULT_ROWS
from kelvinlab.callbacks.sdwt.temperatures import Its90, Sdwt, SpectralPyrometry, TwoFilter
from kelvinlab.devices.sim.sdwt import spectroradiometer as grating
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.records.sdwt import Its90Record, PyrometryRecord, SdwtRecord, TwoFilterRecord
from kelvinlab.plans.sdwt import measurements as sdwt
from kelvinlab.settings.sdwt import RESPONSE_VALUES

_GRATING = dict.fromkeys(FAULT_ROWS, "grating")

EXPERIMENTS = [
    Experiment(
        sdwt.sdwt,
        Sdwt,
        figures.sdwt,
        grating.sdwt_truth,
        SdwtRecord,
        uses=_GRATING | dict.fromkeys(RESPONSE_VALUES, "grating"),
    ),
    Experiment(sdwt.its90, Its90, figures.its90, grating.its90_truth, Its90Record, uses=_GRATING),
    Experiment(
        sdwt.spectral_pyrometry,
        SpectralPyrometry,
        figures.pyrometry,
        grating.pyrometry_truth,
        PyrometryRecord,
        uses=_GRATING,
    ),
    Experiment(
        sdwt.wavelength_calibration,
        WavelengthCalibration,
        figures.lines,
        grating.lines_truth,
        calibrates="grating",
    ),
    Experiment(
        sdwt.stray_light, StrayLight, figures.stray_light, grating.stray_truth, calibrates="grating"
    ),
    Experiment(
        sdwt.spectral_response,
        SpectralResponse,
        figures.response,
        grating.response_truth,
        uses=_GRATING,
        calibrates="grating",
    ),
    Experiment(callback=TwoFilter, record=TwoFilterRecord, name="two-filter"),
]
