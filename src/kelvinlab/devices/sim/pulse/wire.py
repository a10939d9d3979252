"""A simulated wire, and the circuit that heats it."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.devices.pulse.shot_chamber import Metal

ROOM_K = 293.0
# 120 µF is the thesis's; the rest are fitted to its currents and melting times, which it gives without them.
CAPACITANCE_F, INDUCTANCE_H, RESISTANCE_OHM, TOTAL_LENGTH_M = 120e-6, 2.111e-6, 20.5e-3, 0.040
_STEP_S = 2.5e-8


class Wire:
    """Its state is its molar enthalpy in J, of which its temperature, resistivity and liquid share are functions."""

    def __init__(
        self,
        metal: Metal,
        molar_mass_kg: float,
        density: float,
        linear_density: float,
        length_m: float,
    ) -> None:
        self.metal, self.length_m = metal, length_m
        self.area_m2, self.moles_per_m = linear_density / density, linear_density / molar_mass_kg
        steps = [metal.melting_K] + [metal.transition_K or 0.0] * bool(metal.transition_K)
        kelvin = np.unique([*np.arange(ROOM_K, 9000.0, 5.0), *steps, *np.add(steps, 1e-6)])
        liquid = kelvin > metal.melting_K
        capacity = np.where(
            liquid,
            metal.liquid_heat_capacity,
            np.interp(kelvin, *np.transpose(metal.solid_heat_capacity)),
        )
        enthalpy = np.concatenate(
            [[0.0], np.cumsum((capacity[1:] + capacity[:-1]) / 2 * np.diff(kelvin))]
        )
        enthalpy += 1000 * (
            metal.fusion_kJ_per_mol * liquid
            + metal.transition_kJ_per_mol * (kelvin > (metal.transition_K or 0.0))
        )
        solid_rho, liquid_rho = (
            np.interp(kelvin, *np.transpose(t))
            for t in (metal.solid_resistivity, metal.liquid_resistivity)
        )
        self._enthalpy, self._kelvin, self._liquid = enthalpy - enthalpy[0], kelvin, 1.0 * liquid
        self._resistivity = np.where(liquid, liquid_rho, solid_rho)
        last_solid = int(np.argmax(liquid)) - 1
        self.melting_J = self._enthalpy[last_solid : last_solid + 2]

    def temperature_K(self, enthalpy: Real) -> Real:
        return np.interp(enthalpy, self._enthalpy, self._kelvin)

    def resistivity(self, enthalpy: Real) -> Real:
        """In µΩ cm."""
        return np.interp(enthalpy, self._enthalpy, self._resistivity)

    def ohm_per_m(self, enthalpy: Real) -> Real:
        return 1e-8 * self.resistivity(enthalpy) / self.area_m2

    def index(self, enthalpy: Real) -> Real:
        """n − ik. The surface is liquid once a tenth of the wire is."""
        share = np.clip(10 * np.interp(enthalpy, self._enthalpy, self._liquid), 0.0, 1.0)
        solid, liquid = (complex(n, -k) for n, k in (self.metal.solid_nk, self.metal.liquid_nk))
        return solid + share * (liquid - solid)


@dataclass(frozen=True)
class Discharge:
    time_s: Array
    current_A: Array
    slope_A_per_s: Array
    enthalpy_J: Array


def discharge(wire: Wire, volts: float, duration_s: float, crowbar: bool) -> Discharge:
    """The circuit and the wire's heating together, by the midpoint rule. The crowbar closes as the bank reverses."""

    def rates(current: float, volts: float, enthalpy: float) -> tuple[float, float]:
        ohm_per_m = float(wire.ohm_per_m(enthalpy))
        slope = (volts - (RESISTANCE_OHM + ohm_per_m * TOTAL_LENGTH_M) * current) / INDUCTANCE_H
        return slope, current * current * ohm_per_m / wire.moles_per_m

    step = max(_STEP_S, duration_s / 20_000)
    current, enthalpy, rows, floor = 0.0, 0.0, [], 0.0 if crowbar else -np.inf
    for number in range(int(duration_s / step) + 2):
        slope, power = rates(current, volts, enthalpy)
        rows.append((number * step, current, slope, enthalpy))
        middle = current + slope * step / 2
        slope, power = rates(
            middle,
            max(volts - current * step / 2 / CAPACITANCE_F, floor),
            enthalpy + power * step / 2,
        )
        current, enthalpy, volts = (
            current + slope * step,
            enthalpy + power * step,
            max(volts - middle * step / CAPACITANCE_F, floor),
        )
    return Discharge(*np.array(rows).T)


_NIOBIUM_K = np.linspace(1600.0, 2736.0, 24)
METALS = {
    "niobium": Metal(
        melting_K=2736.0,
        fusion_kJ_per_mol=32.0,
        solid_heat_capacity=[
            [ROOM_K, 24.6],
            *([t, 30.0 + 4.7e-3 * (t - 1600) + 7.8e-6 * (t - 1600) ** 2] for t in _NIOBIUM_K),
        ],
        solid_resistivity=[[ROOM_K, 15.0], [1600.0, 60.8], [2736.0, 88.29]],
        liquid_heat_capacity=38.9,
        liquid_resistivity=[[2736.0, 98.45], [9000.0, 123.19]],
        solid_nk=(2.9, 3.7),
        liquid_nk=(3.2, 4.25),
    ),
    "titanium": Metal(
        melting_K=1941.0,
        fusion_kJ_per_mol=13.2,
        solid_heat_capacity=[
            [ROOM_K, 29.0],
            [1166.0, 29.0],
            [1166.1, 32.0],
            [1499.9, 32.0],
            [1500.0, 37.6],
        ],
        solid_resistivity=[
            [ROOM_K, 45.0],
            [700.0, 120.0],
            [1166.0, 160.0],
            [1166.000001, 144.4],
            [1500.0, 149.6],
            [1941.0, 156.52],
        ],
        liquid_heat_capacity=35.3,
        liquid_resistivity=[[1941.0, 156.96], [9000.0, 111.2]],
        solid_nk=(2.9, 3.4),
        liquid_nk=(2.9, 3.75),
        transition_K=1166.0,
        transition_kJ_per_mol=4.2,
    ),
}
