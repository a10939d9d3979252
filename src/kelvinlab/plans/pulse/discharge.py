"""One discharge of the bank, from arming to dumping. The order of these steps keeps it safe."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
from bluesky.utils import FailedStatus, IllegalMessageSequence, RequestAbort

from kelvinlab.devices.ambient import Ambient
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.pulse.bank import Bank, Permit
from kelvinlab.devices.pulse.digitizer import Digitizer
from kelvinlab.devices.pulse.shot_chamber import ShotChamber
from kelvinlab.errors import DeviceError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages

_MOST_INTERRUPTIONS = 2  # a refused pause interrupts once as itself, and once as an abort


class _Discharge:
    """Remembers how far a discharge has got, so that `clean_up` knows what is left to do."""

    def __init__(self, lab: Lab, also: Sequence[Instrument]) -> None:
        self._lab = lab
        self._bank = lab.device("bank", Bank)
        self._digitizer = lab.device("digitizer", Digitizer)
        self._chamber = lab.device("shot_chamber", ShotChamber)
        self._also = also
        self._earlier_discharges = self._bank.discharges
        self._is_recorded = False
        self.readings: dict[str, Any] | None = None

    def shoot(self, volts: float, claim: Callable[[], None] | None) -> Messages:
        reply = yield from bps.abs_set(self._digitizer, "armed", wait=True)
        if reply is not None:  # a dry run gets no permit
            self._bank.permit(Permit(self._objection, claim))
        yield from bps.mv(self._bank, volts)
        yield from bps.trigger(self._bank, wait=True)
        yield from self._record()

    def clean_up(self) -> Messages:
        """However `shoot` ends. A wire cannot be shot again, so any traces are saved."""
        self._bank.permit(None)
        for _ in range(_MOST_INTERRUPTIONS):
            has_fired = self._bank.discharges > self._earlier_discharges
            if has_fired and not self._is_recorded:
                with suppress(RequestAbort):
                    yield from self._record_anew()
        yield from bps.mv(self._bank, 0)

    def _objection(self) -> str | None:
        """Why the bank must not be charged or fired now, if there is a reason."""
        for device in self._lab.devices.values():
            hazard = device.hazard() if isinstance(device, Ambient) else None
            if hazard:
                return hazard
        return self._chamber.objection() or self._digitizer.objection()

    def _record(self) -> Messages:
        devices = [self._digitizer, self._bank.fired_at, self._chamber, *self._also]
        try:
            self.readings = yield from bps.trigger_and_read(devices)
        except FailedStatus:
            misfire = self._bank.misfire()
            if not misfire:
                raise
            self._is_recorded = True  # there is nothing to save
            raise DeviceError(misfire) from None
        self._is_recorded = True

    def _record_anew(self) -> Messages:
        with suppress(IllegalMessageSequence):
            yield from bps.drop()  # an event that was left half made, if there is one
        yield from self._record()


def discharge(
    lab: Lab, volts: float, *, claim: Callable[[], None] | None, also: Sequence[Instrument] = ()
) -> Messages:
    """Arm, charge, fire, read and dump. From here on the run cannot be resumed: a pause aborts it.

    `claim` is called just before firing, and without one this is a trial. The devices in `also`
    are read with the traces. Returns the values that were read, or None in a dry run.
    """
    steps = _Discharge(lab, also)
    yield from bps.clear_checkpoint()
    yield from bpp.finalize_wrapper(steps.shoot(volts, claim), steps.clean_up)
    if not steps.readings:
        return None
    return {key: reading["value"] for key, reading in steps.readings.items()}
