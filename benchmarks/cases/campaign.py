"""Ten shots of one metal: their campaign's polynomials, and each shot's own tables."""

import tempfile
from functools import partial
from typing import NamedTuple

import numpy as np
from trials import Bench, Trial, alarm_of

import kelvinlab
from kelvinlab.devices.sim.pulse.chamber import SimulatedShotChamber
from kelvinlab.devices.sim.pulse.wire import SimulatedWire, emittance
from kelvinlab.profile.session import Session

SHOT = "pulse-heating"
SHOTS = 10
LORENZ_W_OHM_PER_K2 = 2.45e-8
MEANS = ("melting_temperature", "heat_of_fusion", "resistivity_melt_start", "emittance_melting")


class Fired(NamedTuple):
    """A shot's result, and its wire as the simulator had it."""

    result: kelvinlab.Result
    wire: SimulatedWire
    emittance_factor: float
    expansion_factor: float
    lorenz_factor: float

    def true(self, name, temperature_K):
        """The property of the table with this name.

        A scale that reads high can give the solid a row above the true melting point, and one that
        reads low can give the liquid a row below it. There the phase's own curve is continued.
        """
        melting_K = self.wire.metal.melting_K
        if name.startswith("solid"):
            inside_K = np.minimum(temperature_K, melting_K - 2)
            step_K = -1.0
        else:
            inside_K = np.maximum(temperature_K, melting_K + 2)
            step_K = 1.0
        inside = self._within_its_phase(name, inside_K)
        slope = (self._within_its_phase(name, inside_K + step_K) - inside) / step_K
        return inside + slope * (temperature_K - inside_K)

    def _within_its_phase(self, name, temperature_K):
        phase, _, quantity = name.partition(".")
        wire = self.wire
        enthalpy_J = wire.enthalpy_J(temperature_K)
        heat_capacity = wire.enthalpy_J(temperature_K + 1) - enthalpy_J
        resistivity = wire.resistivity(enthalpy_J)
        conductivity = LORENZ_W_OHM_PER_K2 * self.lorenz_factor * temperature_K / resistivity * 1e8
        molar_volume_m3 = wire.area_m2 / wire.moles_per_m
        properties = {
            "enthalpy": enthalpy_J / 1000,
            "heat_capacity": heat_capacity,
            "resistivity": resistivity,
            "thermal_diffusivity": 1e4 * conductivity * molar_volume_m3 / heat_capacity,
            "emittance": emittance(wire.index(enthalpy_J)) * self.emittance_factor,
        }
        if rows := self.result.settings["specimen"]["expansion"].get(phase):
            swelling = self.expansion_factor * np.interp(temperature_K, *np.transpose(rows))
            properties["resistivity_corrected"] = resistivity * swelling
            properties["thermal_conductivity"] = conductivity / swelling
        return properties[quantity]


def fire(wire, seed, data, count=SHOTS):
    """In one session, which is quicker than one for each."""
    parameters = {"wire": wire, "monte_carlo_draws": 0}
    shots = []
    with Session(data, seed=seed, search=False, experiment=SHOT) as session:
        world = session.recorder.world
        chamber = world.part("shot_chamber", SimulatedShotChamber)
        for _ in range(count):
            session.RE(session.plan(SHOT, parameters))
            result = session.recorder.last
            specimen = result.settings["specimen"]
            expansion = specimen["expansion"]
            expansion_error = world.fixed(expansion["source"]).standard_normal()
            lorenz_error = world.fixed("Lorenz number").standard_normal()
            fired = Fired(
                result,
                chamber.mounted_wire(),
                chamber.emittance_factor,
                1 + expansion["relative_u"] * expansion_error,
                1 + specimen["lorenz_relative_u"] * lorenz_error,
            )
            shots.append(fired)
    return shots


def polynomial_trials(campaign, shots):
    """Each over its whole range, and between its table's rows too."""
    trials = {}
    for name, polynomial in campaign.polynomials.items():
        temperature_K = np.linspace(*polynomial.range_K, 21)
        true = np.mean([shot.true(polynomial.table, temperature_K) for shot in shots], axis=0)
        fitted = polynomial(temperature_K)
        trials[f"polynomial of {name}"] = Trial.along(fitted.value, fitted.u, true)
    return trials


def table_trials(shots):
    """The rows of all the shots' tables of one name count as one trial."""
    rows = {}
    for shot in shots:
        for name, table in shot.result.tables.items():
            true = shot.true(name, table.temperature_K)
            rows.setdefault(name, []).append([table.quantity.value, table.quantity.u, true])
    return {f"one shot's {name}": Trial.along(*np.hstack(each)) for name, each in rows.items()}


def campaign_of(wire, seed):
    with tempfile.TemporaryDirectory() as data:
        shots = fire(wire, seed, data)
        # A shot that has raised its own alarm is left out, as its warning advises.
        sound = [shot for shot in shots if not alarm_of(shot.result)]
        campaign = kelvinlab.combine([shot.result.uid for shot in sound], data=data)
    trials = polynomial_trials(campaign, sound)
    trials |= {f"mean {name}": Trial.of(campaign[name], campaign.truth[name]) for name in MEANS}
    alarm = alarm_of(campaign)
    alarms = {f"campaign of {wire}": alarm and f"seed {seed}: campaign of {wire}: {alarm}"}
    return Bench(trials | table_trials(shots), None, alarms)


CASES = {f"{wire}-campaign": partial(campaign_of, wire) for wire in ("niobium", "titanium")}
