"""The measurement model of NESR, and the paper's own formulas beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import C2_ITS90_M_K, planck_wavelength
from kelvinlab.analysis.two_references import interpolated_radiance

RADIANCE = "µW cm⁻² sr⁻¹ µm⁻¹"

# The components of the sphere's radiance uncertainty (Huang 2023, Table 2).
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


def component_row(key: str) -> str:
    """A component's row in a budget, such as "u7 nonlinearity"."""
    return f"{key} {COMPONENT_NAMES[key]}"


def blackbody_radiance(
    wavelength_um: Real, temperature_K: Real, c2_m_K: float = C2_ITS90_M_K
) -> Real:
    """In µW cm⁻² sr⁻¹ µm⁻¹ (Huang 2023, Eq 5)."""
    return 100.0 * planck_wavelength(wavelength_um, temperature_K, c2_m_K)


def blackbody_component(wavelength_um: Real, temperature_K: float, error_K: float) -> Real:
    """u1: the relative change of radiance for an error of temperature (Huang 2023, Eq 4)."""
    warmer = blackbody_radiance(wavelength_um, temperature_K + error_K)
    return warmer / blackbody_radiance(wavelength_um, temperature_K) - 1


def noise_equivalent_radiance(high: Real, low: Real, signal_to_noise: Real) -> Real:
    """NESR from the radiances of two levels (Huang 2023, Eq 1).

    It holds only if the ratio is that of the two levels' difference to the noise of one scan.
    """
    return (high - low) / signal_to_noise


def published_uncertainty(high: Real, relative_u: Real, signal_to_noise: Real) -> Real:
    """The uncertainty that the paper gives to NESR (Huang 2023, Eq 11).

    It takes the two levels' errors as independent, and the ratio as exact.
    """
    return np.sqrt(2) * high * relative_u / signal_to_noise


@dataclass(frozen=True)
class TransferView:
    """The transfer spectrometer's mean signal, and relative errors of the radiance behind it.

    at_transfer: the error in what the spectrometer saw.
    at_sensor: the error between that and what the sensor saw.
    """

    signal: Real
    at_transfer: Real = 0.0
    at_sensor: Real = 0.0


def source_radiance(
    view: TransferView,
    cold: TransferView,
    hot: TransferView,
    blackbody_radiances: Mapping[str, Real],
    nonlinearity: Real,
) -> Real:
    """A level's radiance at the sensor, on the blackbody's scale.

    `nonlinearity` is the relative error midway between the blackbody's two views.
    """
    low = blackbody_radiances["cold"] * (1 + cold.at_transfer)
    high = blackbody_radiances["hot"] * (1 + hot.at_transfer)
    radiance = interpolated_radiance(view.signal, cold.signal, hot.signal, low, high)
    parabola = 4 * (radiance - low) * (high - radiance) / (high - low) ** 2  # 1 midway, 0 at ends
    bow = parabola * (high + low) / 2
    return (radiance + nonlinearity * bow) * (1 + view.at_sensor) / (1 + view.at_transfer)


def nesr(
    wavelength_um: Real,
    temperatures_K: Mapping[str, Real],
    emissivity: Real,
    views: Mapping[str, TransferView],
    nonlinearity: Real,
    sensor: Mapping[str, Real] | None,
    noise: Mapping[str, Real],
    c2_m_K: float,
    reflected: Real = 0.0,
) -> dict[str, Real]:
    """Each level's radiance, and a NESR for each standard deviation in `noise`, under its key.

    `sensor` has the sensor's mean signal at each level. Without it, the transfer spectrometer is
    itself the instrument under test. `reflected` is the radiance of the blackbody's surroundings.
    """
    blackbodies = {}
    for name, kelvin in temperatures_K.items():
        emitted = emissivity * blackbody_radiance(wavelength_um, kelvin, c2_m_K)
        blackbodies[name] = emitted + (1 - emissivity) * reflected

    levels = {name: view for name, view in views.items() if name not in blackbodies}
    results = {}
    for name, view in levels.items():
        radiance = source_radiance(view, views["cold"], views["hot"], blackbodies, nonlinearity)
        results[f"{name}.radiance"] = radiance

    high = results["high.radiance"]
    low = results["low.radiance"]
    signals = sensor or {name: view.signal for name, view in levels.items()}
    step = np.abs(signals["high"] - signals["low"])
    for name, deviation in noise.items():
        signal_to_noise = step / deviation
        results[name] = np.abs(noise_equivalent_radiance(high, low, signal_to_noise))
        if name == "nesr":
            results["snr"] = signal_to_noise
    return results
