"""The components of the sphere's radiance uncertainty (Huang 2023, section 2.2), together and one by one."""

import itertools
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.callbacks.nesr.sphere import SWEEP_STEPS
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.nesr.facility import ChamberTemperature, Facility, radiance
from kelvinlab.plans.parameters import Messages, Plan
from kelvinlab.plans.steps import measurement, settle, wait_until
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.nesr import Band, ReportAt, SphereSettings

_SWEEPS, _SWEEP_SCANS = 8, 2
_READINGS = 4
_MOMENTS = 30
_CHAMBER_STEP_K = 20.0
_CAVITY_STEP_K = 15.0
_ANGLES_DEG = range(-20, 21)


class _Characterisation(Facility):
    """Each part is a method, which checks what it needs and returns its number of events and its steps."""

    def __init__(
        self, lab: Lab, chamber_K: float, cavity_K: float, scans: int, duration_s: float, grid: int
    ) -> None:
        super().__init__(lab, chamber_K)
        self.cavity_K, self.scans, self.duration_s, self.grid = cavity_K, scans, duration_s, grid

    def mirror_angle(self) -> tuple[int, Messages]:
        sides = (
            ("u2", "cavity", self.config.cavity_tolerance_deg),
            ("u3", "sphere", self.config.sphere_tolerance_deg),
        )

        def steps() -> Messages:
            for (key, facing, tolerance), _, step in itertools.product(
                sides, range(_SWEEPS), SWEEP_STEPS
            ):
                yield from self.view(key, facing, _SWEEP_SCANS, step * tolerance)

        return 2 * _SWEEPS * len(SWEEP_STEPS) * _SWEEP_SCANS, steps()

    def repeatability(self) -> tuple[int, Messages]:
        def steps() -> Messages:
            yield from self.view("u5", "cavity", self.scans)
            yield from self.view("u6", "sphere", self.scans)

        return 2 * self.scans, steps()

    def instability(self) -> tuple[int, Messages]:
        stages = self._radiometer()

        def steps() -> Messages:
            yield from self._aim(stages, 0.0, 0.0, 0.0)
            began = self.lab.clock.now()
            for moment in np.linspace(0.0, self.duration_s, _MOMENTS):
                yield from wait_until(self.lab, began + moment)
                yield from self.view("u8", "cavity", _READINGS)
                yield from self._read("u9", stages)

        return 2 * _MOMENTS * _READINGS, steps()

    def port_uniformity(self) -> tuple[int, Messages]:
        radius = self.config.port_diameter_mm / 2
        line = ((np.arange(self.grid) + 0.5) / self.grid * 2 - 1) * radius
        return self._against_centre(
            "u10", [(x, y, 0.0) for y in line for x in line if np.hypot(x, y) < radius]
        )

    def angular_uniformity(self) -> tuple[int, Messages]:
        return self._against_centre("u11", [(0.0, 0.0, angle) for angle in _ANGLES_DEG])

    def nonlinearity(self) -> tuple[int, Messages]:
        temperatures_K = self.cavity_K + _CAVITY_STEP_K * np.array([-1.0, 0.0, 1.0])
        return self._at_each("u7", self.cavity, temperatures_K, self.cavity_K)

    def background(self) -> tuple[int, Messages]:
        return self._at_each(
            "u4",
            self.chambers[-1],
            [self.chamber_K, self.chamber_K + _CHAMBER_STEP_K],
            self.chamber_K,
        )

    def _at_each(
        self, key: str, device: Any, temperatures_K: Any, afterwards_K: float
    ) -> tuple[int, Messages]:
        for kelvin in temperatures_K:
            device.check_value(kelvin)

        def steps() -> Messages:
            for kelvin in temperatures_K:
                yield from settle(device, kelvin)
                yield from self.view(key, "cavity", self.scans)
            yield from settle(device, afterwards_K)

        return len(temperatures_K) * self.scans, steps()

    def _radiometer(self) -> list[Any]:
        radiometer, *stages = self.lab.need(
            "radiometer", "stage_x", "stage_y", "stage_rotation", "stage_z"
        )
        stages[-1].check_value(self.config.viewing_distance_mm)
        self.devices += [device for device in (radiometer, *stages) if device not in self.devices]
        return stages

    def _aim(self, stages: Sequence[Any], *place: float) -> Messages:
        yield from settle(
            *itertools.chain(*zip(stages, (*place, self.config.viewing_distance_mm), strict=True))
        )

    def _read(self, key: str, stages: Sequence[Any]) -> Messages:
        yield from self.observer.observe(
            key, self.lab.devices["radiometer"], _READINGS, also=stages[:3]
        )

    def _against_centre(
        self, key: str, places: Sequence[tuple[float, float, float]]
    ) -> tuple[int, Messages]:
        """Each place is followed by the centre, so that the sphere's own drift cancels."""
        stages = self._radiometer()
        for place in places:
            for stage, position in zip(stages, place, strict=False):
                stage.check_value(position)

        def steps() -> Messages:
            for place in places:
                yield from self._aim(stages, *place)
                yield from self._read(key, stages)
                yield from self._aim(stages, 0.0, 0.0, 0.0)
                yield from self._read(f"{key} centre", stages)

        return 2 * len(places) * _READINGS, steps()


_Part = Callable[[_Characterisation], tuple[int, Messages]]


def _plan(name: str, summary: str, *parts: _Part) -> Plan:
    def plan(
        lab: Lab,
        *,
        sphere_radiance: Annotated[float, radiance("the sphere's level")] = 1085.0,
        cavity_K: Annotated[PositiveFloat, Field(description="the cavity's temperature")] = 303.0,
        chamber_K: ChamberTemperature = 153.0,
        scans: Annotated[int, Field(ge=4, description="scans in each view, for u4 to u7")] = 36,
        duration_s: Annotated[
            PositiveFloat, Field(description="how long to follow u8 and u9")
        ] = 1800.0,
        grid: Annotated[int, Field(ge=3, le=41, description="points across the port, for u10")] = 7,
        report_at_um: ReportAt = 10.0,
        band_um: Band = (6.0, 15.0),  # type: ignore[assignment]
        valid_days: ValidDays = 180.0,
    ) -> Messages:
        bench = _Characterisation(lab, chamber_K, cavity_K, scans, duration_s, grid)
        bench.sphere.check_value(sphere_radiance)
        bench.cavity.check_value(cavity_K)
        events, procedures = zip(*(part(bench) for part in parts), strict=True)
        transfer = lab.configs["transfer_spectrometer"]
        settings = SphereSettings(
            valid_days=valid_days,
            cavity_K=cavity_K,
            reading_error_K=lab.configs["cavity"].reading_error_K,
            cavity_tolerance_deg=bench.config.cavity_tolerance_deg,
            sphere_tolerance_deg=bench.config.sphere_tolerance_deg,
            chamber_band_K=lab.configs["calibration_chamber"].band_K,
            drift_bound=transfer.drift_bound,
            drift_period_h=transfer.drift_period_h,
            **bench.settings(band_um, report_at_um),
        )

        def procedure() -> Messages:
            yield from bench.cool_down()
            yield from settle(bench.sphere, sphere_radiance, bench.cavity, cavity_K)
            for steps in procedures:
                yield from steps

        return (yield from measurement(bench.devices, settings, sum(events), procedure))

    plan.__name__, plan.__doc__ = name, summary
    return plan


_ONE_BY_ONE: dict[str, tuple[str, _Part]] = {
    "sphere_repeatability": (
        "the transfer spectrometer's repeatability (u5, u6)",
        _Characterisation.repeatability,
    ),
    "sphere_mirror_angle": (
        "the effect of the mirror's angle (u2, u3)",
        _Characterisation.mirror_angle,
    ),
    "sphere_instability": (
        "the instability of spectrometer and sphere (u8, u9)",
        _Characterisation.instability,
    ),
    "sphere_port_uniformity": (
        "the sphere's uniformity across its port (u10)",
        _Characterisation.port_uniformity,
    ),
    "sphere_angular_uniformity": (
        "the sphere's uniformity over ±20° (u11)",
        _Characterisation.angular_uniformity,
    ),
    "sphere_nonlinearity": (
        "the transfer spectrometer's nonlinearity (u7)",
        _Characterisation.nonlinearity,
    ),
    "sphere_background": (
        "the effect of the chamber's temperature (u4)",
        _Characterisation.background,
    ),
}
PLANS = [
    _plan(
        "sphere_characterization",
        "Measure all the components of the sphere's radiance uncertainty.",
        *(part for _, part in _ONE_BY_ONE.values()),
    ),
    *(_plan(name, f"Measure {what}.", part) for name, (what, part) in _ONE_BY_ONE.items()),
]
USE_THE_CAVITY_SCALE = ("sphere_characterization", "sphere_nonlinearity")
