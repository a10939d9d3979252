"""The experiments of this family."""

from kelvinlab.callbacks.ft import characterisation, figures
from kelvinlab.callbacks.ft.thermometry import FtThermometry
from kelvinlab.devices.sim.ft import truth
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.records.ft import FtRecord
from kelvinlab.plans.ft.characterisation import (
    ft_linearity,
    ft_stability,
    ft_wavenumber_calibration,
)
from kelvinlab.plans.ft.thermometry import ft_thermometry

EXPERIMENTS = [
    Experiment(
        ft_thermometry,
        FtThermometry,
        figures.thermometry,
        truth.ft_thermometry,
        FtRecord,
        uses=dict.fromkeys(("wavenumber_scale", "nonlinearity", "drift_in_1_h"), "spectrometer")
        | {"thermometer_error_K": "blackbody"},
    ),
    Experiment(
        ft_stability,
        characterisation.FtStability,
        figures.stability,
        truth.ft_stability,
        calibrates="spectrometer",
    ),
    Experiment(
        ft_wavenumber_calibration,
        characterisation.FtWavenumberCalibration,
        figures.wavenumber_calibration,
        truth.ft_wavenumber_calibration,
        calibrates="spectrometer",
    ),
    Experiment(
        ft_linearity,
        characterisation.FtLinearity,
        figures.linearity,
        truth.ft_linearity,
        calibrates="spectrometer",
    ),
]
