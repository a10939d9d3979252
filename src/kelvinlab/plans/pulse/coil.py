"""Tuning the coil that cancels the voltage's inductive part (Boboridis 2001, section 3.6)."""

from typing import Annotated

import bluesky.plan_stubs as bps
import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.pulse.coil import next_angle_deg
from kelvinlab.callbacks.pulse.preparation import trial_of
from kelvinlab.devices.pulse.bank import Bank
from kelvinlab.devices.pulse.optics import Coil
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.pulse.discharge import discharge
from kelvinlab.plans.pulse.instruments import tuned_coil_deg
from kelvinlab.plans.pulse.wire_rig import Consent, WireName, WireRig
from kelvinlab.plans.steps import measurement, require_reply
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.pulse import CoilSettings
from kelvinlab.settings.shared import Draws

_USUAL_TRIALS = 3
_Tolerance = Annotated[PositiveFloat, Field(description="the phase that counts as tuned")]


def coil_tuning(
    lab: Lab,
    *,
    consent: Consent = False,
    wire: WireName = "niobium",
    trial_V: Annotated[PositiveFloat, Field(description="low enough not to heat the wire")] = 800.0,
    tolerance_deg: _Tolerance = 0.5,
    trials: Annotated[int, Field(ge=3, le=20, description="the most discharges to make")] = 8,
    valid_days: ValidDays = 7.0,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Turn the tuning coil between weak discharges, until voltage and current are in phase."""
    devices = lab.need("bank", "digitizer", "shot_chamber", "coil")
    bank = lab.device("bank", Bank)
    coil = lab.device("coil", Coil)
    rig = WireRig(lab, wire, consent)
    bank.check_value(trial_V, trial=True)
    settings = CoilSettings(
        tolerance_deg=tolerance_deg, valid_days=valid_days, monte_carlo_draws=monte_carlo_draws
    )

    def procedure() -> Messages:
        yield from rig.under_argon()
        angle_deg = tuned_coil_deg(lab) or 0.0
        made = []
        for _ in range(trials):
            yield from bps.mv(coil, float(np.clip(angle_deg, *coil.limits)))
            readings = yield from discharge(lab, trial_V, claim=None, also=[coil])
            require_reply(readings)
            made.append(trial_of(readings, "plan"))
            is_in_phase = abs(made[-1].phase_deg.value) <= tolerance_deg
            if is_in_phase and len(made) > 1:  # the analysis needs two, for a slope
                break
            angle_deg = next_angle_deg(made, angle_deg)
        yield from bps.mv(rig.chamber, "air")

    return (yield from measurement(devices, settings, _USUAL_TRIALS, procedure))
