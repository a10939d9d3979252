"""For a family's own classes of device, and their plans (docs/reference/plugin-parts.md)."""

from kelvinlab.devices.clock import Clock
from kelvinlab.devices.meter import MeterConfig
from kelvinlab.devices.motion import SelectorConfig, StageConfig
from kelvinlab.devices.shutter import Shutter
from kelvinlab.devices.signals import TypedSignal, a_reading
from kelvinlab.devices.thermostat import ThermostatConfig
from kelvinlab.errors import DeviceError, Overload
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import require_reply

__all__ = [
    "Clock",
    "DeviceError",
    "Messages",
    "MeterConfig",
    "Overload",
    "Retakes",
    "SelectorConfig",
    "Shutter",
    "StageConfig",
    "ThermostatConfig",
    "TypedSignal",
    "a_reading",
    "require_reply",
]
