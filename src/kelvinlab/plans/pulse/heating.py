"""The shot: a capacitor discharge melts a wire (Boboridis 2001)."""

from collections.abc import Mapping
from typing import Annotated
from uuid import uuid4

import bluesky.plan_stubs as bps
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.pulse.traces import OUTPUTS
from kelvinlab.callbacks.pulse.instruments import OpticalAnalysis
from kelvinlab.devices.pulse.bank import Bank
from kelvinlab.devices.pulse.digitizer import Digitizer
from kelvinlab.devices.pulse.optics import Coil, Polarimeter, Pyrometer, PyrometerView
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.pulse.discharge import discharge
from kelvinlab.plans.pulse.instruments import stated_polarimeter, stated_pyrometer, tuned_coil_deg
from kelvinlab.plans.pulse.specimens import FiredSpecimens
from kelvinlab.plans.pulse.state_generator import StateGenerator
from kelvinlab.plans.pulse.wire_rig import Consent, WireName, WireRig
from kelvinlab.plans.steps import measurement, settle
from kelvinlab.settings.pulse import LiquidRange, MonitorErrors, PulseSettings, SolidRange
from kelvinlab.settings.quantity import Fraction, Positive
from kelvinlab.settings.shared import Draws

_SpecimenId = Annotated[
    str | None, Field(min_length=1, description="names this very wire, which is fired only once")
]
_Charge = Annotated[PositiveFloat | None, Field(description="unset, that of the kind of wire")]
_LinearDensity = Annotated[PositiveFloat | None, Field(description="this specimen's, as weighed")]
_Length = Annotated[PositiveFloat | None, Field(description="between its voltage probes")]
_Emittance = Annotated[Fraction | None, Field(description="use this instead of the polarimeter")]
_Alloy = Annotated[
    bool | None, Field(description="it melts over a range; unset, as its kind of wire does")
]
_MeltingPoint = Annotated[Positive | None, Field(description="or take the emittance from this")]


def name_the_specimen(lab: Lab, given: Mapping[str, object]) -> dict[str, str]:
    """On the simulated lab, a specimen that has no id gets a new one."""
    if lab.is_virtual and not given.get("specimen_id"):
        return {"specimen_id": f"simulated-{uuid4().hex[:8]}"}
    return {}


def _stated_monitors(digitizer: Digitizer) -> MonitorErrors:
    """With a source, so that every shot of this lab shares their errors."""
    monitors = digitizer.config.monitors
    keys = ("current_relative_u", "voltage_relative_u", "source")
    stated = " ".join(f"{key}={getattr(monitors, key)!r}" for key in keys)
    sources: dict[str, object] = {"source": f"lab.toml digitizer.monitors = {stated}"}
    for key in ("current_factor", "voltage_factor"):
        if factor := getattr(monitors, key):
            sources[key] = factor.from_lab(f"digitizer.monitors.{key}")
    return monitors.model_copy(update=sources)


def pulse_heating(
    lab: Lab,
    *,
    specimen_id: _SpecimenId = None,
    consent: Consent = False,
    wire: WireName = "niobium",
    charge_V: _Charge = None,
    linear_density_kg_per_m: _LinearDensity = None,
    effective_length_mm: _Length = None,
    emittance: _Emittance = None,
    melting_temperature_K: _MeltingPoint = None,
    alloy: _Alloy = None,
    solid_range_K: SolidRange = None,
    liquid_range_K: LiquidRange = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Melt a wire with a capacitor discharge, and measure its properties into the liquid."""
    devices = lab.need("bank", "digitizer", "shot_chamber", "pyrometer")
    bank = lab.device("bank", Bank)
    digitizer = lab.device("digitizer", Digitizer)
    pyrometer = lab.device("pyrometer", Pyrometer)

    if not specimen_id or not specimen_id.strip():
        raise InputError("give the wire a specimen_id, so that it is never fired twice")
    fired = FiredSpecimens(lab.data)
    fired.require_unfired(specimen_id)
    rig = WireRig(
        lab,
        wire,
        consent,
        alloy=alloy,
        emittance=emittance,
        melting_temperature_K=melting_temperature_K,
        linear_density_kg_per_m=linear_density_kg_per_m,
        effective_length_mm=effective_length_mm,
    )
    volts = charge_V or rig.charge_V
    bank.check_value(volts)

    view = lab.optional("pyrometer_view", PyrometerView)
    # Only the digitizer reads the polarimeter here, so it may be one that is worked by hand.
    polarimeter: Polarimeter | None = lab.devices.get("polarimeter")
    generator = StateGenerator(lab) if polarimeter else None
    if generator:
        devices += generator.devices

    settings = PulseSettings(
        specimen=rig.specimen,
        electrical=_stated_monitors(digitizer),
        pyrometer=stated_pyrometer(pyrometer),
        polarimeter=stated_polarimeter(polarimeter) if polarimeter else None,
        full_scale=dict(digitizer.config.full_scale.items()),
        solid_range_K=solid_range_K,
        liquid_range_K=liquid_range_K,
        monte_carlo_draws=monte_carlo_draws,
    )
    recorded_outputs = [output for output in OUTPUTS if output in settings.full_scale]
    OpticalAnalysis.of(settings, lab.calibrations).require_calibrations(recorded_outputs)

    coil_deg = tuned_coil_deg(lab)
    coil = None
    if coil_deg is not None:
        coil = lab.device("coil", Coil)
        coil.check_value(coil_deg)

    def procedure() -> Messages:
        if coil:
            yield from settle(coil, coil_deg)
        if view:
            yield from settle(view, "specimen")
        if generator:
            yield from generator.light_at_45_degrees("specimen")
        yield from rig.under_argon()
        yield from discharge(lab, volts, claim=lambda: fired.claim(specimen_id))
        yield from bps.mv(rig.chamber, "air")

    return (yield from measurement(devices, settings, 1, procedure))
