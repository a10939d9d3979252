"""A simulated grating spectroradiometer, its sources, and the truths of its experiments."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import (
    C2_ITS90_M_K,
    C2_SI_M_K,
    air_index,
    planck_wavelength,
    radiance_temperature,
)
from kelvinlab.devices.sim.motion import SimulatedStage
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.world import World
from kelvinlab.settings.sdwt import FREEZES_AT_T90_K

Data = Mapping[str, Any]

ARGON_NM = (
    727.294,
    738.398,
    750.387,
    751.465,
    763.511,
    772.376,
    794.818,
    800.616,
    801.479,
    810.369,
    811.531,
)
ARGON_NM += (826.452, 840.821, 842.465, 852.144, 866.794, 912.297, 922.450, 965.779, 978.450)  # type: ignore[assignment]
_AMPERES = 1e-12  # for 1 W m⁻² sr⁻¹ µm⁻¹ at the peak of the response
_SILICON_NM = np.arange(352.5, 1100.0, 5.0)
_SLIT = np.linspace(-1.0, 1.0, 81)
_CUT_ON_NM = 520.0


def blackbody(nm: Real, kelvin: float) -> Real:
    return planck_wavelength(nm / 1000, kelvin, C2_SI_M_K, air_index(nm / 1000))


def certified_lamp(nm: Real) -> Real:
    """A tungsten strip, whose emissivity falls with wavelength."""
    return (0.45 - 1.5e-4 * (nm - 600)) * blackbody(nm, 2300.0)


def _tunable_power(nm: float) -> float:
    return 2e4 * (1 + 0.2 * math.sin(nm / 60))


def _standard_error(world: World, role: str, nm: Real) -> Real:
    config, x = world.configs[role], (nm - 830.0) / 100
    tilt, bow = world.fixed(f"{role} standard").standard_normal(2)
    return (
        1
        + tilt * (config.response_tilt_u or 0.0) * x / 2
        + bow * (config.response_curvature_u or 0.0) * x * x
    )


class SimulatedGrating(SimulatedStage):
    """With backlash, a wrong wavelength scale, a triangular slit, stray light and a second order."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._slack_nm = 0.0

        def true(key: str) -> float:
            return world.true_value(f"{role} {key}", getattr(world.configs[role], key))

        self.offset_nm, self.slope, self.slit_nm = map(
            true, ("wavelength_offset_nm", "wavelength_slope", "slit_width_nm")
        )
        self.stray_per_nm, self.second_order = abs(true("stray_per_nm")), abs(true("second_order"))

    def move_to(self, position: float) -> None:
        self._slack_nm = float(np.clip(self._slack_nm + self.position() - position, 0.0, 0.3))
        super().move_to(position)

    def true_nm(self, read_nm: float) -> float:
        return read_nm - self.offset_nm - self.slope * (read_nm - 808.0)

    def centre_nm(self) -> float:
        return self.true_nm(self.position()) + self._slack_nm

    def response(self, nm: Real) -> Real:
        return np.exp(-0.5 * ((nm - 800.0) / 150.0) ** 2) * (1 + 0.002 * np.sin(nm / 9.0))

    def second_response(self, half_nm: float) -> float:
        """Briaudeau 2020, Eq 39."""
        return self.second_order * self.response(808.0) * math.exp((half_nm - 404.0) / 250.0)

    def stray(self, light: Any) -> float:
        """Eqs 33 and 34."""
        return self.stray_per_nm * 5.0 * self.response(_SILICON_NM) @ light(_SILICON_NM)

    def passed(self, light: Any) -> float:
        centre, weights = self.centre_nm(), 1 - np.abs(_SLIT)
        nm = centre + self.slit_nm * _SLIT
        first = (self.response(nm) * light(nm)) @ weights / weights.sum()
        return float(
            first + self.second_response(centre / 2) * light(centre / 2) + self.stray(light)
        )


class SimulatedFixedPoint(SimulatedThermostat):
    """A molten cell supercools for a minute, and then freezes."""

    plateau_s = 3600.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self.freezing_K = world.true_value(f"{role} freezing", self.config.freezing_K)
        self.pure_K = self.freezing_K - world.true_value(
            f"{role} realisation", self.config.realisation_error_K
        )
        self._nucleates = math.inf

    def set_point(self, kelvin: float) -> None:
        super().set_point(kelvin)
        self._nucleates = math.inf
        if kelvin < self.freezing_K < self._from_K:
            cooling_s = self.lag_s * math.log((self._from_K - kelvin) / (self.freezing_K - kelvin))
            self._nucleates = self._since + cooling_s + 60.0

    def true_K(self) -> float:
        if (frozen_s := self.world.clock.elapsed - self._nucleates) < 0:
            return self._indicated_K()
        fallen = -math.expm1(-max(frozen_s - self.plateau_s, 0.0) / self.lag_s)
        return self.freezing_K + fallen * (self._to_K - self.freezing_K)


class SimulatedElectrometer:
    """The photodiode behind the grating. Each range has its own gain, and reads no more than 1.05 of itself."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.role, self.config = world, role, world.configs[role]
        self.set_range(max(self.config.ranges_A))

    def set_range(self, amperes: float) -> None:
        self._range_A = amperes
        self._gain = (
            1
            + (self.config.range_gain_u or 0.0)
            * self.world.fixed(f"{self.role} {amperes}").standard_normal()
        )

    def _light(self, nm: Real) -> Real:
        parts, configs = self.world.parts, self.world.configs
        if (source := parts["source_stage"].selected) == "fixed_point":
            light = blackbody(nm, parts[source].true_K())
        elif source == "furnace":
            ratio = self.world.true_value(
                "ratio of emissivities", configs["source_stage"].emissivity_ratio, 1.0
            )
            light = ratio * blackbody(nm, parts[source].true_K())
        elif source == "tunable":
            light = _tunable_power(centre := parts["tunable_source"].position()) * (
                np.abs(nm - centre) < 15
            )
        else:
            light = certified_lamp(nm) * _standard_error(self.world, "source_stage", nm)
        if getattr(parts.get("order_filter"), "selected", "") == "in":
            light = light * 0.92 * (nm > _CUT_ON_NM)
        if getattr(parts.get("notch_filter"), "selected", "") == "in":
            notch = configs["notch_filter"]
            light = light * np.clip(
                (np.abs(nm - notch.notch_nm) - notch.notch_width_nm / 2) / 5 + 0.5, 0, 1
            )
            light = light * self.world.true_value("notch filter", notch.notch_transmittance)
        return light

    def measure(self) -> float:
        parts, seen = self.world.parts, 0.0
        if parts["grating_shutter"].selected == "open":
            grating, lines = parts["grating"], np.array(ARGON_NM)
            if parts["source_stage"].selected == "argon":
                seen = (
                    1e3
                    * np.maximum(1 - np.abs(lines - grating.centre_nm()) / grating.slit_nm, 0).sum()
                )
            else:
                seen = grating.passed(self._light)
        flicker, shot = self.world.noise.standard_normal(2)
        amperes = (
            self._gain * _AMPERES * seen * (1 + (self.config.signal_relative_u or 0.0) * flicker)
        )
        return min(amperes + 4e-13 + 2e-15 * shot, 1.05 * self._range_A)


class SimulatedFlatDetector:
    def __init__(self, world: World, role: str) -> None:
        self.world, self.role = world, role

    def measure(self) -> float:
        nm = self.world.parts["tunable_source"].position()
        return 1e-9 * _tunable_power(nm) * _standard_error(self.world, self.role, nm)


def sdwt_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    if data.get("view") != "high":
        return {}
    return {"T1": world.parts["fixed_point"].freezing_K, "T2": world.parts["furnace"].true_K()}


def its90_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    if data.get("view") != "high":
        return {}
    um, parts = data["grating"] / 1000, world.parts
    ratio = blackbody(1000 * um, parts["furnace"].true_K()) / blackbody(
        1000 * um, parts["fixed_point"].pure_K
    )
    reference = planck_wavelength(
        um, FREEZES_AT_T90_K[settings["metal"]], C2_ITS90_M_K, air_index(um)
    )
    return {"T90": radiance_temperature(um, ratio * reference, C2_ITS90_M_K, air_index(um))}


def pyrometry_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"temperature": world.parts["furnace"].true_K()} if data.get("view") == "high" else {}


def lines_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    part = world.parts["grating"]
    return {
        "wavelength_offset_nm": part.offset_nm,
        "wavelength_slope": part.slope,
        "slit_width_nm": part.slit_nm,
    }


def response_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    if data.get("view") not in ("lamp", "tunable", "low"):
        return {}
    part, weights = world.parts["grating"], 1 - np.abs(_SLIT)
    (seen := world.notes.setdefault("wavelengths", set())).add(data["grating"])
    if len(seen) == world.notes.get("count"):  # on a repeat, once the sweep's ends are known
        first, last = (
            part.response(part.true_nm(nm) + part.slit_nm * _SLIT) @ weights
            for nm in (min(seen), max(seen))
        )
        return {"response_ratio": last / first}
    world.notes["count"] = len(seen)
    return {}


def stray_truth(world: World, settings: Data, data: Data) -> dict[str, float]:
    part, nm = world.parts["grating"], settings["notch_nm"]
    if data.get("view") not in ("low notch", "high notch"):
        return {}
    kelvin = world.parts["fixed_point" if data["view"] == "low notch" else "furnace"].true_K()
    share = part.stray(lambda at: blackbody(at, kelvin)) / (
        part.response(nm) * blackbody(nm, kelvin)
    )
    return {
        f"{data['view'].split()[0]}.stray_light": 100 * share,
        "second_order": part.second_order,
    }
