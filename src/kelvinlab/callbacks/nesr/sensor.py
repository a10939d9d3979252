"""The callback of `nesr`."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.nesr.analysis import Component, Conditions, Recording, analyse
from kelvinlab.analysis.nesr.checks import Visit
from kelvinlab.analysis.nesr.model import COMPONENT_NAMES, blackbody_radiance
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.analysis.uncertainty import nominal, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.nesr.spectra import WavelengthSpectra
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.nesr import NesrSettings

# Repeatability, u5 and u6, is measured afresh in every run.
STATED_COMPONENTS = ("u2", "u3", "u4", "u7", "u8", "u9", "u10", "u11")
_DEFAULT_DRAWS = 10_000
_ROOM_K = 295.0
_ROOM_U_K = 3.0


class Nesr(Analysis):
    Settings = NesrSettings
    settings: NesrSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._spectra = [
            WavelengthSpectra(role, self.settings) for role in ("transfer_spectrometer", "sensor")
        ]
        self._views: list[dict[str, Visit]] = [{}, {}]
        self._readings_K: defaultdict[str, Moments] = defaultdict(Moments)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "axis":
            self._spectra[0].set_axis(np.asarray(data["wavelength"]))
        for spectra, views in zip(self._spectra, self._views, strict=True):
            if (spectrum := spectra.spectrum(data)) is not None:
                visit = views.setdefault(data["view"], Visit(data["visit"]))
                visit.rows.append(np.array(spectrum, dtype=float))
                visit.times_s.append(data.get("time_s", np.nan))
        if "cavity_temperature" in data:
            self._readings_K[data["view"]].add(data["cavity_temperature"])

    def forget(self, visits: range) -> None:
        for views in self._views:
            for name in [name for name in views if views[name].number in visits]:
                del views[name]
                self._readings_K.pop(name, None)

    def _emissivity(self, outcome: Outcome) -> Real:
        if self.settings.emissivity:
            return self.stated(self.settings.emissivity, "blackbody emissivity")
        return 1 + outcome.assume("the blackbody's emissivity is taken as 1", "0.995", -0.005)

    def _reflected(self, outcome: Outcome, wavelength_um: Real) -> Real:
        """The radiance of what the blackbody faces."""
        settings, c2 = self.settings, C2_BY_SCALE[self.settings.c2]
        if settings.surroundings_K:
            return blackbody_radiance(
                wavelength_um, self.stated(settings.surroundings_K, "surroundings"), c2
            )
        if not settings.emissivity:
            return blackbody_radiance(wavelength_um, _ROOM_K, c2)
        room_K = shared(_ROOM_K, _ROOM_U_K, "surroundings", identity=f"{self.uid}:surroundings")
        what = f"the blackbody reflects a room at {_ROOM_K:g} ± {_ROOM_U_K:g} K, since no surroundings_K is given"
        return blackbody_radiance(wavelength_um, room_K, c2) * (
            1 + outcome.assume(what, "a cold chamber", -1.0)
        )

    def _components(self) -> dict[str, Component]:
        components = {}
        for key in STATED_COMPONENTS:
            row, stated = f"{key} {COMPONENT_NAMES[key]}", self.settings.components_percent.get(key)  # type: ignore[call-overload]
            if calibration := self.calibration_of(key):
                # A component that is lost in its own measurement's noise is not thereby zero.
                measured = self.input(key, row)
                grid, sizes = (
                    calibration.series.get("wavelength"),
                    calibration.series.get(f"{key}.spectrum"),
                )
                grid, sizes = (
                    (grid, sizes)
                    if grid and sizes
                    else ([0.0], [np.hypot(measured.value, measured.u)])
                )
                size = partial(np.interp, xp=grid, fp=np.divide(sizes, 100))
                components[key] = Component(
                    f"{row} ({calibration.label})", f"{calibration.uid}:{key}:effect", size
                )
            elif stated is not None:
                size = partial(np.interp, xp=[0.0], fp=[stated / 100])
                components[key] = Component(row, f"sphere {key} = {stated} %", size)
        return components

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings, components = self.settings, self._components()
        if clipped := [spectra.role for spectra in self._spectra if spectra.clipped]:
            raise AnalysisError(
                f"the {clipped[0]}'s interferogram is clipped, which hides its noise; lower its gain"
            )
        for spectra in self._spectra:
            spectra.check_converter(outcome.findings)
        common, temperatures_K = self.input("thermometer_error_K", "u1 blackbody", 0.0), {}
        for view in (view for view in settings.view if view.name in ("cold", "hot")):
            row = f"{view.name} blackbody"
            if view.temperature_K:
                temperatures_K[view.name] = self.stated(view.temperature_K, row) - common
            elif view.name in self._readings_K:
                temperatures_K[view.name] = (
                    self._readings_K[view.name].mean
                    - self.stated(view.reading_error_K, row)
                    - common
                )
        if len(temperatures_K) == 2:
            reference_levels([nominal(kelvin) for kelvin in temperatures_K.values()])
        conditions = Conditions(
            identity=self.uid,
            temperatures_K=temperatures_K,
            emissivity=self._emissivity(outcome),
            reflected=partial(self._reflected, outcome),
            components=components,
            c2_m_K=C2_BY_SCALE[settings.c2],
            report_at_um=settings.report_at_um,
            pool_um=settings.pool_um,
            target_relative_u=settings.target_relative_u,
        )
        transfer, sensor = (
            Recording(spectra.wavelength_um, views)
            for spectra, views in zip(self._spectra, self._views, strict=True)
        )
        separate = "sensor" in settings.sample_spacing_cm or bool(self._views[1])
        analyse(
            transfer,
            sensor if separate else None,
            conditions,
            _DEFAULT_DRAWS if draws is None else draws,
            outcome,
        )
        missing = [
            f"{name} blackbody"
            for name, kelvin in temperatures_K.items()
            if not getattr(kelvin, "terms", None)
        ]
        missing += [
            f"{key} {COMPONENT_NAMES[key]}" for key in STATED_COMPONENTS if key not in components
        ]
        outcome.warn_of_missing(missing)
