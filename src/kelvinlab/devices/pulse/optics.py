"""The optical instruments of pulse heating: each is a meter, a stage or a selector with its own constants."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.devices.meter import Meter, MeterConfig
from kelvinlab.devices.motion import Selector, Stage, StageConfig
from kelvinlab.devices.supply import Supply, SupplyConfig
from kelvinlab.settings import pulse
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.pulse import BoundedNumber


class PyrometerConfig(MeterConfig, pulse.Pyrometer):
    units: str = "V"
    full_scale_V: PositiveFloat = 10.0
    responsivity_slope_per_nm: float = 0.0


class Pyrometer(Meter):
    """Reads its low gain and its high gain."""

    Config = PyrometerConfig
    channels = 2


class PolarimeterConfig(MeterConfig, pulse.Polarimeter):
    units: str = "V"


class Polarimeter(Meter):
    """Reads its four detectors, and then the reference detector."""

    Config = PolarimeterConfig
    channels = 5


class LampConfig(SupplyConfig):
    """`certificate` pairs currents in A with radiance temperatures in K. `settle_s` is its warm-up."""

    ramp_per_s: PositiveFloat | None = 2.0
    settle_s: NonNegativeFloat = 30.0
    certificate: Annotated[pulse.Pairs, Field(min_length=3)]
    temperature_error_K: Quantity | None = None
    alignment_relative_u: BoundedNumber | None = None


class Lamp(Supply):
    Config = LampConfig
    by_hand = "turn its current down slowly, and switch the supply off"


class MonochromatorConfig(StageConfig):
    wavelength_error_nm: Quantity | None = None


class Monochromator(Stage):
    Config = MonochromatorConfig


class CoilConfig(StageConfig):
    coil_deg: Quantity | None = None


class Coil(Stage):
    Config = CoilConfig


class PyrometerView(Selector):
    positions = ("specimen", "lamp", "monochromator", "dark")


class PolarimeterPath(Selector):
    positions = ("specimen", "straight", "prism")


class RetarderSlide(Selector):
    positions = ("out", "in")


class Filters(Selector):
    positions = ("clear", "light", "dark")
