"""A device's own constants, as lab.toml states them under `constants`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import Field

from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Settings


class Constant(Quantity):
    """A number, or a value with its standard uncertainty. A calibration in force replaces it."""

    unit: str = ""


class SettingsWithConstants(Settings):
    """`constants` are by the device's name, and then by their own."""

    constants: dict[str, dict[str, Constant]] = Field(default_factory=dict)
    valid_days: ValidDays = 365.0


@dataclass(frozen=True)
class DeviceFacts:
    """What lab.toml says of a device, for a record of its readings. `units` are by reading."""

    units: Mapping[str, str] = field(default_factory=dict)
    positions: Sequence[str] = ()
    constants: Mapping[str, Constant] = field(default_factory=dict)
