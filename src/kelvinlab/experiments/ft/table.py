"""The experiments of Fourier-transform thermometry."""

from kelvinlab.callbacks.ft import characterisation, figures, thermometry_figures
from kelvinlab.callbacks.ft.thermometry import FtThermometry
from kelvinlab.devices.sim.ft import truth
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.ft import readings
from kelvinlab.formats.records.ft import FtRecord
from kelvinlab.plans.ft.characterisation import (
    ft_linearity,
    ft_stability,
    ft_wavenumber_calibration,
)
from kelvinlab.plans.ft.thermometry import ft_thermometry

EXPERIMENTS = [
    Experiment(
        plan=ft_thermometry,
        callback=FtThermometry,
        figures=thermometry_figures.thermometry,
        truth=truth.ft_thermometry,
        readings=readings.THERMOMETRY,
        record=FtRecord,
        uses={
            "wavenumber_scale": "spectrometer",
            "nonlinearity": "spectrometer",
            "drift_in_1_h": "spectrometer",
            "thermometer_error_K": "blackbody",
        },
    ),
    Experiment(
        plan=ft_stability,
        callback=characterisation.FtStability,
        figures=figures.stability,
        truth=truth.ft_stability,
        readings=readings.STABILITY,
        calibrates="spectrometer",
    ),
    Experiment(
        plan=ft_wavenumber_calibration,
        callback=characterisation.FtWavenumberCalibration,
        figures=figures.wavenumber_calibration,
        truth=truth.ft_wavenumber_calibration,
        readings=readings.WAVENUMBER_CALIBRATION,
        calibrates="spectrometer",
    ),
    Experiment(
        plan=ft_linearity,
        callback=characterisation.FtLinearity,
        figures=figures.linearity,
        truth=truth.ft_linearity,
        readings=readings.LINEARITY,
        calibrates="spectrometer",
    ),
]
