"""The experiments of this family."""

from kelvinlab.analysis.pulse.polarimetry import MATRIX_NAMES
from kelvinlab.callbacks.pulse import figures
from kelvinlab.callbacks.pulse.heating import CoilTuning, Preheat, PulseHeating
from kelvinlab.callbacks.pulse.optical import GAINS
from kelvinlab.callbacks.pulse.polarimeter import (
    PolarimeterCalibration,
    PolarimeterVerification,
    PrismCheck,
)
from kelvinlab.callbacks.pulse.pyrometer import EffectiveWavelength, PyrometerCalibration
from kelvinlab.devices.sim.pulse import truth
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.records.pulse import MatrixRecord, PulseRecord
from kelvinlab.plans.pulse.heating import coil_tuning, name_the_specimen, preheat, pulse_heating
from kelvinlab.plans.pulse.polarimeter import (
    polarimeter_calibration,
    polarimeter_verification,
    prism_check,
)
from kelvinlab.plans.pulse.pyrometer import effective_wavelength, pyrometer_calibration

_PYROMETER = dict.fromkeys(
    ("wavelength_nm", *(name for names in GAINS.values() for name in names)), "pyrometer"
)
_POLARIMETER = dict.fromkeys(MATRIX_NAMES, "polarimeter")

EXPERIMENTS = [
    Experiment(
        pulse_heating,
        PulseHeating,
        figures.shot,
        truth.pulse_heating,
        PulseRecord,
        uses=_PYROMETER | _POLARIMETER | {"coil_deg": "coil"},
        complete=name_the_specimen,
    ),
    Experiment(
        pyrometer_calibration,
        PyrometerCalibration,
        figures.lamp,
        truth.pyrometer_calibration,
        calibrates="pyrometer",
    ),
    Experiment(
        effective_wavelength,
        EffectiveWavelength,
        figures.effective_wavelength,
        truth.effective_wavelength,
        calibrates="pyrometer",
    ),
    Experiment(
        polarimeter_calibration,
        PolarimeterCalibration,
        figures.matrix,
        truth.polarimeter_calibration,
        MatrixRecord,
        calibrates="polarimeter",
    ),
    Experiment(
        polarimeter_verification,
        PolarimeterVerification,
        figures.verification,
        truth.polarimeter_verification,
        uses=_POLARIMETER,
    ),
    Experiment(prism_check, PrismCheck, figures.prism, truth.prism_check, uses=_POLARIMETER),
    Experiment(coil_tuning, CoilTuning, figures.coil, truth.coil_tuning, calibrates="coil"),
    Experiment(preheat, Preheat, figures.preheat, truth.preheat, uses=_PYROMETER | _POLARIMETER),
]
