"""What stands for a device of ophyd or ophyd-async that is used as it is, until that is made."""

from typing import NoReturn, Self

from pydantic import PositiveFloat

from kelvinlab.devices.instrument import Instrument
from kelvinlab.errors import InputError
from kelvinlab.settings.model import Model


class AsItIsConfig(Model):
    """`timeout_s` is how long it may take to connect."""

    timeout_s: PositiveFloat = 10.0


class Unconnected(Instrument):
    """Making the real one may open a connection, so a plan's parameters are checked with this."""

    Config = AsItIsConfig
    config: AsItIsConfig

    def set(self, value: object) -> NoReturn:
        raise InputError(f"{self.name} is not connected until the lab has started")

    def __getattr__(self, name: str) -> Self:
        """It stands for each of its signals too."""
        if name.startswith("_") or "config" not in vars(self):
            raise AttributeError(name)
        return self
