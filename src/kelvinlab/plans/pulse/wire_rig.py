"""What the plans that pass current through a wire share."""

from collections.abc import Mapping
from typing import Annotated

import bluesky.plan_stubs as bps
from pydantic import Field

from kelvinlab.devices.pulse.shot_chamber import ShotChamber, StockedWire
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.pulse.instruments import keys_for
from kelvinlab.plans.steps import settle
from kelvinlab.settings.model import parse
from kelvinlab.settings.pulse import Specimen
from kelvinlab.settings.quantity import Quantity

WireName = Annotated[
    str, Field(description="the kind of wire, from the shot chamber's wires in lab.toml")
]
Consent = Annotated[
    bool, Field(description="the operator's word that the room is clear; a real lab needs it")
]


def _specimen(
    name: str, kind: StockedWire, measured: Mapping[str, Quantity | float | None]
) -> Specimen:
    stated = keys_for(Specimen, kind)
    stated["name"] = name
    # These are the metal's, so all its specimens share their errors.
    for key in ("molar_mass_kg_per_mol", "density_kg_per_m3"):
        stated[key] = stated[key].from_lab(f"wires.{name}.{key}")
    if kind.expansion:
        source = kind.expansion.source or f"lab.toml wires.{name}.expansion"
        stated["expansion"] = kind.expansion.model_copy(update={"source": source})

    for key, value in measured.items():
        if isinstance(value, float) and stated[key]:  # a bare number keeps the uncertainty
            stated[key] = Quantity(value=value, u=stated[key].u)
        elif value is not None:
            stated[key] = value
    return parse(Specimen, stated, name)


class WireRig:
    """The chamber, with one wire mounted in it.

    `measured` holds what is known of this very specimen, over what the lab states of its kind.
    """

    def __init__(
        self, lab: Lab, wire: str, consent: bool, **measured: Quantity | float | None
    ) -> None:
        self.chamber = lab.device("shot_chamber", ShotChamber)
        wires = self.chamber.config.wires
        if wire not in wires:
            raise InputError(unknown_name("wire", wire, wires))
        if not (consent or lab.is_virtual):
            raise InputError(
                "this passes a dangerous current through a real wire; "
                "once the room is clear, set consent=true"
            )
        self.wire = wire
        self.charge_V = wires[wire].charge_V
        self.specimen = _specimen(wire, wires[wire], measured)

    def under_argon(self) -> Messages:
        """Evacuate the chamber, and then fill it."""
        mounted = (self.wire, self.specimen)
        yield from bps.checkpoint()
        yield from bps.abs_set(self.chamber, "vacuum", holding=mounted, wait=True)
        yield from settle(self.chamber, "argon")
