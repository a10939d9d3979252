"""The measurement model of NESR, and the paper's own formulas beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, planck_wavelength
from kelvinlab.analysis.two_references import interpolated_radiance

COMPONENT_NAMES = {
    "u1": "blackbody",
    "u2": "mirror angle to the blackbody",
    "u3": "mirror angle to the sphere",
    "u4": "chamber background",
    "u5": "repeatability on the blackbody",
    "u6": "repeatability on the sphere",
    "u7": "nonlinearity",
    "u8": "instability of the spectrometer",
    "u9": "instability of the sphere",
    "u10": "uniformity across the port",
    "u11": "uniformity in angle",
}


def blackbody_radiance(
    wavelength_um: Real, temperature_K: Real, c2_m_K: float = C2_ITS90_M_K
) -> Real:
    """In µW cm⁻² sr⁻¹ µm⁻¹ (Eq 5)."""
    return 100.0 * planck_wavelength(wavelength_um, temperature_K, c2_m_K)


def blackbody_component(wavelength_um: Real, temperature_K: float, error_K: float) -> Real:
    """u1, relative (Eq 4)."""
    return (
        blackbody_radiance(wavelength_um, temperature_K + error_K)
        / blackbody_radiance(wavelength_um, temperature_K)
        - 1
    )


def noise_equivalent_radiance(high: Real, low: Real, signal_to_noise: Real) -> Real:
    """Eq 1. It holds only if the ratio is that of the two levels' difference to the noise of one scan."""
    return (high - low) / signal_to_noise


def eq_11(high: Real, relative_u: Real, signal_to_noise: Real) -> Real:
    """The paper's uncertainty of NESR: the two levels' errors as independent, and none in the ratio."""
    return np.sqrt(2) * high * relative_u / signal_to_noise


@dataclass(frozen=True)
class View:
    """The transfer spectrometer's mean signal, and relative errors of the radiance that it stands for.

    `at_transfer` acts on what the spectrometer saw, and `at_sensor` between that and what the sensor saw.
    """

    signal: Real
    at_transfer: Real = 0.0
    at_sensor: Real = 0.0


def source_radiance(
    view: View, cold: View, hot: View, known: Mapping[str, Real], nonlinearity: Real
) -> Real:
    """A level on the blackbody's scale. `nonlinearity` is the relative error midway between its two views."""
    low, high = known["cold"] * (1 + cold.at_transfer), known["hot"] * (1 + hot.at_transfer)
    radiance = interpolated_radiance(view.signal, cold.signal, hot.signal, low, high)
    bow = 4 * (radiance - low) * (high - radiance) / (high - low) ** 2 * (high + low) / 2
    return (radiance + nonlinearity * bow) * (1 + view.at_sensor) / (1 + view.at_transfer)


def nesr(
    wavelength_um: Real,
    temperatures_K: Mapping[str, Real],
    emissivity: Real,
    views: Mapping[str, View],
    nonlinearity: Real,
    sensor: Mapping[str, Real] | None,
    noise: Mapping[str, Real],
    c2_m_K: float,
    reflected: Real = 0.0,
) -> dict[str, Real]:
    """Each level's radiance, and a NESR for each standard deviation in `noise`, under that key's name.

    Without a `sensor`, the transfer spectrometer is itself the instrument under test. `reflected` is the
    radiance of the blackbody's surroundings.
    """
    known = {
        name: emissivity * blackbody_radiance(wavelength_um, kelvin, c2_m_K)
        + (1 - emissivity) * reflected
        for name, kelvin in temperatures_K.items()
    }
    levels = {name: view for name, view in views.items() if name not in known}
    results = {
        f"{name}.radiance": source_radiance(view, views["cold"], views["hot"], known, nonlinearity)
        for name, view in levels.items()
    }
    signals = sensor or {name: view.signal for name, view in levels.items()}
    step = np.abs(signals["high"] - signals["low"])
    for name, deviation in noise.items():
        ratio = step / deviation
        results[name] = np.abs(
            noise_equivalent_radiance(results["high.radiance"], results["low.radiance"], ratio)
        )
        if name == "nesr":
            results["snr"] = ratio
    return results
