"""How fast the wire heats, and how much it radiates (Boboridis 2001, sections 4.3 and 5.1)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.constants import Stefan_Boltzmann

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import circuit
from kelvinlab.analysis.pulse.electrical import ElectricalHistory, ProbedWire
from kelvinlab.analysis.pulse.hot_wire import HotWire
from kelvinlab.analysis.pulse.model import EnthalpyCurve, Shot, kind_of
from kelvinlab.analysis.pulse.scale_checks import ROOM_K
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared

RATE_BELOW_MELTING_K = 200.0
_NEAREST = 5  # points, through which the power is interpolated


def black_radiation_W(wire: ProbedWire, temperature_K: Real) -> Real:
    """From a black wire's surface between the probes, at its cold dimensions."""
    surface_m2 = 2 * np.sqrt(np.pi * wire.area_m2) * wire.length_m
    return Stefan_Boltzmann * surface_m2 * (temperature_K**4 - ROOM_K**4)


def less_radiation(
    electrical: ElectricalHistory, hot: HotWire, wire: ProbedWire, total_emittance: Uncertain | None
) -> ElectricalHistory:
    """With the enthalpy and the power that stay in the wire.

    Without a total emittance nothing is taken off, and the budget allows any from 0 to 1.
    """
    if total_emittance is None:
        total_emittance = shared(0.0, 1 / np.sqrt(3), "radiative loss", unit="")
    known_kJ = np.maximum.accumulate([0.0, *hot.enthalpy_kJ])
    temperature_K = np.interp(electrical.enthalpy_kJ, known_kJ, [ROOM_K, *hot.temperature_K.value])
    black_kJ_per_s = nominal(black_radiation_W(wire, temperature_K) / wire.moles) / 1000
    lost_kJ = total_emittance * circuit.integral(electrical.time_s, black_kJ_per_s)
    return replace(
        electrical,
        enthalpy_kJ=electrical.enthalpy_kJ - lost_kJ.value,
        enthalpy_error_kJ=electrical.enthalpy_error_kJ - (lost_kJ - lost_kJ.value),
        power_kJ_per_s=electrical.power_kJ_per_s - total_emittance * black_kJ_per_s,
    )


def add_heating_rate(
    shot: Shot, curves: Mapping[str, EnthalpyCurve], power_kJ_per_s: Uncertain, outcome: Outcome
) -> None:
    """In the solid, 200 K below melting or else below its hottest, if it was fitted there."""
    results = outcome.quantities
    top_K = results.get("solidus_temperature", results.get("heat_capacity_solid_to"))
    if "plateau" in shot.phases and "solidus_temperature" not in results:
        top_K = curves["plateau"](shot.enthalpy_kJ[shot.phases["plateau"].points[0]])
    if top_K is None:
        return
    wanted_K = top_K - RATE_BELOW_MELTING_K
    for name, curve in curves.items():
        at_kJ = shot.enthalpy_kJ[shot.phases[name].points]
        fitted_K = nominal(curve(at_kJ))
        if kind_of(name) == "solid" and fitted_K[0] <= wanted_K.value <= fitted_K[-1]:
            there_kJ = curve.reaching(wanted_K, np.interp(wanted_K.value, fitted_K, at_kJ))
            near = np.sort(np.argsort(np.abs(shot.enthalpy_kJ - there_kJ.value))[:_NEAREST])
            power = EnthalpyCurve.through(shot.enthalpy_kJ[near], power_kJ_per_s[near], 2)
            outcome.add("heating_rate", curve.slope(there_kJ) * power(there_kJ), "K/s")


def add_radiative_loss(
    shot: Shot,
    curves: Mapping[str, EnthalpyCurve],
    wire: ProbedWire,
    imparted_kJ_per_s: Uncertain,
    total_emittance: Uncertain | None,
    outcome: Outcome,
) -> None:
    """At the last point that was fitted, where it is largest, and as a share of the power there."""
    if not curves:
        return
    if total_emittance is None:
        total_emittance = 1 + outcome.assume(
            "the wire radiates as a black body, so radiative_loss is an upper bound",
            "a total_emittance of 0.3",
            -0.7,
        )
    name = list(curves)[-1]
    last = int(shot.phases[name].points[-1])
    loss_W = total_emittance * black_radiation_W(wire, curves[name](shot.enthalpy_kJ[last]))
    imparted_W = 1000 * imparted_kJ_per_s[last] * shot.enthalpy_scale * wire.moles
    outcome.add("radiative_loss", loss_W, "W")
    outcome.add("radiative_loss_share", 100 * loss_W / imparted_W, "%")
