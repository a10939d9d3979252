"""What lab.toml and the calibrations say of the instruments, as the plans need it."""

from typing import Any

from kelvinlab.devices.pulse.optics import Coil, Polarimeter, Pyrometer
from kelvinlab.plans.lab import Lab
from kelvinlab.settings.model import Model
from kelvinlab.settings.pulse import PolarimeterConstants, PyrometerConstants


def keys_for(kind: type[Model], config: Model) -> dict[str, Any]:
    """Those of a device's keys that `kind` has too, with their values."""
    return {key: value for key, value in config if key in kind.model_fields}


def stated_pyrometer(pyrometer: Pyrometer) -> PyrometerConstants:
    return PyrometerConstants(**keys_for(PyrometerConstants, pyrometer.config))


def stated_polarimeter(polarimeter: Polarimeter) -> PolarimeterConstants:
    """As the plans use it: with light that is polarised at 45°, whatever lab.toml says."""
    stated = keys_for(PolarimeterConstants, polarimeter.config)
    del stated["incident_stokes"]
    return PolarimeterConstants(**stated)


def tuned_coil_deg(lab: Lab) -> float | None:
    """From the coil's calibration, or else from lab.toml, if either has it."""
    for calibration in lab.calibrations:
        if "coil_deg" in calibration["values"]:
            return calibration["values"]["coil_deg"]["value"]
    coil: Coil | None = lab.devices.get("coil")  # it is not needed unless it has an angle
    if coil is None or coil.config.coil_deg is None:
        return None
    return coil.config.coil_deg.value
