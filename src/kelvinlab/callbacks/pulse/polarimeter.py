"""The callbacks that calibrate and check the polarimeter."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import instrument_matrix, polarimetry
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    independent,
    mean,
    nominal,
    stack,
    weighted_sum,
)
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.optical import OpticalAnalysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.pulse import MatrixSettings, OpticalSettings

_WORST_STOKES_ERROR = 0.05


class _OfStates(Analysis):
    """The generated states, and the four signals over the reference detector's."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._rows: list[list[float]] = []

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "polarimeter" in data:
            retarder = data["retarder"] if data["retarder_slide_setpoint"] == "in" else np.nan
            self._rows.append([data["polarizer"], retarder, *data["polarimeter"]])

    def states(self) -> tuple[Array, Array, Array]:
        rows = np.array(self._rows).reshape(-1, 7)
        if not rows.size or not np.all(rows[:, 6] > 0):
            raise InputError(
                "the reference detector's signal must be positive in every state; is the laser on?"
            )
        return rows[:, 0], rows[:, 1], rows[:, 2:6] / rows[:, 6:]


class PolarimeterCalibration(_OfStates):
    Settings = MatrixSettings
    settings: MatrixSettings

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        polarizer, retarder, signals = self.states()
        if self.settings.method == "four-point":
            matrix = instrument_matrix.four_point(
                polarizer, retarder, signals, self.settings.retardance_u_deg, self.uid
            )
            outcome.warn_of_missing(
                ["noise, which four states without repeats cannot show"] * (len(signals) == 4)
            )
        else:
            kept = instrument_matrix.sound_states(outcome.findings, polarizer, retarder, signals)
            polarizer, retarder, signals = polarizer[kept], retarder[kept], signals[kept]
            matrix = instrument_matrix.equator_poles(
                polarizer, retarder, signals, self.uid, outcome.findings
            )
        values = matrix.value.reshape(4, 4)
        if not np.linalg.cond(values) < polarimetry.WORST_CONDITION or values[:, 0].min() <= 0:
            raise AnalysisError("the matrix is singular: a detector is dead, or two respond alike")
        for number, name in enumerate(polarimetry.MATRIX_NAMES):
            outcome.add(name, matrix[number], "")
        # A singular value changes as the matrix does along its own pair of singular vectors.
        left, _, right = np.linalg.svd(values)
        largest, least = (
            weighted_sum(matrix, np.outer(left[:, i], right[i]).ravel()) for i in (0, 3)
        )
        outcome.add("condition_number", largest / least, "")
        outcome.add(
            "determinant",
            weighted_sum(matrix - values.ravel(), np.linalg.inv(values).T.ravel())
            * np.linalg.det(values)
            + np.linalg.det(values),
            "",
        )
        for row in range(4):
            length = (
                np.sqrt(sum(matrix[4 * row + column] ** 2 for column in (1, 2, 3)))
                / matrix[4 * row]
            )
            outcome.add(f"projection_length{row}", length, "")
            advice = "no real detector's projection vector is longer than 1; check its offset, and the retarder"
            outcome.require_within(f"projection_length{row}", 0.0, 1.0, advice, None)
        vectors = instrument_matrix.projection_vectors(values)
        outcome.add("projection_vectors", vectors, "")
        for name, angles in zip(
            ("ellipticity", "azimuth"), instrument_matrix.best_states_deg(vectors), strict=True
        ):
            outcome.add(f"projection_{name}", angles, "°")
        outcome.add("signals", signals, "")
        outcome.add(
            "fitted_signals", (values @ polarimetry.generated_stokes(polarizer, retarder)).T, ""
        )


class PolarimeterVerification(_OfStates, OpticalAnalysis):
    """The retarder turns behind the polarizer at 0°, and again at 180° (Eq 3.65)."""

    Settings = OpticalSettings

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        polarizer, retarder, signals = self.states()
        if np.ptp(polarizer) < 90 or np.sum(polarizer < 90) != np.sum(polarizer > 90):
            raise AnalysisError("the retarder has not made its two whole turns")
        # Half a turn of either element gives the same state, and reverses the beam's wander.
        signals = signals.reshape(4, -1, 4).mean(axis=0)
        polarizer, retarder = polarizer[: len(signals)], retarder[: len(signals)]
        flux, *parts = polarimetry.stokes(self.inverse_matrix(), list(signals.T))
        measured = [part / flux for part in parts]
        ideal = polarimetry.generated_stokes(polarizer, retarder)[1:]
        # The linear parts change with the cosine of the retardance, and the circular one hardly does.
        slopes = polarimetry.generated_stokes(polarizer, retarder, 0.0)[1:3] - ideal[:2]
        cosine = sum(weighted_sum(measured[i] - ideal[i], slopes[i]) for i in (0, 1)) / np.sum(
            slopes**2
        )
        left = np.array(
            [nominal(measured[i]) - ideal[i] - nominal(cosine) * slopes[i] for i in (0, 1)]
        )
        noise = np.diff(left).std() / np.sqrt(2)
        cosine += weighted_sum(
            independent(np.zeros(slopes.size), noise, "noise", identity=f"{self.uid}:noise"),
            slopes.ravel(),
        ) / np.sum(slopes**2)
        outcome.add("retardance", np.arctan2(np.sqrt(1 - cosine**2), cosine) * 180 / np.pi, "°")
        polarisation = np.sqrt(sum(part * part for part in measured))
        outcome.add(
            "polarisation",
            mean(polarisation)
            + (
                type_a(nominal(polarisation), "noise", f"{self.uid}:degree")
                - nominal(polarisation).mean()
            ),
            "",
        )
        errors = np.array([nominal(part) for part in measured]) - ideal
        outcome.add("rms_error", np.sqrt(np.mean(errors**2)), "")
        advice = "calibrate the polarimeter again"
        too_far = Evidence.certain(np.sqrt(np.mean(errors**2)) > _WORST_STOKES_ERROR)
        outcome.findings.require(
            "states agree", too_far, "the measured states are far from the generated ones", advice
        )
        degree = differs(outcome.estimates["polarisation"].quantity - 1)
        outcome.findings.require(
            "polarisation", degree, f"the degree of polarisation is {1 + degree.size:.4f}", advice
        )
        outcome.add("retarder", retarder, "°")
        outcome.add("predicted", ideal.T, "")
        outcome.add("measured", (ideal + errors).T, "")


class PrismCheck(OpticalAnalysis):
    """Its views are the filters, which show whether the result depends on the signal's size."""

    Settings = OpticalSettings
    settings: OpticalSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._readings: defaultdict[str, list[Array]] = defaultdict(list)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._readings[data["view"]].append(np.asarray(data["polarimeter"][:4]))

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        surfaces, levels = [], []
        for name, readings in self._readings.items():
            signals = [
                checked_mean(
                    outcome.findings,
                    f"i{i} through the {name} filter",
                    column,
                    "noise",
                    f"{self.uid}:{name}:{i}",
                )
                for i, column in enumerate(np.array(readings).T)
            ]
            surfaces.append(self.reflection(signals).surface())
            levels.append(np.mean(readings))
        if not surfaces:
            raise AnalysisError("no reading has been taken")
        n, k, emittance = (
            sum((getattr(s, key) for s in surfaces), Uncertain(0.0)) / len(surfaces)
            for key in ("n", "k", "emittance")
        )
        outcome.add("n", n, "")
        outcome.add("k", k, "")
        outcome.add("reflectance", 1 - emittance, "")
        outcome.findings.require(
            "prism",
            strongest(differs(n - self.settings.prism_index), differs(k)),
            f"the prism should have n = {self.settings.prism_index:g} and k = 0, not {n.value:.4f} and {k.value:.4f}",
            "realign the polarimeter, or calibrate it again",
        )
        change = differs(surfaces[0].n - surfaces[-1].n)
        seen = f"n changes by {change.size:.2g} with the signal's size"
        outcome.findings.require(
            "linearity", change, seen, "a detector is not linear, or has an offset"
        )
        outcome.add("signal", np.array(levels), "V")
        outcome.add("n_by_signal", stack([surface.n for surface in surfaces]), "")
