"""The callbacks that calibrate and check the polarimeter."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import instrument_matrix, verification
from kelvinlab.analysis.pulse.generated_states import GeneratedStates, sound_states
from kelvinlab.analysis.pulse.prism import check_prism
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.instruments import OpticalAnalysis, quick_draws
from kelvinlab.settings.pulse import MatrixSettings, OpticalSettings


class _StatesSoFar:
    """Gathers the events of a sweep through generated states."""

    def __init__(self) -> None:
        self._polarizer_deg: list[float] = []
        self._retarder_deg: list[float] = []
        self._readings: list[Array] = []

    def take(self, data: Mapping[str, Any]) -> None:
        if "polarimeter" not in data:
            return
        has_retarder = data["retarder_slide_setpoint"] == "in"
        self._polarizer_deg.append(data["polarizer"])
        self._retarder_deg.append(data["retarder"] if has_retarder else np.nan)
        self._readings.append(np.array(data["polarimeter"]))

    def states(self) -> GeneratedStates:
        return GeneratedStates.of_readings(
            polarizer_deg=np.array(self._polarizer_deg, dtype=float),
            retarder_deg=np.array(self._retarder_deg, dtype=float),
            readings=np.array(self._readings),
        )


class PolarimeterCalibration(Analysis):
    """Each event is one generated state."""

    Settings = MatrixSettings
    settings: MatrixSettings
    MODEL = """
        The four signals I follow the Stokes vector S as I = F S (Boboridis 2001, 3.8.2.5).
        Each signal is divided by the reference detector's.
        equator-poles: linear light gives three columns of F by least squares, and the two
        circular states give the last. four-point: F = I S⁻¹, for a tetrahedron of states.
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._sweep = _StatesSoFar()

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        self._sweep.take(data)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        states = self._sweep.states()
        if self.settings.method == "four-point":
            retardance_u_deg = self.settings.retardance_u_deg
            matrix = instrument_matrix.four_point(states, retardance_u_deg, self.uid, outcome)
        else:
            states = sound_states(outcome.findings, states)
            matrix = instrument_matrix.equator_poles(outcome.findings, states, self.uid)
        instrument_matrix.add_matrix(matrix, states, outcome)


class PolarimeterVerification(OpticalAnalysis):
    """The retarder turns behind the polarizer at 0°, and again at 180°."""

    Settings = OpticalSettings
    settings: OpticalSettings
    MODEL = """
        The instrument matrix F gives each state from its signals I, as S = F⁻¹ I.
        The states are compared with those of a turning retarder (Boboridis 2001, Eq 3.65).
        Their departures give the retardance, by least squares in its cosine.
        The degree of polarisation is √(S1² + S2² + S3²) / S0.
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._sweep = _StatesSoFar()

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        self._sweep.take(data)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        states = verification.half_turn(self._sweep.states())
        verification.verify(states, self.inverse_matrix(), self.uid, outcome)


class PrismCheck(OpticalAnalysis):
    """Its views are the filters, which show whether the result depends on the signal's size."""

    Settings = OpticalSettings
    settings: OpticalSettings
    MODEL = """
        The light that the glass reflects has the Stokes vector S = F⁻¹ I, which gives ψ and Δ.
        Fresnel's equations give n and k from those (Boboridis 2001, Eq 2.95).
        The reflectance is ((n − 1)² + k²) / ((n + 1)² + k²). Each is a mean over the filters.
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._readings: defaultdict[str, list[Array]] = defaultdict(list)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._readings[data["view"]].append(np.array(data["polarimeter"][:4]))

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        readings = {view: np.array(rows) for view, rows in self._readings.items()}
        glass_index = self.settings.prism_index
        check_prism(readings, self.reflection, glass_index, self.uid, quick_draws(draws), outcome)
