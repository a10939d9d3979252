"""The experiments of pulse heating."""

from kelvinlab.analysis.pulse.polarimetry import MATRIX_NAMES
from kelvinlab.callbacks.pulse import figures, shot_figures
from kelvinlab.callbacks.pulse.campaign import MeanOfShots
from kelvinlab.callbacks.pulse.heating import PulseHeating
from kelvinlab.callbacks.pulse.monitors import CurrentCalibration, VoltageCalibration
from kelvinlab.callbacks.pulse.polarimeter import (
    PolarimeterCalibration,
    PolarimeterVerification,
    PrismCheck,
)
from kelvinlab.callbacks.pulse.preparation import CoilTuning, Preheat
from kelvinlab.callbacks.pulse.pyrometer import EffectiveWavelength, PyrometerCalibration
from kelvinlab.devices.sim.pulse import shot_truth, truth
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.pulse import readings
from kelvinlab.formats.records.pulse import MatrixRecord, PulseRecord
from kelvinlab.plans.pulse.coil import coil_tuning
from kelvinlab.plans.pulse.heating import name_the_specimen, pulse_heating
from kelvinlab.plans.pulse.monitors import current_calibration, voltage_calibration
from kelvinlab.plans.pulse.polarimeter import (
    polarimeter_calibration,
    polarimeter_verification,
    prism_check,
)
from kelvinlab.plans.pulse.preheating import preheat
from kelvinlab.plans.pulse.pyrometer import effective_wavelength, pyrometer_calibration

# Each calibrated value, with the role whose calibration gives it.
_OF_PYROMETER = {
    "wavelength_nm": "pyrometer",
    "calibration_temperature_K": "pyrometer",
    "calibration_signal_V": "pyrometer",
    "high_gain_temperature_K": "pyrometer",
    "high_gain_signal_V": "pyrometer",
}
_OF_POLARIMETER = dict.fromkeys(MATRIX_NAMES, "polarimeter")
_OF_COIL = {"coil_deg": "coil"}
_OF_MONITORS = {"current_factor": "digitizer", "voltage_factor": "digitizer"}

EXPERIMENTS = [
    Experiment(
        plan=pulse_heating,
        callback=PulseHeating,
        figures=shot_figures.shot,
        truth=shot_truth.pulse_heating,
        readings=readings.SHOT,
        record=PulseRecord,
        uses=_OF_PYROMETER | _OF_POLARIMETER | _OF_COIL | _OF_MONITORS,
        complete=name_the_specimen,
        spends="specimen_id",
        campaign=MeanOfShots,
    ),
    Experiment(
        plan=pyrometer_calibration,
        callback=PyrometerCalibration,
        figures=figures.lamp,
        truth=truth.pyrometer_calibration,
        readings=readings.LAMP,
        calibrates="pyrometer",
    ),
    Experiment(
        plan=effective_wavelength,
        callback=EffectiveWavelength,
        figures=figures.effective_wavelength,
        truth=truth.effective_wavelength,
        readings=readings.EFFECTIVE_WAVELENGTH,
        calibrates="pyrometer",
    ),
    Experiment(
        plan=polarimeter_calibration,
        callback=PolarimeterCalibration,
        figures=figures.matrix,
        truth=truth.polarimeter_calibration,
        readings=readings.STATES,
        record=MatrixRecord,
        calibrates="polarimeter",
    ),
    Experiment(
        plan=polarimeter_verification,
        callback=PolarimeterVerification,
        figures=figures.verification,
        truth=truth.polarimeter_verification,
        readings=readings.STATES,
        uses=_OF_POLARIMETER,
    ),
    Experiment(
        plan=prism_check,
        callback=PrismCheck,
        figures=figures.prism,
        truth=truth.prism_check,
        readings=readings.PRISM,
        uses=_OF_POLARIMETER,
    ),
    Experiment(
        plan=coil_tuning,
        callback=CoilTuning,
        figures=figures.coil,
        truth=truth.coil_tuning,
        readings=readings.COIL_TUNING,
        calibrates="coil",
    ),
    Experiment(
        plan=preheat,
        callback=Preheat,
        figures=figures.preheat,
        truth=truth.preheat,
        readings=readings.PREHEAT,
        uses=_OF_PYROMETER | _OF_POLARIMETER,
    ),
    Experiment(
        plan=current_calibration,
        callback=CurrentCalibration,
        figures=figures.monitor,
        truth=truth.current_calibration,
        readings=readings.CURRENT_STEPS,
        calibrates="digitizer",
    ),
    Experiment(
        plan=voltage_calibration,
        callback=VoltageCalibration,
        figures=figures.monitor,
        truth=truth.voltage_calibration,
        readings=readings.VOLTAGE_STEPS,
        calibrates="digitizer",
    ),
]
