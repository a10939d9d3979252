"""A simulated wire, and the circuit that heats it."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.devices.pulse.shot_chamber import Metal

ROOM_K = 293.0
HOTTEST_K = 9000.0

# Boboridis 2001 gives the capacitance. The rest are fitted to its currents and melting times.
_CAPACITANCE_F = 120e-6
_INDUCTANCE_H = 2.111e-6
_RESISTANCE_OHM = 20.5e-3
_CLAMPED_LENGTH_M = 0.040

_SHORTEST_STEP_S = 2.5e-8
_MOST_STEPS = 20_000


def emittance(index: Real) -> Real:
    """Of a smooth surface with this complex index, along its normal."""
    return 1 - np.abs((index - 1) / (index + 1)) ** 2


def _interpolated(pairs: list[list[float]], temperature_K: Array) -> Array:
    stated_K, values = np.transpose(pairs)
    return np.interp(temperature_K, stated_K, values)


def _temperature_grid_K(metal: Metal) -> Array:
    """With a point on each side of every change of phase."""
    changes_K = [metal.melting_K]
    if metal.transition_K:
        changes_K.append(metal.transition_K)
    if metal.liquidus_K:
        changes_K.append(metal.liquidus_K)
    just_above_K = np.add(changes_K, 1e-6)
    return np.unique([*np.arange(ROOM_K, HOTTEST_K, 5.0), *changes_K, *just_above_K])


def _liquid_share(metal: Metal, grid_K: Array) -> Array:
    """An alloy melts evenly over its range."""
    if metal.liquidus_K and metal.liquidus_K > metal.melting_K:
        return np.interp(grid_K, [metal.melting_K, metal.liquidus_K], [0.0, 1.0])
    return (grid_K > metal.melting_K).astype(float)


def _enthalpy_J(metal: Metal, grid_K: Array) -> Array:
    """Per mole, from the grid's first temperature. The heat of fusion spans any melting range."""
    molten = _liquid_share(metal, grid_K)
    of_solid = _interpolated(metal.solid_heat_capacity, grid_K)
    heat_capacity = np.where(molten > 0, metal.liquid_heat_capacity, of_solid)
    steps_J = (heat_capacity[1:] + heat_capacity[:-1]) / 2 * np.diff(grid_K)
    steps_J[np.diff(molten) > 0] = 0.0
    sensible_J = np.concatenate([[0.0], np.cumsum(steps_J)])
    is_transformed = grid_K > (metal.transition_K or 0.0)
    latent_kJ = metal.fusion_kJ_per_mol * molten + metal.transition_kJ_per_mol * is_transformed
    enthalpy_J = sensible_J + 1000 * latent_kJ
    return enthalpy_J - enthalpy_J[0]


class SimulatedWire:
    """Its properties are functions of its molar enthalpy.

    `length_m` is between the probes. `melting_J` has the enthalpies where melting starts and ends.
    """

    def __init__(
        self,
        metal: Metal,
        molar_mass_kg: float,
        density_kg_per_m3: float,
        linear_density_kg_per_m: float,
        length_m: float,
    ) -> None:
        self.metal = metal
        self.length_m = length_m
        self.area_m2 = linear_density_kg_per_m / density_kg_per_m3
        self.moles_per_m = linear_density_kg_per_m / molar_mass_kg

        self._grid_K = _temperature_grid_K(metal)
        self._grid_J = _enthalpy_J(metal, self._grid_K)
        molten = _liquid_share(metal, self._grid_K)
        self._liquid_share = molten
        of_solid = _interpolated(metal.solid_resistivity, self._grid_K)
        of_liquid = _interpolated(metal.liquid_resistivity, self._grid_K)
        self._resistivity = (1 - molten) * of_solid + molten * of_liquid
        self.melting_J = np.array([self._grid_J[molten == 0][-1], self._grid_J[molten == 1][0]])

    def enthalpy_J(self, temperature_K: Real) -> Real:
        return np.interp(temperature_K, self._grid_K, self._grid_J)

    def temperature_K(self, enthalpy_J: Real) -> Real:
        return np.interp(enthalpy_J, self._grid_J, self._grid_K)

    def resistivity(self, enthalpy_J: Real) -> Real:
        """In µΩ cm."""
        return np.interp(enthalpy_J, self._grid_J, self._resistivity)

    def ohm_per_m(self, enthalpy_J: Real) -> Real:
        return 1e-8 * self.resistivity(enthalpy_J) / self.area_m2

    def index(self, enthalpy_J: Real) -> Real:
        """n − ik. The surface is liquid once a tenth of the wire is."""
        of_the_wire = np.interp(enthalpy_J, self._grid_J, self._liquid_share)
        of_the_surface = np.clip(10 * of_the_wire, 0.0, 1.0)
        solid = complex(*self.metal.solid_nk).conjugate()
        liquid = complex(*self.metal.liquid_nk).conjugate()
        index = solid + of_the_surface * (liquid - solid)
        if self.metal.emittance is None:
            return index
        n = np.real(index)
        wanted = _interpolated(self.metal.emittance, self.temperature_K(enthalpy_J))
        return n - 1j * np.sqrt(4 * n / wanted - (n + 1) ** 2)


@dataclass(frozen=True)
class SimulatedDischarge:
    """The circuit's current and the wire's molar enthalpy, against time."""

    time_s: Array
    current_A: Array
    slope_A_per_s: Array
    enthalpy_J: Array


def _rates(
    wire: SimulatedWire, current_A: float, bank_V: float, enthalpy_J: float
) -> tuple[float, float]:
    """Of the current in A/s, and of the molar enthalpy in W."""
    ohm_per_m = float(wire.ohm_per_m(enthalpy_J))
    circuit_ohm = _RESISTANCE_OHM + ohm_per_m * _CLAMPED_LENGTH_M
    slope_A_per_s = (bank_V - circuit_ohm * current_A) / _INDUCTANCE_H
    power_W = current_A * current_A * ohm_per_m / wire.moles_per_m
    return slope_A_per_s, power_W


def discharge(
    wire: SimulatedWire, bank_V: float, duration_s: float, crowbar: bool
) -> SimulatedDischarge:
    """The circuit and the wire's heating together, by the midpoint rule."""
    step_s = max(_SHORTEST_STEP_S, duration_s / _MOST_STEPS)
    lowest_V = 0.0 if crowbar else -np.inf  # the crowbar closes as the bank reverses
    current_A = 0.0
    enthalpy_J = 0.0
    rows = []
    for number in range(int(duration_s / step_s) + 2):
        slope_A_per_s, power_W = _rates(wire, current_A, bank_V, enthalpy_J)
        rows.append((number * step_s, current_A, slope_A_per_s, enthalpy_J))

        middle_A = current_A + slope_A_per_s * step_s / 2
        middle_V = max(bank_V - current_A * step_s / 2 / _CAPACITANCE_F, lowest_V)
        middle_J = enthalpy_J + power_W * step_s / 2
        slope_A_per_s, power_W = _rates(wire, middle_A, middle_V, middle_J)

        current_A += slope_A_per_s * step_s
        enthalpy_J += power_W * step_s
        bank_V = max(bank_V - middle_A * step_s / _CAPACITANCE_F, lowest_V)
    return SimulatedDischarge(*np.array(rows).T)
