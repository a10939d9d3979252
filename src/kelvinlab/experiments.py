"""The one table of experiments."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kelvinlab.analysis.pulse.polarimetry import MATRIX_NAMES
from kelvinlab.callbacks import ft_characterisation
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.blackbody_check import BlackbodyCheck
from kelvinlab.callbacks.camera import SOURCE_VALUES, CameraCalibration
from kelvinlab.callbacks.certificate import Certificate
from kelvinlab.callbacks.figures import camera as camera_figures
from kelvinlab.callbacks.figures import ft as ft_figures
from kelvinlab.callbacks.figures import nesr as nesr_figures
from kelvinlab.callbacks.figures import pulse as pulse_figures
from kelvinlab.callbacks.figures import sdwt as sdwt_figures
from kelvinlab.callbacks.figures.plot import Plot, residuals
from kelvinlab.callbacks.ft_thermometry import FtThermometry
from kelvinlab.callbacks.nesr import STATED_COMPONENTS, Nesr
from kelvinlab.callbacks.optical import GAINS
from kelvinlab.callbacks.polarimeter import PolarimeterCalibration, PolarimeterVerification, PrismCheck
from kelvinlab.callbacks.pulse_heating import CoilTuning, Preheat, PulseHeating
from kelvinlab.callbacks.pyrometer import EffectiveWavelength, PyrometerCalibration
from kelvinlab.callbacks.result import Result
from kelvinlab.callbacks.sdwt import Its90, Sdwt, SpectralPyrometry, TwoFilter
from kelvinlab.callbacks.spectroradiometer import SpectralResponse, StrayLight, WavelengthCalibration
from kelvinlab.callbacks.sphere import SphereCharacterisation
from kelvinlab.callbacks.sweeps import FAULT_ROWS
from kelvinlab.callbacks.thermogram import Thermogram
from kelvinlab.callbacks.transmittance import Transmittance
from kelvinlab.devices.sim import camera as camera_bench
from kelvinlab.devices.sim import spectroradiometer as grating
from kelvinlab.devices.sim import truth
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.records import camera as camera_records
from kelvinlab.formats.records.blackbody_check import CheckRecord
from kelvinlab.formats.records.certificate import CertificateRecord
from kelvinlab.formats.records.ft import FtRecord
from kelvinlab.formats.records.nesr import NesrRecord
from kelvinlab.formats.records.pulse import MatrixRecord, PulseRecord
from kelvinlab.formats.records.record import Record
from kelvinlab.formats.records.sdwt import Its90Record, PyrometryRecord, SdwtRecord, TwoFilterRecord
from kelvinlab.formats.records.thermogram import ThermogramRecord
from kelvinlab.plans import camera, sdwt, sphere
from kelvinlab.plans.ft_characterisation import ft_linearity, ft_stability, ft_wavenumber_calibration
from kelvinlab.plans.ft_thermometry import ft_thermometry
from kelvinlab.plans.nesr import nesr
from kelvinlab.plans.parameters import Plan
from kelvinlab.plans.polarimeter import polarimeter_calibration, polarimeter_verification, prism_check
from kelvinlab.plans.pulse_heating import coil_tuning, name_the_specimen, preheat, pulse_heating
from kelvinlab.plans.pyrometer import effective_wavelength, pyrometer_calibration
from kelvinlab.settings.calibrations import RESPONSE_VALUES


@dataclass(frozen=True)
class Experiment:
    """`uses` maps each value taken from a calibration to its device's role; `calibrates` is a role too.

    `complete` gives the parameters that must be fixed when a run is asked for, and not when it starts.
    """

    plan: Plan
    callback: type[Analysis]
    figures: Callable[[Result], list[Plot]]
    truth: Callable[..., dict[str, float]]
    record: type[Record] | None = None
    uses: Mapping[str, str] = field(default_factory=dict)
    calibrates: str | None = None
    complete: Callable[..., dict[str, Any]] = field(default=lambda lab, given: {})

    @property
    def name(self) -> str:
        return self.plan.__name__.replace("_", "-")

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.plan) or "").partition("\n")[0]


_PYROMETER = dict.fromkeys(("wavelength_nm", *(name for names in GAINS.values() for name in names)), "pyrometer")
_POLARIMETER = dict.fromkeys(MATRIX_NAMES, "polarimeter")
_AREA_BLACKBODY = dict.fromkeys(SOURCE_VALUES, "area_blackbody")
_GRATING = dict.fromkeys(FAULT_ROWS, "grating")

_TABLE = (
    Experiment(
        ft_thermometry,
        FtThermometry,
        ft_figures.thermometry,
        truth.ft_thermometry,
        FtRecord,
        uses=dict.fromkeys(("wavenumber_scale", "nonlinearity", "drift_in_1_h"), "spectrometer")
        | {"thermometer_error_K": "blackbody"},
    ),
    Experiment(
        ft_stability,
        ft_characterisation.FtStability,
        ft_figures.stability,
        truth.ft_stability,
        calibrates="spectrometer",
    ),
    Experiment(
        ft_wavenumber_calibration,
        ft_characterisation.FtWavenumberCalibration,
        ft_figures.wavenumber_calibration,
        truth.ft_wavenumber_calibration,
        calibrates="spectrometer",
    ),
    Experiment(
        ft_linearity,
        ft_characterisation.FtLinearity,
        ft_figures.linearity,
        truth.ft_linearity,
        calibrates="spectrometer",
    ),
    Experiment(
        nesr,
        Nesr,
        nesr_figures.nesr,
        truth.nesr,
        NesrRecord,
        uses=dict.fromkeys(STATED_COMPONENTS, "sphere") | {"thermometer_error_K": "cavity"},
    ),
    *(
        Experiment(plan, SphereCharacterisation, nesr_figures.sphere, truth.sphere, uses=uses, calibrates="sphere")
        for plan in sphere.PLANS
        for uses in [{"thermometer_error_K": "cavity"} if plan.__name__ in sphere.USE_THE_CAVITY_SCALE else {}]
    ),
    Experiment(
        pulse_heating,
        PulseHeating,
        pulse_figures.shot,
        truth.pulse_heating,
        PulseRecord,
        uses=_PYROMETER | _POLARIMETER | {"coil_deg": "coil"},
        complete=name_the_specimen,
    ),
    Experiment(
        pyrometer_calibration,
        PyrometerCalibration,
        pulse_figures.lamp,
        truth.pyrometer_calibration,
        calibrates="pyrometer",
    ),
    Experiment(
        effective_wavelength,
        EffectiveWavelength,
        pulse_figures.effective_wavelength,
        truth.effective_wavelength,
        calibrates="pyrometer",
    ),
    Experiment(
        polarimeter_calibration,
        PolarimeterCalibration,
        pulse_figures.matrix,
        truth.polarimeter_calibration,
        MatrixRecord,
        calibrates="polarimeter",
    ),
    Experiment(
        polarimeter_verification,
        PolarimeterVerification,
        pulse_figures.verification,
        truth.polarimeter_verification,
        uses=_POLARIMETER,
    ),
    Experiment(prism_check, PrismCheck, pulse_figures.prism, truth.prism_check, uses=_POLARIMETER),
    Experiment(coil_tuning, CoilTuning, pulse_figures.coil, truth.coil_tuning, calibrates="coil"),
    Experiment(preheat, Preheat, pulse_figures.preheat, truth.preheat, uses=_PYROMETER | _POLARIMETER),
    Experiment(
        sdwt.sdwt,
        Sdwt,
        sdwt_figures.sdwt,
        grating.sdwt_truth,
        SdwtRecord,
        uses=_GRATING | dict.fromkeys(RESPONSE_VALUES, "grating"),
    ),
    Experiment(sdwt.its90, Its90, sdwt_figures.its90, grating.its90_truth, Its90Record, uses=_GRATING),
    Experiment(
        sdwt.spectral_pyrometry,
        SpectralPyrometry,
        sdwt_figures.pyrometry,
        grating.pyrometry_truth,
        PyrometryRecord,
        uses=_GRATING,
    ),
    Experiment(
        sdwt.wavelength_calibration,
        WavelengthCalibration,
        sdwt_figures.lines,
        grating.lines_truth,
        calibrates="grating",
    ),
    Experiment(sdwt.stray_light, StrayLight, sdwt_figures.stray_light, grating.stray_truth, calibrates="grating"),
    Experiment(
        sdwt.spectral_response,
        SpectralResponse,
        sdwt_figures.response,
        grating.response_truth,
        uses=_GRATING,
        calibrates="grating",
    ),
    Experiment(
        camera.transmittance,
        Transmittance,
        camera_figures.transmittance,
        camera_bench.transmittance_truth,
        camera_records.TransmittanceRecord,
        uses={"gray_gain": "camera"} | _AREA_BLACKBODY,
    ),
    Experiment(
        camera.blackbody_check,
        BlackbodyCheck,
        camera_figures.check,
        camera_bench.check_truth,
        CheckRecord,
        calibrates="area_blackbody",
    ),
    Experiment(
        camera.camera_calibration,
        CameraCalibration,
        camera_figures.calibration,
        camera_bench.calibration_truth,
        camera_records.CalibrationRecord,
        uses=_AREA_BLACKBODY,
        calibrates="camera",
    ),
    Experiment(
        camera.thermogram,
        Thermogram,
        camera_figures.thermogram,
        camera_bench.thermogram_truth,
        ThermogramRecord,
        uses={"gray_gain": "camera"},
    ),
)
EXPERIMENTS = {experiment.name: experiment for experiment in _TABLE}

# What `import` takes, and what analyses a stored run: the experiments, and two kinds that have no plan.
RECORDS: dict[str, type[Record]] = {name: row.record for name, row in EXPERIMENTS.items() if row.record} | {
    "certificate": CertificateRecord,
    "two-filter": TwoFilterRecord,
}
CALLBACKS = {name: row.callback for name, row in EXPERIMENTS.items()} | {
    "certificate": Certificate,
    "two-filter": TwoFilter,
}


def lookup(name: str) -> Experiment:
    """By its own name or its plan's."""
    if (experiment := EXPERIMENTS.get(name.replace("_", "-"))) is None:
        raise InputError(unknown_name("experiment", name, EXPERIMENTS))
    return experiment


def analysis_of(start: Mapping[str, Any]) -> Analysis | None:
    """The callback for a run, or None for a user's own plan."""
    callback = CALLBACKS.get(str(start.get("experiment")))
    return callback(start) if callback and "settings" in start else None


def values_used_by(name: str) -> list[str]:
    return list(EXPERIMENTS[name].uses) if name in EXPERIMENTS else []


def figures_of(result: Result) -> list[Plot]:
    if not result.series or result.experiment not in EXPERIMENTS:
        return []
    return EXPERIMENTS[result.experiment].figures(result) + residuals(result)
