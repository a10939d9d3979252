"""Shots of each kind of wire, shots with calibrated monitors, and preheating."""

import tempfile
from functools import partial

import numpy as np
from trials import Bench, Trial, alarm_of, one_bench

from kelvinlab.devices.sim.pulse.chamber import SimulatedShotChamber
from kelvinlab.devices.sim.pulse.pyrometer import SimulatedPyrometer
from kelvinlab.devices.sim.pulse.rig import SimulatedDigitizer
from kelvinlab.devices.sim.pulse.wire import emittance
from kelvinlab.profile.session import Session

SHOT = "pulse-heating"
NOISE_V = 10 / 4095 * np.sqrt(0.7**2 + 1 / 12)  # of the digitizer, with its rounding


def phase_truths(result, wire, true_J):
    """The fitted ranges, and the solid's mean heat capacity over its own."""
    truths = {}
    phase = result.series["hot.phase"].values
    last_transition_K = wire.metal.transition_K or 0.0
    is_transformed = wire.temperature_K(true_J) > last_transition_K
    for name, number in (("solid", 1), ("liquid", 3)):
        ends_J = true_J[(phase == number) & is_transformed][[0, -1]]
        first_K, last_K = wire.temperature_K(ends_J)
        truths[f"heat_capacity_{name}"] = np.ptp(ends_J) / (last_K - first_K)
        truths[f"heat_capacity_{name}_from"] = first_K
        truths[f"heat_capacity_{name}_to"] = last_K
    return truths


def radiance_scatter_K(pyrometer, radiance_K):
    """What the digitizer's noise amounts to, in the better gain that is not saturated."""
    signals_V = pyrometer.net_V(radiance_K)
    volts_per_K = pyrometer.net_V(radiance_K + 1) - signals_V
    return NOISE_V / volts_per_K[signals_V < 10].max()


def table_trials(result, chamber):
    wire = chamber.mounted_wire()
    trials = {}
    for name, table in result.tables.items():
        true_J = wire.enthalpy_J(table.temperature_K)
        truths = {
            "heat_capacity": wire.enthalpy_J(table.temperature_K + 1) - true_J,
            "emittance": emittance(wire.index(true_J)) * chamber.emittance_factor,
        }
        true = truths.get(name.partition(".")[2])
        if true is not None:
            trials[name] = Trial.along(table.quantity.value, table.quantity.u, true)
    return trials


def shot_of(wire, seed):
    with (
        tempfile.TemporaryDirectory() as data,
        Session(data, seed=seed, experiment=SHOT) as session,
    ):
        session.RE(session.plan(SHOT, {"wire": wire, "monte_carlo_draws": 0}))
        result = session.recorder.last
        world = session.recorder.world
    alarm = alarm_of(result)
    alarms = {f"shot of {wire}": alarm and f"seed {seed}: shot of {wire}: {alarm}"}
    if result.status != "success":
        return Bench({}, alarm, alarms)

    chamber = world.part("shot_chamber", SimulatedShotChamber)
    discharge = world.part("digitizer", SimulatedDigitizer).last_discharge
    time_s = 1e-6 * result.series["hot.time"].values
    true_J = np.interp(time_s, discharge.time_s, discharge.enthalpy_J)
    truths = result.truth | phase_truths(result, chamber.mounted_wire(), true_J)
    if "melting_temperature" in truths:
        pyrometer = world.part("pyrometer", SimulatedPyrometer)
        radiance_K = result["melting_radiance_temperature"].value
        truths["plateau_radiance_scatter"] = radiance_scatter_K(pyrometer, radiance_K)
    trials = {
        name: Trial.of(result[name], truths[name]) for name in truths if name in result.results
    }
    return Bench(trials | table_trials(result, chamber), None, alarms)


CASES = {
    **{f"{wire}-shot": partial(shot_of, wire) for wire in ("titanium", "hafnium")},
    "alloy-shot": partial(shot_of, "niobium-titanium"),
    "current-monitor": partial(one_bench, ("current-calibration",)),
    "voltage-monitor": partial(one_bench, ("voltage-calibration",)),
    "shot-with-monitors": partial(one_bench, ("current-calibration", "voltage-calibration", SHOT)),
    "preheating": partial(one_bench, ("preheat",), hold_s=0.15),
}
