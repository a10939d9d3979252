"""The callbacks of `pulse-heating`, `coil-tuning` and `preheat`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.agreement import differs, outside
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import channel_checks, channels, circuit, scale_checks
from kelvinlab.analysis.pulse.analysis import Options, analyse
from kelvinlab.analysis.pulse.model import Gain, Thermometer
from kelvinlab.analysis.pulse.traces import condense
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared, stack
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.pulse.optical import GAINS, OpticalAnalysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.pulse import CoilSettings, OpticalSettings, PulseSettings

ELECTRICAL = ("current_A", "voltage_V")
_DEFAULT_DRAWS = 1000
_NEAR_DEG = 2.0


class PulseHeating(OpticalAnalysis):
    Settings = PulseSettings
    settings: PulseSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._traces: Mapping[str, Any] = {}

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "shot_time_s" in data:
            self._traces = data

    def _wire(self, outcome: Outcome) -> channels.Wire:
        specimen = self.settings.specimen
        electrical = self.settings.electrical
        slip = outcome.assume(
            "the probes do not slip while the wire is too cold to be seen", "a slip of 2 %", -0.02
        )
        return channels.Wire(
            self.stated(specimen.molar_mass_kg_per_mol, "molar mass"),
            self.stated(specimen.density_kg_per_m3, "density"),
            self.stated(specimen.linear_density_kg_per_m, "linear density"),
            self.stated(specimen.effective_length_mm, "effective length") * (1 + slip) / 1000,
            *(electrical.scale(kind, self.uid) for kind in ("current", "voltage")),
        )

    def _expansion(self, kelvin: Array, phase: str) -> Real:
        stated = self.settings.specimen.expansion
        assert stated is not None
        table = np.array(getattr(stated, phase) or [[0.0, np.nan]])
        factor = shared(
            1.0,
            stated.relative_u or 0.0,
            "expansion",
            identity=stated.source or f"{self.uid}:expansion",
        )
        return factor * np.interp(kelvin, table[:, 0], table[:, 1], left=np.nan, right=np.nan)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        specimen = self.settings.specimen
        if not self._traces:
            raise AnalysisError("no traces were recorded")
        # A stated emittance or melting point is a wish to do without the polarimeter.
        polarimetry = bool(settings.polarimeter) and not (
            specimen.emittance or specimen.melting_temperature_K
        )
        if polarimetry and (
            missing := [key for key in channels.DETECTORS if key not in self._traces]
        ):
            raise InputError(f"a polarimeter is described, but there is no column {missing[0]}")
        keys = [
            *ELECTRICAL,
            *(key for key in GAINS if key in self._traces),
            *channels.DETECTORS * polarimetry,
        ]
        samples = {key: np.asarray(self._traces[key], dtype=float) for key in keys}
        scale_checks.within_full_scale(outcome.findings, samples, settings.full_scale)
        time_s, traces = condense(
            np.asarray(self._traces["shot_time_s"]), samples, settings.full_scale, self.uid
        )
        traces = channel_checks.without_spikes(outcome.findings, time_s, traces)
        outputs = [key for key in GAINS if key in traces]
        gains, readable = channels.pyrometer_gains(
            traces, {key: self.gain(key) for key in outputs}, self.uid, outcome
        )
        reflection = None
        emittance = self.stated(specimen.emittance, "stated emittance")
        if polarimetry and settings.polarimeter:
            signals = [
                traces[key].net("polarimeter noise", f"{self.uid}:{key}", offset=False)
                for key in channels.DETECTORS
            ]
            reflection = self.reflection(signals)
            emittance = self.own_factor(
                settings.polarimeter.emittance_relative_u, "alignment and surface"
            )
        ranges = {"solid": settings.solid_range_K, "liquid": settings.liquid_range_K}
        options = Options(
            identity=self.uid,
            plateau_part=(settings.plateau_part[0], settings.plateau_part[1]),
            ranges_K={name: (limits[0], limits[1]) for name, limits in ranges.items() if limits},
            known_melting_K=self.stated(specimen.melting_temperature_K, "stated melting point"),
            expansion=self._expansion if specimen.expansion else None,
            lorenz_factor=shared(
                1.0, specimen.lorenz_relative_u or 0.0, "Lorenz number", identity="Lorenz number"
            ),
            draws=_DEFAULT_DRAWS if draws is None else draws,
        )
        window = outcome.assume(
            "the chamber's window stays clear in the shot", "vapour that takes 2 %", -0.02
        )
        thermometer = Thermometer(
            self.optics(), gains, self.transmission() * (1 + window), reflection, emittance
        )
        analyse(
            time_s, traces, self._wire(outcome), thermometer, outputs, readable, options, outcome
        )
        outcome.warn_of_missing(self._gaps(thermometer, bool(outcome.tables)))

    def _gaps(self, thermometer: Thermometer, has_tables: bool) -> list[str]:
        settings = self.settings
        specimen = self.settings.specimen
        stated: dict[str, Any] = {
            key: getattr(specimen, key).u
            for key in ("density_kg_per_m3", "linear_density_kg_per_m", "effective_length_mm")
        }
        stated |= {
            key: getattr(settings.electrical, key)
            for key in ("current_relative_u", "voltage_relative_u")
        }
        inputs = {"wavelength_nm": thermometer.optics.wavelength_nm}
        inputs |= dict(zip(GAINS["pyrometer_V"], self.gain("pyrometer_V"), strict=True))
        stated |= {key: value.terms or None for key, value in inputs.items()}
        stated["size_of_source"] = (
            settings.pyrometer.size_of_source and settings.pyrometer.size_of_source.u
        )
        stated["window_relative_u"] = settings.pyrometer.window_relative_u
        if thermometer.reflection and settings.polarimeter:
            stated["instrument_matrix"] = thermometer.reflection.inverse_matrix.terms or None
            stated["incidence_deg"] = settings.polarimeter.incidence_deg.u
            stated["emittance_relative_u"] = settings.polarimeter.emittance_relative_u
        stated |= {
            key: quantity.u
            for key in ("emittance", "melting_temperature_K")
            if (quantity := getattr(specimen, key))
        }
        if has_tables:
            stated["lorenz_relative_u"] = specimen.lorenz_relative_u
            stated |= (
                {"expansion.relative_u": specimen.expansion.relative_u}
                if specimen.expansion
                else {}
            )
        return [key for key, u in stated.items() if u is None]


def trial(data: Mapping[str, Any], identity: str) -> tuple[Uncertain, Uncertain]:
    """The residual inductance in nH, and the phase in degrees, of one trial discharge."""
    samples = {key: np.asarray(data[key], dtype=float) for key in ELECTRICAL}
    time_s, traces = condense(np.asarray(data["shot_time_s"]), samples, {}, identity)
    current, voltage = (traces[key].values - traces[key].before.value for key in ELECTRICAL)
    if (
        found := circuit.residual_inductance(time_s, current, voltage, identity, heated=False)
    ) is None:
        raise AnalysisError("the trial discharge has too few samples")
    return 1e9 * found[0], circuit.phase_deg(found[0], found[1], time_s, current)


def tuned_angle(angles_deg: list[float], inductances: list[Any]) -> Any:
    """Where the inductance is zero, from the trials near the last.

    The slope is that between the two trials farthest apart: between near ones it would be mostly noise.
    """
    first = int(np.argmin(angles_deg))
    last = int(np.argmax(angles_deg))
    if not abs(nominal(change := inductances[last] - inductances[first])) > 0:
        raise AnalysisError("turning the coil changed nothing; check that it moves")
    slope = change / (angles_deg[last] - angles_deg[first])
    near = [
        number for number, angle in enumerate(angles_deg) if abs(angle - angles_deg[-1]) < _NEAR_DEG
    ]
    return sum(angles_deg[number] - inductances[number] / slope for number in near) / len(near)


class CoilTuning(Analysis):
    Settings = CoilSettings
    settings: CoilSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._trials: list[tuple[float, Uncertain, Uncertain]] = []
        self._last: Mapping[str, Any] = {}

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "shot_time_s" in data:
            self._trials.append((data["coil"], *trial(data, f"{self.uid}:{len(self._trials)}")))
            self._last = data

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if len(self._trials) < 2:
            raise AnalysisError("fewer than two trials were made")
        angles, inductances, phases = map(list, zip(*self._trials, strict=True))
        if outside(
            phases[-1], -self.settings.tolerance_deg, self.settings.tolerance_deg
        ).significant:
            raise AnalysisError(
                f"after {len(angles)} trials the voltage still leads the current by {phases[-1].value:.2g}°"
            )
        # The inductance is a sine of the angle, and so nearly straight.
        radians = np.radians(angles)
        design = np.column_stack([np.sin(radians), np.cos(radians)])
        left = (
            stack(inductances)
            - design @ np.linalg.lstsq(design, stack(inductances).value, rcond=None)[0]
        )
        evidence = excess(
            np.sum(left.value**2), np.sum(left.u**2) * (1 - 2 / len(angles)), len(angles) - 2
        )
        seen = f"the trials scatter {evidence.size:.1f} times as much as their noise explains"
        size = np.sqrt(np.mean(left.value**2))
        error = outcome.findings.weigh(
            "scatter", evidence, seen, "the coil slips, or has backlash", error=size
        )
        inductances = [inductance + error for inductance in inductances]
        outcome.add("coil_deg", tuned_angle(angles, inductances), "°")
        outcome.add("phase", phases[-1], "°")
        outcome.add("trial_angle", np.array(angles), "°")
        outcome.add("trial_phase", np.array([phase.value for phase in phases]), "°")
        for name, key, scale, unit in (
            ("time", "shot_time_s", 1e6, "µs"),
            ("current", "current_A", 1, "A"),
            ("voltage", "voltage_V", 1, "V"),
        ):
            outcome.add(name, scale * np.asarray(self._last[key]), unit)


class Preheat(OpticalAnalysis):
    """Its views are `cold`, with the current off, then `heating` and `holding`."""

    Settings = OpticalSettings
    settings: OpticalSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._rows: list[list[float]] = []
        self._views: list[str] = []

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            self._rows.append([data["time_s"], data["pyrometer"][0], *data["polarimeter"][:4]])
            self._views.append(data["view"])

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        rows = np.array(self._rows)
        views = np.array(self._views)
        cold = views == "cold"
        held = np.flatnonzero(views == "holding")
        if len(held) < 8:
            raise AnalysisError("the wire did not reach its temperature")

        def thermometer(signal_V: Real, detectors: Any) -> Thermometer:
            gain = Gain(signal_V, np.ones(()), *self.gain("pyrometer_V"))
            return Thermometer(
                self.optics(), [gain], self.transmission(), self.reflection(detectors), 1.0
            )

        def means(points: Array, tag: str) -> list[Uncertain]:
            """The held readings follow the controller, so no more than their spikes are checked."""
            found = []
            for i, (name, column) in enumerate(
                zip(("pyrometer", *channels.DETECTORS), rows[points, 1:].T, strict=True)
            ):
                kept = readings.sound(outcome.findings, f"{name}, {tag}", Repeats(column), unit="V")
                found.append(type_a(column[kept], "noise", f"{self.uid}:{tag}:{i}"))
            return found

        (dark, *before), (bright, *after) = (
            means(cold, "cold"),
            means(held[-len(held) // 4 :], "held"),
        )
        radiance_K, emittance, kelvin = thermometer(bright - dark, after).temperatures()
        outcome.add("radiance_temperature", radiance_K, "K")
        outcome.add("temperature", kelvin, "K")
        outcome.add("emittance_before", self.reflection(before).surface().emittance, "")
        outcome.add("emittance_after", emittance, "")
        for when, signals in (("before", before), ("after", after)):
            evidence = differs(self.reflection(signals).surface().polarisation - 1)
            seen = f"{when} the heating, the reflected light's degree of polarisation is {1 + evidence.size:.3f}"
            affects = (
                ["emittance_before"] if when == "before" else ["emittance_after", "temperature"]
            )
            outcome.findings.require(
                "polarisation", evidence, seen, "the wire is rough, and depolarises it", affects
            )
        signal_V = rows[:, 1] - dark.value
        visible = signal_V > 10 * rows[cold, 1].std()
        with np.errstate(invalid="ignore"):
            curves = thermometer(
                np.where(visible, signal_V, np.nan), list(rows[:, 2:].T)
            ).temperatures()
        outcome.add("time", 1000 * (rows[:, 0] - rows[0, 0]), "ms")
        for name, values, unit in zip(
            ("radiance_temperature", "emittance", "temperature"),
            curves,
            ("K", "", "K"),
            strict=True,
        ):
            outcome.add(f"trace.{name}", nominal(values), unit)
