"""What the plans that pass current through a wire share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
from bluesky.utils import FailedStatus, IllegalMessageSequence, RequestAbort
from pydantic import Field

from kelvinlab.devices.ambient import Ambient
from kelvinlab.devices.pulse.bank import Permit
from kelvinlab.errors import DeviceError, InputError, unknown_name
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import settle
from kelvinlab.settings.model import parse
from kelvinlab.settings.pulse import Pyrometer, Specimen
from kelvinlab.settings.quantity import Quantity

WireName = Annotated[
    str, Field(description="the kind of wire, from the shot chamber's wires in lab.toml")
]
Consent = Annotated[
    bool, Field(description="the operator's word that the room is clear; a real lab needs it")
]


def stated_pyrometer(lab: Lab) -> Pyrometer:
    return Pyrometer(
        **{key: value for key, value in lab.configs["pyrometer"] if key in Pyrometer.model_fields}
    )


class WireRig:
    """The chamber, with one wire mounted in it."""

    def __init__(self, lab: Lab, wire: str, consent: bool, **measured: Any) -> None:
        """`measured` holds what is known of this very specimen, over what the lab states of its kind."""
        (self.chamber,), self.lab, self.wire = lab.need("shot_chamber"), lab, wire
        wires = lab.configs["shot_chamber"].wires
        if wire not in wires:
            raise InputError(unknown_name("wire", wire, wires))
        if not (consent or lab.is_virtual):
            raise InputError(
                "this passes a dangerous current through a real wire; once the room is clear, set consent=true"
            )
        self.charge_V = wires[wire].charge_V
        stated: dict[str, Any] = {
            key: value for key, value in wires[wire] if key in Specimen.model_fields
        } | {"name": wire}
        for key in (
            "molar_mass_kg_per_mol",
            "density_kg_per_m3",
        ):  # the metal's, and so common to its specimens
            stated[key] = stated[key].from_lab(f"wires.{wire}.{key}")
        if expansion := stated["expansion"]:
            stated["expansion"] = expansion.model_copy(
                update={"source": expansion.source or f"lab.toml wires.{wire}.expansion"}
            )
        for key, value in ((key, value) for key, value in measured.items() if value is not None):
            stated[key] = (
                Quantity(value=value, u=stated[key].u)
                if isinstance(value, float) and stated[key]
                else value
            )
        self.specimen = parse(Specimen, stated, wire)

    def under_argon(self) -> Messages:
        yield from bps.checkpoint()
        yield from bps.abs_set(
            self.chamber, "vacuum", holding=(self.wire, self.specimen), wait=True
        )
        yield from settle(self.chamber, "argon")

    def objection(self) -> str | None:
        """Why the bank must not be charged or fired now, if there is a reason."""
        hazards = (
            device.hazard() for device in self.lab.devices.values() if isinstance(device, Ambient)
        )
        return (
            next(filter(None, hazards), None)
            or self.chamber.objection()
            or self.lab.devices["digitizer"].objection()
        )

    def discharge(self, volts: float, claim: Callable[[], None] | None, also: Any = ()) -> Messages:
        """Arm, charge, fire, read and dump. From here on the run cannot be resumed: a pause aborts it.

        Returns the readings, or None in a dry run.
        """
        bank, digitizer = self.lab.need("bank", "digitizer")
        earlier, readings = bank.discharges, []

        def record() -> Messages:
            try:
                readings.append(
                    (
                        yield from bps.trigger_and_read(
                            [digitizer, bank.fired_at, self.chamber, *also]
                        )
                    )
                )
            except FailedStatus:
                if misfire := bank.misfire():
                    readings.append(None)  # there is nothing to save
                    raise DeviceError(misfire) from None
                raise

        def shoot() -> Messages:
            if (
                yield from bps.abs_set(digitizer, "armed", wait=True)
            ) is not None:  # a dry run gets no permit
                bank.permit(Permit(self.objection, claim))
            yield from bps.mv(bank, volts)
            yield from bps.trigger(bank, wait=True)
            yield from record()

        def afterwards() -> Messages:
            bank.permit(None)
            for _ in range(
                2
            ):  # a refused pause interrupts twice: once as itself, and once as an abort
                if (
                    bank.discharges > earlier and not readings
                ):  # a wire cannot be shot again, so its traces are saved
                    with suppress(RequestAbort):
                        with suppress(IllegalMessageSequence):
                            yield from bps.drop()
                        yield from record()
            yield from bps.mv(bank, 0)

        yield from bps.clear_checkpoint()
        yield from bpp.finalize_wrapper(shoot(), afterwards)
        return (
            {key: reading["value"] for key, reading in readings[0].items()} if readings[0] else None
        )
