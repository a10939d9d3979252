"""The callback of `nesr`."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.nesr.checks import SpectraVisit
from kelvinlab.analysis.nesr.conditions import (
    STATED_COMPONENTS,
    NesrConditions,
    SphereComponent,
    true_temperature_K,
)
from kelvinlab.analysis.nesr.model import component_row
from kelvinlab.analysis.nesr.recording import RecordedViews
from kelvinlab.analysis.nesr.sensor import analyse
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.nesr.spectra import WavelengthSpectra
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.calibrations import Calibration
from kelvinlab.settings.nesr import BLACKBODY_VIEWS, NesrSettings


class _GatheredViews:
    """One spectrometer's scans so far, by the name of the view."""

    def __init__(self, role: str, settings: NesrSettings) -> None:
        self.spectra = WavelengthSpectra(role, settings)
        self.visits: dict[str, SpectraVisit] = {}

    def take(self, data: Mapping[str, Any]) -> None:
        spectrum = self.spectra.spectrum(data)
        if spectrum is None:
            return
        visit = self.visits.setdefault(data["view"], SpectraVisit(data["visit"]))
        visit.rows.append(np.array(spectrum, dtype=float))
        visit.times_s.append(data.get("time_s", np.nan))

    def recorded(self) -> RecordedViews:
        return RecordedViews(self.spectra.wavelength_um, self.visits)


class Nesr(Analysis):
    """Gathers the scans of the transfer spectrometer and, if it is another, of the sensor."""

    Settings = NesrSettings
    MODEL = (
        "A blackbody at two temperatures puts a spectrometer's signal S on a scale of radiance L.\n"
        "The blackbody gives ε B(λ, T) + (1 − ε) B(λ, T_surroundings), with Planck's law B.\n"
        "Each level of the source: L = L_cold + (L_hot − L_cold) (S − S_cold) / (S_hot − S_cold).\n"
        "SNR = (S_high − S_low) / s, where s is the standard deviation of one scan of the sensor.\n"
        "NESR = (L_high − L_low) / SNR (Huang 2023, Eq 1); errors that both levels share cancel.\n"
        "nesr_mean = ∫ NESR dλ / Δλ, with each s freed of the bias that few scans give it."
    )
    STANDS_FOR = {key: f"components_percent.{key}" for key in STATED_COMPONENTS}  # noqa: RUF012
    settings: NesrSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._transfer = _GatheredViews("transfer_spectrometer", self.settings)
        self._sensor = _GatheredViews("sensor", self.settings)
        self._cavity_K: defaultdict[str, Moments] = defaultdict(Moments)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "axis":
            self._transfer.spectra.set_axis(np.asarray(data["wavelength"]))
        self._transfer.take(data)
        self._sensor.take(data)
        if "cavity_temperature" in data:
            self._cavity_K[data["view"]].add(data["cavity_temperature"])

    def forget(self, visits: range) -> None:
        for gathered in (self._transfer, self._sensor):
            withdrawn = [name for name, visit in gathered.visits.items() if visit.number in visits]
            for name in withdrawn:
                del gathered.visits[name]
                self._cavity_K.pop(name, None)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self._check_converters(outcome)
        has_a_sensor = "sensor" in self.settings.sample_spacing_cm or bool(self._sensor.visits)
        sensor = self._sensor.recorded() if has_a_sensor else None
        analyse(self._transfer.recorded(), sensor, self._conditions(), draws, outcome)

    def _check_converters(self, outcome: Outcome) -> None:
        spectrometers = (self._transfer.spectra, self._sensor.spectra)
        for spectra in spectrometers:
            if spectra.clipped:
                raise AnalysisError(
                    f"the {spectra.role}'s interferogram is clipped, which hides its noise; "
                    "lower its gain"
                )
        for spectra in spectrometers:
            spectra.check_converter(outcome.findings)

    def _conditions(self) -> NesrConditions:
        settings = self.settings
        return NesrConditions(
            identity=self.uid,
            temperatures_K=self._temperatures_K(),
            emissivity=self.stated(settings.emissivity, "blackbody emissivity"),
            surroundings_K=self.stated(settings.surroundings_K, "surroundings"),
            components=self._components(),
            c2_m_K=C2_BY_SCALE[settings.c2],
            report_at_um=settings.report_at_um,
            pool_um=settings.pool_um,
            target_relative_u=settings.target_relative_u,
            band_um=settings.band_um,
            mean_band_um=settings.mean_band_um,
        )

    def _temperatures_K(self) -> dict[str, Uncertain]:
        """Of the blackbody's views: as a record states them, or as a plan has read them so far."""
        common_error_K = self.input("thermometer_error_K", component_row("u1"), 0.0)
        temperatures_K = {}
        for view in self.settings.view:
            if view.name not in BLACKBODY_VIEWS:
                continue
            row = f"{view.name} blackbody"
            if view.temperature_K:
                stated_K = self.in_place_of_a_reading(view.temperature_K, view.reading_error_K, row)
                temperatures_K[view.name] = true_temperature_K(stated_K, common_error_K)
            elif view.name in self._cavity_K:
                read_K = self._cavity_K[view.name].mean
                own_error_K = self.stated(view.reading_error_K, row)
                temperatures_K[view.name] = true_temperature_K(read_K, common_error_K, own_error_K)
        return temperatures_K

    def _components(self) -> dict[str, SphereComponent]:
        """Each from the calibration that gives it, or else as it is stated."""
        stated: Mapping[Any, float] = self.settings.components_percent
        components = {}
        for key in STATED_COMPONENTS:
            if calibration := self.calibration_of(key):
                components[key] = self._calibrated_component(key, calibration)
            elif key in stated:
                identity = f"sphere {key} = {stated[key]} %"
                components[key] = SphereComponent(component_row(key), identity, [stated[key]])
            if key in components:
                self.name_row(self.STANDS_FOR[key], components[key].row)
        return components

    def _calibrated_component(self, key: str, calibration: Calibration) -> SphereComponent:
        row = f"{component_row(key)} ({calibration.label})"
        identity = f"{calibration.identity}:{key}:effect"
        wavelength_um = calibration.series.get("wavelength")
        percent = calibration.series.get(f"{key}.spectrum")
        if wavelength_um and percent:
            return SphereComponent(row, identity, percent, wavelength_um)
        return SphereComponent.measured(row, identity, self.input(key, component_row(key)))
