"""Pulse heating, and the two steps that prepare a wire for it (Boboridis 2001)."""

import math
from collections.abc import Mapping
from typing import Annotated, Any
from uuid import uuid4

import bluesky.plan_stubs as bps
import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.uncertainty import nominal
from kelvinlab.callbacks.pulse.heating import trial, tuned_angle
from kelvinlab.callbacks.pulse.optical import GAINS, OpticalAnalysis
from kelvinlab.devices.instrument import Instrument
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.pulse.polarimeter import GENERATOR, light_at_45_degrees, stated_polarimeter
from kelvinlab.plans.pulse.specimens import FiredSpecimens
from kelvinlab.plans.pulse.wire_rig import Consent, WireName, WireRig, stated_pyrometer
from kelvinlab.plans.steps import Observer, measurement, require_reply, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.pulse import (
    CoilSettings,
    LiquidRange,
    OpticalSettings,
    PulseSettings,
    SolidRange,
)
from kelvinlab.settings.quantity import Fraction, Positive
from kelvinlab.settings.shared import Draws

_FIRST_TURN_DEG = 10.0
_COLD_READINGS = 16
_MISSED_TURNS = 3
_SHORTEST_LEASE_S = 0.2
_FULL_POWER_AT_K, _INTEGRAL_STEPS = 80.0, 20.0  # of the preheating controller


def name_the_specimen(lab: Lab, given: Mapping[str, Any]) -> dict[str, Any]:
    """On the simulated lab, a specimen that has no id gets a new one."""
    return (
        {"specimen_id": f"simulated-{uuid4().hex[:8]}"}
        if lab.is_virtual and not given.get("specimen_id")
        else {}
    )


def _coil_angle(lab: Lab) -> float | None:
    calibrated = (
        used["values"]["coil_deg"]["value"]
        for used in lab.calibrations
        if "coil_deg" in used["values"]
    )
    stated = lab.configs["coil"].coil_deg if "coil" in lab.configs else None
    return next(calibrated, stated and stated.value)


def pulse_heating(
    lab: Lab,
    *,
    specimen_id: Annotated[
        str | None,
        Field(min_length=1, description="names this very wire, which is fired only once"),
    ] = None,
    consent: Consent = False,
    wire: WireName = "niobium",
    charge_V: Annotated[
        PositiveFloat | None, Field(description="unset, that of the kind of wire")
    ] = None,
    linear_density_kg_per_m: Annotated[
        PositiveFloat | None, Field(description="this specimen's, as weighed")
    ] = None,
    effective_length_mm: Annotated[
        PositiveFloat | None, Field(description="between its voltage probes")
    ] = None,
    emittance: Annotated[
        Fraction | None, Field(description="use this instead of the polarimeter")
    ] = None,
    melting_temperature_K: Annotated[
        Positive | None, Field(description="or take the emittance from this")
    ] = None,
    solid_range_K: SolidRange = None,
    liquid_range_K: LiquidRange = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Melt a wire with a capacitor discharge, and measure its properties into the liquid."""
    devices = lab.need("bank", "digitizer", "shot_chamber", "pyrometer")
    if not specimen_id or not specimen_id.strip():
        raise InputError("give the wire a specimen_id, so that it is never fired twice")
    FiredSpecimens(lab.data).require_unfired(specimen_id)
    dimensions = {
        "linear_density_kg_per_m": linear_density_kg_per_m,
        "effective_length_mm": effective_length_mm,
    }
    rig = WireRig(
        lab,
        wire,
        consent,
        emittance=emittance,
        melting_temperature_K=melting_temperature_K,
        **dimensions,
    )
    volts, digitizer, coil_deg = (
        charge_V or rig.charge_V,
        lab.configs["digitizer"],
        _coil_angle(lab),
    )
    devices[0].check_value(volts)
    polarimetry, view = "polarimeter" in lab.devices, lab.optional("pyrometer_view", Instrument)
    devices += lab.need(*GENERATOR) if polarimetry else []
    settings = PulseSettings(
        specimen=rig.specimen,
        electrical=digitizer.monitors.model_copy(
            update={"source": f"lab.toml digitizer.monitors = {digitizer.monitors}"}
        ),
        pyrometer=stated_pyrometer(lab),
        polarimeter=stated_polarimeter(lab) if polarimetry else None,
        full_scale=digitizer.full_scale,
        solid_range_K=solid_range_K,
        liquid_range_K=liquid_range_K,
        monte_carlo_draws=monte_carlo_draws,
    )
    OpticalAnalysis.of(settings, lab.calibrations).check(
        [output for output in GAINS if output in digitizer.full_scale]
    )
    if coil_deg is not None:
        lab.need("coil")[0].check_value(coil_deg)

    def procedure() -> Messages:
        if coil_deg is not None:
            yield from settle(lab.devices["coil"], coil_deg)
        if view:
            yield from settle(view, "specimen")
        if polarimetry:
            yield from light_at_45_degrees(lab, "specimen")
        yield from rig.under_argon()
        yield from rig.discharge(volts, lambda: FiredSpecimens(lab.data).claim(specimen_id))
        yield from bps.mv(rig.chamber, "air")

    return (yield from measurement(devices, settings, 1, procedure))


def coil_tuning(
    lab: Lab,
    *,
    consent: Consent = False,
    wire: WireName = "niobium",
    trial_V: Annotated[PositiveFloat, Field(description="low enough not to heat the wire")] = 800.0,
    tolerance_deg: Annotated[
        PositiveFloat, Field(description="the phase that counts as tuned")
    ] = 0.5,
    trials: Annotated[int, Field(ge=3, le=20, description="the most discharges to make")] = 8,
    valid_days: ValidDays = 7.0,
) -> Messages:
    """Turn the tuning coil, between low-voltage trial discharges, until voltage and current are in phase."""
    bank, _, chamber, coil = devices = lab.need("bank", "digitizer", "shot_chamber", "coil")
    rig = WireRig(lab, wire, consent)
    bank.check_value(trial_V, trial=True)

    def procedure() -> Messages:
        yield from rig.under_argon()
        angles, inductances, angle = [], [], _coil_angle(lab) or 0.0
        for number in range(trials):
            yield from bps.mv(coil, float(np.clip(angle, *coil.limits)))
            reading = yield from rig.discharge(trial_V, None, also=[coil])
            require_reply(reading)
            inductance, phase = trial(reading, "plan")
            angles.append(reading["coil"])
            inductances.append(inductance.value)
            if number and abs(phase.value) <= tolerance_deg:
                break
            angle = (
                tuned_angle(angles, inductances)
                if number
                else angle + math.copysign(_FIRST_TURN_DEG, -angle)
            )
        yield from bps.mv(chamber, "air")

    return (
        yield from measurement(
            devices, CoilSettings(tolerance_deg=tolerance_deg, valid_days=valid_days), 3, procedure
        )
    )


def preheat(
    lab: Lab,
    *,
    consent: Consent = False,
    wire: WireName = "niobium",
    hold_K: Annotated[
        PositiveFloat, Field(description="the radiance temperature to hold")
    ] = 1900.0,
    hold_s: Annotated[float, Field(gt=0, le=20, description="for how long")] = 0.25,
    current_A: Annotated[PositiveFloat, Field(description="the largest current")] = 400.0,
    ramp_limit_s: Annotated[
        float, Field(gt=0, le=60, description="give up if it is not hot by then")
    ] = 1.0,
) -> Messages:
    """Hold a wire at a radiance temperature under feedback, to clean it, and follow its emittance."""
    devices = lab.need(
        "preheater", "pyrometer", "polarimeter", "pyrometer_view", "shot_chamber", *GENERATOR
    )
    supply, pyrometer, polarimeter, view = devices[:4]
    rig, observer = WireRig(lab, wire, consent), Observer(lab)
    for amperes in (0.0, current_A):
        supply.check_value(amperes)
    settings = OpticalSettings(
        pyrometer=stated_pyrometer(lab), polarimeter=stated_polarimeter(lab), hold_K=hold_K
    )
    analysis = OpticalAnalysis.of(settings, lab.calibrations)
    analysis.check(["pyrometer_V"])
    optics, (calibration_K, calibration_V) = (
        analysis.optics(),
        map(nominal, analysis.gain("pyrometer_V")),
    )
    optics, scale_V = (
        type(optics)(nominal(optics.wavelength_nm), optics.air_index),
        calibration_V * nominal(analysis.transmission()),
    )
    if (
        scale_V * optics.radiance(hold_K) / optics.radiance(calibration_K)
        > 0.9 * lab.configs["pyrometer"].full_scale_V
    ):
        raise InputError(f"the pyrometer would saturate at {hold_K:g} K")

    def read(name: str) -> Messages:
        yield from bps.trigger(polarimeter, wait=True)
        require_reply((yield from observer.record(name, pyrometer, also=[polarimeter, supply])))
        if objection := rig.chamber.objection():  # a hot wire burns in air
            raise DeviceError(objection)
        return pyrometer.reading.get()[0]

    def procedure() -> Messages:
        yield from settle(view, "specimen")
        yield from light_at_45_degrees(lab, "specimen")
        yield from rig.under_argon()
        yield from bps.clear_checkpoint()  # a wire cannot be left hot, so a pause aborts
        dark_V, began = 0.0, lab.clock.now()
        for _ in range(_COLD_READINGS):
            dark_V += (yield from read("cold")) / _COLD_READINGS
        turn_s = 2 * (lab.clock.now() - began) / _COLD_READINGS  # a reading, and then a new current
        state, until, steady = "heating", lab.clock.now() + ramp_limit_s, 0.0
        while lab.clock.now() < until:
            signal_V = max((yield from read(state)) - dark_V, 1e-9)
            demand = (
                hold_K - optics.radiance_temperature(signal_V / scale_V, calibration_K)
            ) / _FULL_POWER_AT_K
            if state == "heating" and demand < 0.1:
                state, until = "holding", lab.clock.now() + hold_s
            steady += demand / _INTEGRAL_STEPS * (state == "holding")
            amperes = current_A * math.sqrt(np.clip(demand + steady, 0.0, 1.0))
            # If a reading hangs, the supply goes off by itself.
            lease_s = min(
                max(until - lab.clock.now(), 0.0) + turn_s,
                max(_MISSED_TURNS * turn_s, _SHORTEST_LEASE_S),
            )
            yield from bps.abs_set(supply, amperes, for_s=lease_s, wait=True)
        yield from bps.mv(supply, 0.0)
        if state == "heating":
            raise DeviceError(
                f"the wire did not reach {hold_K:g} K in {ramp_limit_s:g} s; check the pyrometer's aim"
            )
        yield from bps.mv(rig.chamber, "air")

    return (yield from measurement(devices, settings, None, procedure))
