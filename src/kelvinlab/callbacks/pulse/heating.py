"""The callback of `pulse-heating`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import optical, shot
from kelvinlab.analysis.pulse.electrical import ProbedWire
from kelvinlab.analysis.pulse.tables import VolumeExpansion
from kelvinlab.analysis.pulse.traces import DETECTORS, ELECTRICAL, OUTPUTS, ShotTraces
from kelvinlab.analysis.pulse.wire_thermometer import WireThermometer
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.callbacks.pulse.instruments import OpticalAnalysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.pulse import PolarimeterConstants, PulseSettings

_DEFAULT_DRAWS = 1000


class PulseHeating(OpticalAnalysis):
    """A shot is one event, which holds the trace of each channel."""

    Settings = PulseSettings
    settings: PulseSettings
    MODEL = """
        A capacitor discharge heats a wire through melting (Boboridis 2001, chapter 4).
        Enthalpy: h = M / (γ l) ∫ U I dt, less the radiation. Resistivity: ρ = (U / I) γ / (d l).
        M is the molar mass, γ the linear density, d the density and l the probed length.
        Planck's law gives the radiance temperature Tλ from the pyrometer's signal over its lamp's.
        The polarimeter gives n and k, and so the emittance ε = 4 n / ((n + 1)² + k²).
        The true temperature T solves L(T) = L(Tλ) / ε. T, ρ and ε are fitted against h by phase.
        Melting starts and ends where the solid's and the liquid's curves meet the plateau.
        The heat of fusion is the gain of h between those, and the heat capacity is dh / dT.
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._event: Mapping[str, Array] = {}

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "shot_time_s" in data:
            self._event = data

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if not self._event:
            raise AnalysisError("no traces were recorded")
        time_s = np.asarray(self._event["shot_time_s"])
        traces = shot.checked_traces(
            outcome.findings, time_s, self._samples(), self.settings.full_scale, self.uid
        )
        thermometer = self._thermometer(traces, outcome)
        shot.analyse(traces, self._wire(), thermometer, self._choices(draws), outcome)
        outcome.warn_of_missing(self._without_uncertainty(thermometer, bool(outcome.tables)))

    def _polarimeter(self) -> PolarimeterConstants | None:
        """A stated emittance or melting point is a wish to do without it."""
        specimen = self.settings.specimen
        if specimen.emittance or specimen.melting_temperature_K:
            return None
        return self.settings.polarimeter

    def _samples(self) -> dict[str, Array]:
        """Of the channels that are to be used."""
        names = list(ELECTRICAL)
        names += [name for name in OUTPUTS if name in self._event]
        if self._polarimeter():
            for name in DETECTORS:
                if name not in self._event:
                    raise InputError(f"a polarimeter is described, but there is no column {name}")
            names += DETECTORS
        return {name: np.asarray(self._event[name], dtype=float) for name in names}

    def _thermometer(self, traces: ShotTraces, outcome: Outcome) -> WireThermometer:
        calibrations = {output: self.lamp_point(output) for output in traces.outputs}
        gains = optical.pyrometer_gains(traces, calibrations, self.uid, outcome)
        polarimeter = self._polarimeter()
        if polarimeter:
            reflection = self.reflection(optical.polarimeter_signals(traces, self.uid))
            emittance = self.own_factor(polarimeter.emittance_relative_u, "alignment and surface")
        else:
            reflection = None
            emittance = self.stated(self.settings.specimen.emittance, "stated emittance")
        return WireThermometer(self.band(), gains, self.transmission(), reflection, emittance)

    def _scale(self, row: str) -> Uncertain:
        """The factor on the `current` or the `voltage`: as calibrated, or else as stated."""
        key = f"{row}_factor"
        if self.calibration_of(key):
            return self.input(key, row)
        monitors = self.settings.electrical
        stated = getattr(monitors, key)
        factor = self.stated(stated, row, Uncertain(1.0))
        if stated and stated.u is not None:
            return factor
        u = getattr(monitors, f"{row}_relative_u")
        if u is None:
            return factor
        identity = f"{monitors.source or self.uid}:{row}"
        return factor * shared(1.0, u, row, identity=identity, unit="")

    def _wire(self) -> ProbedWire:
        specimen = self.settings.specimen
        return ProbedWire(
            molar_mass_kg=self.stated(specimen.molar_mass_kg_per_mol, "molar mass"),
            density_kg_per_m3=self.stated(specimen.density_kg_per_m3, "density"),
            linear_density_kg_per_m=self.stated(specimen.linear_density_kg_per_m, "linear density"),
            length_m=self.stated(specimen.effective_length_mm, "effective length") / 1000,
            current_scale=self._scale("current"),
            voltage_scale=self._scale("voltage"),
        )

    def _expansion(self) -> VolumeExpansion | None:
        stated = self.settings.specimen.expansion
        if stated is None:
            return None
        tables = {"solid": stated.solid, "liquid": stated.liquid}
        rows = {phase: np.array(table) for phase, table in tables.items() if table}
        identity = stated.source or f"{self.uid}:expansion"
        scale = shared(1.0, stated.relative_u or 0.0, "expansion", identity=identity, unit="")
        return VolumeExpansion(rows, scale)

    def _choices(self, draws: int | None) -> shot.ShotChoices:
        settings = self.settings
        specimen = settings.specimen
        first_share, last_share = settings.plateau_part
        ranges_K = {"solid": settings.solid_range_K, "liquid": settings.liquid_range_K}
        lorenz_u = specimen.lorenz_relative_u or 0.0
        return shot.ShotChoices(
            identity=self.uid,
            plateau_part=(first_share, last_share),
            ranges_K={phase: (ends[0], ends[1]) for phase, ends in ranges_K.items() if ends},
            known_melting_K=self.stated(specimen.melting_temperature_K, "stated melting point"),
            is_alloy=bool(specimen.alloy),
            total_emittance=self.stated(specimen.total_emittance, "total emittance"),
            expansion=self._expansion(),
            lorenz_factor=shared(1.0, lorenz_u, "Lorenz number", identity="Lorenz number", unit=""),
            draws=_DEFAULT_DRAWS if draws is None else draws,
        )

    def _without_uncertainty(self, thermometer: WireThermometer, has_tables: bool) -> list[str]:
        """The inputs that were used, and for which no uncertainty was given."""
        specimen = self.settings.specimen
        pyrometer = self.settings.pyrometer
        lamp_point = self.lamp_point("pyrometer_V")
        lacks_u = {
            "density_kg_per_m3": specimen.density_kg_per_m3.u is None,
            "linear_density_kg_per_m": specimen.linear_density_kg_per_m.u is None,
            "effective_length_mm": specimen.effective_length_mm.u is None,
            "current_relative_u": not self._scale("current").terms,
            "voltage_relative_u": not self._scale("voltage").terms,
            "wavelength_nm": not thermometer.band.wavelength_nm.terms,
            "calibration_temperature_K": not lamp_point.temperature_K.terms,
            "calibration_signal_V": not lamp_point.signal_V.terms,
            "size_of_source": not pyrometer.size_of_source or pyrometer.size_of_source.u is None,
            "window_relative_u": pyrometer.window_relative_u is None,
        }
        polarimeter = self._polarimeter()
        if polarimeter and thermometer.reflection:
            lacks_u["instrument_matrix"] = not thermometer.reflection.inverse_matrix.terms
            lacks_u["incidence_deg"] = polarimeter.incidence_deg.u is None
            lacks_u["emittance_relative_u"] = polarimeter.emittance_relative_u is None
        if specimen.emittance:
            lacks_u["emittance"] = specimen.emittance.u is None
        if specimen.total_emittance:
            lacks_u["total_emittance"] = specimen.total_emittance.u is None
        if specimen.melting_temperature_K:
            lacks_u["melting_temperature_K"] = specimen.melting_temperature_K.u is None
        if has_tables:
            lacks_u["lorenz_relative_u"] = specimen.lorenz_relative_u is None
        if has_tables and specimen.expansion:
            lacks_u["expansion.relative_u"] = specimen.expansion.relative_u is None
        return [key for key, is_lacking in lacks_u.items() if is_lacking]
