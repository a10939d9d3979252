"""The roles of pulse heating.

The simulated constants follow Boboridis 2001, with its uncertainties as standard ones.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from kelvinlab.devices.meter import Meter
from kelvinlab.devices.pulse import optics
from kelvinlab.devices.pulse.bank import Bank
from kelvinlab.devices.pulse.digitizer import Digitizer
from kelvinlab.devices.pulse.preheater import Preheater
from kelvinlab.devices.pulse.shot_chamber import ShotChamber
from kelvinlab.devices.pulse.standards import StepStandard
from kelvinlab.devices.shutter import Shutter
from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.sim.pulse.chamber import SimulatedPreheater, SimulatedShotChamber
from kelvinlab.devices.sim.pulse.polarimeter import SimulatedPolarimeter
from kelvinlab.devices.sim.pulse.pyrometer import (
    SimulatedLamp,
    SimulatedPhotodiode,
    SimulatedPyrometer,
)
from kelvinlab.devices.sim.pulse.rig import SimulatedBank, SimulatedDigitizer
from kelvinlab.devices.sim.pulse.standards import SimulatedStepStandard
from kelvinlab.experiments.role import Role, limited_by, stage
from kelvinlab.settings.ranges.pulse import RANGES


def _expansion(
    temperatures_K: Iterable[int], polynomial: Sequence[float], origin_K: int = 0
) -> list[list[float]]:
    """Pairs of a temperature and V/V₀, from a polynomial with its highest power first."""
    return [[kelvin, float(np.polyval(polynomial, kelvin - origin_K))] for kelvin in temperatures_K]


_NIOBIUM = {
    "charge_V": 6650.0,
    "molar_mass_kg_per_mol": 0.09291,
    "density_kg_per_m3": {"value": 8570.0, "u": 17.0},
    "linear_density_kg_per_m": {"value": 0.01682, "u": 3.4e-5},
    "effective_length_mm": {"value": 23.0, "u": 0.115},
    "lorenz_relative_u": 0.05,
    "expansion": {  # Boboridis 2001, Eqs 6.4 and 6.5
        "solid": [[1500.0, 1.030], [2150.0, 1.050], [2750.0, 1.073]],
        "liquid": _expansion(range(2750, 3501, 150), [-1.17e-12, 3.14e-8, -2.5e-5, 0.9627]),
        "relative_u": 0.01,
    },
}
_TITANIUM = {
    "charge_V": 4300.0,
    "molar_mass_kg_per_mol": 0.04788,
    "density_kg_per_m3": {"value": 4540.0, "u": 9.0},
    "linear_density_kg_per_m": {"value": 0.00849, "u": 1.7e-5},
    "effective_length_mm": {"value": 23.0, "u": 0.115},
    "lorenz_relative_u": 0.05,
    "expansion": {  # Boboridis 2001, Eq 6.15
        "liquid": _expansion(range(1941, 2542, 150), [5.671e-9, 1.575e-4, 1.093], origin_K=1941),
        "relative_u": 0.01,
    },
}
_HAFNIUM = {
    "charge_V": 4700.0,
    "molar_mass_kg_per_mol": 0.17849,
    "density_kg_per_m3": {"value": 13310.0, "u": 27.0},
    "linear_density_kg_per_m": {"value": 0.02676, "u": 5.4e-5},
    "effective_length_mm": {"value": 23.0, "u": 0.115},
    "lorenz_relative_u": 0.05,
}
_ALLOY = {
    "charge_V": 4900.0,
    "alloy": True,
    "molar_mass_kg_per_mol": 0.06443,
    "density_kg_per_m3": {"value": 6020.0, "u": 12.0},
    "linear_density_kg_per_m": {"value": 0.0121, "u": 2.4e-5},
    "effective_length_mm": {"value": 23.0, "u": 0.115},
    "lorenz_relative_u": 0.05,
}
_WIRES = {
    "niobium": _NIOBIUM,
    "titanium": _TITANIUM,
    "hafnium": _HAFNIUM,
    "niobium-titanium": _ALLOY,
}
_DIGITIZER = {
    "full_scale": {
        "current_A": 50e3,
        "voltage_V": 600.0,
        "pyrometer_V": 10.0,
        "pyrometer_high_V": 10.0,
        "i0": 10.0,
        "i1": 10.0,
        "i2": 10.0,
        "i3": 10.0,
    },
    "rate_Hz": 2e6,
    "samples": 216,
    "pretrigger_samples": 40,
    "monitors": {"current_relative_u": 0.01, "voltage_relative_u": 0.01},
}
_STANDARD = {  # the thesis names none, so these are assumed
    "min": 0.0,
    "standard_factor": {"value": 1.0, "u": 0.001},
    "transfer_relative_u": 0.002,
}
_PYROMETER = {
    "integration_s": 0.001,
    "wavelength_nm": {"value": 656.3, "u": 1.0},
    "calibration_temperature_K": {"value": 2373.15, "u": 1.25},
    "calibration_signal_V": {"value": 2.3, "u": 0.023},
    "high_gain_temperature_K": {"value": 2073.15, "u": 0.95},
    "high_gain_signal_V": {"value": 6.1, "u": 0.061},
    "size_of_source": {"value": 0.98, "u": 0.005},
    "window_relative_u": 0.005,
    "responsivity_slope_per_nm": 1 / 450,
}
_LAMP = {
    "units": "A",
    "min": 0.0,
    "max": 40.0,
    "certificate": [
        [26.30, 2073.15],
        [28.60, 2173.15],
        [30.99, 2273.15],
        [33.47, 2373.15],
        [36.05, 2473.15],
    ],
    "temperature_error_K": {"value": 0.0, "u": 1.25},
    "alignment_relative_u": 0.001,
}
_MATRIX = [  # Boboridis 2001, Eq 3.58a
    [0.845, 0.224, 0.781, -0.112],
    [1.228, 0.314, -1.098, 0.119],
    [0.651, -0.508, -0.193, -0.190],
    [0.758, -0.583, 0.224, 0.272],
]
_POLARIMETER = {
    "integration_s": 0.001,
    "incidence_deg": {"value": 70.0, "u": 0.05},
    "instrument_matrix": {"value": _MATRIX, "u": 0.003},
    "emittance_relative_u": 0.01,
}

# Real drivers for `kelvinlab init` to show.
_BANK_EXAMPLE = (
    'driver = "plc"\n'
    'options = { address = "tcp://HOST:502", points = { charge_V.holding = 0, charger.coil = 0, '
    "dump.coil = 1, voltage_V.input = 0, door_closed.discrete = 0 } }\n"
    'also = [{ driver = "dg645", '
    'options = { address = "TCPIP::HOST::5025::SOCKET", crowbar_s = 80e-6 } }]'
)
_CHAMBER_EXAMPLE = (
    'driver = "plc"\n'
    'options = { address = "tcp://HOST:502", '
    "points = { pump.coil = 2, argon.coil = 3, vent.coil = 4, pressure_Pa.input = 1 } }"
)
_DIGITIZER_EXAMPLE = (
    'driver = "keysight-scope"\n'
    'options = { address = "TCPIP::HOST::5025::SOCKET", '
    "channels = { current_A = { channel = 1, scale = 1e4 } } }"
)

_ROLES = {
    "bank": Role(
        device=Bank,
        simulator=SimulatedBank,
        simulated_config={"max_V": 20000.0},
        safe_at_start=True,
        example=_BANK_EXAMPLE,
    ),
    "shot_chamber": Role(
        device=ShotChamber,
        simulator=SimulatedShotChamber,
        simulated_config={"wires": _WIRES},
        example=_CHAMBER_EXAMPLE,
    ),
    "digitizer": Role(
        device=Digitizer,
        simulator=SimulatedDigitizer,
        simulated_config=_DIGITIZER,
        example=_DIGITIZER_EXAMPLE,
    ),
    "coil": stage("°", low=-90.0, high=90.0, device=optics.Coil, coil_deg={"value": 0.0, "u": 8.0}),
    "preheater": Role(
        device=Preheater,
        simulator=SimulatedPreheater,
        simulated_config={"units": "A", "min": 0.0, "max": 600.0},
    ),
    "pyrometer": Role(
        device=optics.Pyrometer,
        simulator=SimulatedPyrometer,
        simulated_config=_PYROMETER,
    ),
    "pyrometer_view": Role(device=optics.PyrometerView, simulator=SimulatedSelector),
    "lamp": Role(device=optics.Lamp, simulator=SimulatedLamp, simulated_config=_LAMP),
    "monochromator": stage(
        "nm",
        low=350.0,
        high=1100.0,
        device=optics.Monochromator,
        wavelength_error_nm={"value": 0.0, "u": 0.2},
    ),
    "shutter": Role(device=Shutter, simulator=SimulatedSelector),
    "photodiode": Role(
        device=Meter,
        simulator=SimulatedPhotodiode,
        simulated_config={"units": "A"},
    ),
    "polarimeter": Role(
        device=optics.Polarimeter,
        simulator=SimulatedPolarimeter,
        simulated_config=_POLARIMETER,
    ),
    "polarimeter_path": Role(device=optics.PolarimeterPath, simulator=SimulatedSelector),
    "polarizer": stage("°", low=0.0, high=360.0),
    "retarder": stage("°", low=0.0, high=360.0),
    "retarder_slide": Role(device=optics.RetarderSlide, simulator=SimulatedSelector),
    "filters": Role(device=optics.Filters, simulator=SimulatedSelector),
    "current_standard": Role(
        device=StepStandard,
        simulator=SimulatedStepStandard,
        simulated_config={"units": "A", "max": 400.0, "turns": 100, **_STANDARD},
    ),
    "voltage_standard": Role(
        device=StepStandard,
        simulator=SimulatedStepStandard,
        simulated_config={"units": "V", "max": 500.0, **_STANDARD},
    ),
}
ROLES = limited_by(RANGES, _ROLES)
