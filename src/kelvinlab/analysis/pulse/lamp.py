"""Calibrating the pyrometer against a tungsten lamp (Boboridis 2001, section 3.7.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.traces import CLEAR, OUTPUTS
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.errors import AnalysisError

# A lamp's error is stated here, and grows as the square of the temperature.
_ERROR_STATED_AT_K = 2373.15


class LampPointNames(NamedTuple):
    """Of an output's calibration: as results, as calibrated values and as settings."""

    temperature: str
    signal: str


LAMP_POINT_NAMES = {
    "pyrometer_V": LampPointNames("calibration_temperature_K", "calibration_signal_V"),
    "pyrometer_high_V": LampPointNames("high_gain_temperature_K", "high_gain_signal_V"),
}


@dataclass(frozen=True)
class CertifiedLamp:
    """Its certificate's currents and radiance temperatures, and its errors.

    error_K: by how much the certificate is too high.
    alignment: a factor of 1 on the signal, with the error of aiming at the filament.
    """

    current_A: Array
    radiance_K: Array
    error_K: Uncertain | float
    alignment: Uncertain

    def curve(self) -> Polynomial:
        """The quadratic through the certificate."""
        return Polynomial.fit(self.current_A, self.radiance_K, 2)

    def residuals_K(self) -> Array:
        return self.radiance_K - self.curve()(self.current_A)

    def temperature_K(self, current_A: float, identity: str) -> Uncertain:
        """The radiance temperature at a current, with the errors of the curve and of the lamp."""
        certified_K = float(self.curve()(current_A))
        residuals_K = self.residuals_K()
        dof = max(len(residuals_K) - 3, 1)
        scatter_K = float(np.sqrt(residuals_K @ residuals_K / dof))
        curve_K = shared(
            certified_K, scatter_K, "curve through the certificate", identity=identity, unit="K"
        )
        return curve_K - self.error_K * (certified_K / _ERROR_STATED_AT_K) ** 2


@dataclass(frozen=True)
class LampView:
    """The readings of one visit. `signals_V` has a column for each of the pyrometer's outputs."""

    visit: int
    signals_V: Array
    current_A: Array

    def mean_V(self, findings: Findings, output: str, where: str, identity: str) -> Uncertain:
        volts = self.signals_V[:, OUTPUTS.index(output)]
        subject = f"{output} {where}"
        return checked_mean(findings, subject, volts, "noise", identity, unit="V", visit=self.visit)


def _net_signal_V(
    findings: Findings,
    views: Mapping[str, LampView],
    output: str,
    full_scale_V: float,
    identity: str,
) -> Uncertain:
    lit_V = views[output].mean_V(findings, output, "on the lamp", f"{identity}:{output}:{output}")
    dark_V = views["dark"].mean_V(findings, output, "in the dark", f"{identity}:{output}:dark")
    if lit_V.value >= 0.999 * full_scale_V:
        raise AnalysisError(f"{output} is saturated; calibrate it at a lower temperature")
    net_V = lit_V - dark_V
    if not net_V.value > CLEAR * findings.without_doubts(net_V).u:
        raise AnalysisError(f"{output} is dark; check that the lamp is lit and in view")
    return net_V


def calibrate_outputs(
    views: Mapping[str, LampView],
    lamp: CertifiedLamp,
    full_scale_V: float,
    identity: str,
    outcome: Outcome,
) -> None:
    """Add each output's temperature and signal. The views are `dark`, and the outputs' names."""
    count = views["dark"].signals_V.shape[1] if "dark" in views else len(OUTPUTS)
    outputs = OUTPUTS[:count]  # a laboratory's own pyrometer may have only the first
    if set(views) != {"dark", *outputs}:
        raise AnalysisError(
            f"not every view has been taken: these outputs need dark, {', '.join(outputs)}"
        )
    for output in outputs:
        names = LAMP_POINT_NAMES[output]
        net_V = _net_signal_V(outcome.findings, views, output, full_scale_V, identity)
        current_A = float(np.median(views[output].current_A))
        lamp_K = lamp.temperature_K(current_A, f"{identity}:{output}:curve")
        outcome.add(names.temperature, lamp_K, "K")
        outcome.add(names.signal, net_V * lamp.alignment, "V")
    outcome.add("certificate_current", lamp.current_A, "A")
    outcome.add("certificate_temperature", lamp.radiance_K, "K")
    outcome.add("certificate_residual", lamp.residuals_K(), "K")
