"""The meters, stages and selectors of pulse heating, each with its own constants."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.devices.meter import Meter, MeterConfig
from kelvinlab.devices.motion import Selector, Stage, StageConfig
from kelvinlab.devices.supply import Supply, SupplyConfig
from kelvinlab.settings.pulse import Pairs, PolarimeterConstants, PyrometerConstants
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.ranges.pulse import BoundedNumber


class PyrometerConfig(MeterConfig, PyrometerConstants):
    """`responsivity_slope_per_nm` is that of its diode, relative to the peak of its band."""

    units: str = "V"
    full_scale_V: PositiveFloat = 10.0
    responsivity_slope_per_nm: float = 0.0


class Pyrometer(Meter):
    """Reads its low gain and its high gain."""

    Config = PyrometerConfig
    config: PyrometerConfig
    channels = 2


class PolarimeterConfig(MeterConfig, PolarimeterConstants):
    units: str = "V"


class Polarimeter(Meter):
    """Reads its four detectors, and then the reference detector."""

    Config = PolarimeterConfig
    config: PolarimeterConfig
    channels = 5


class LampConfig(SupplyConfig):
    """`certificate` pairs currents in A with radiance temperatures in K.

    `settle_s` is its warm-up.
    """

    ramp_per_s: PositiveFloat | None = 2.0
    settle_s: NonNegativeFloat = 30.0
    certificate: Annotated[Pairs, Field(min_length=3)]
    temperature_error_K: Quantity | None = None
    alignment_relative_u: BoundedNumber | None = None


class Lamp(Supply):
    """The tungsten lamp that the pyrometer is calibrated against."""

    Config = LampConfig
    config: LampConfig
    by_hand = "turn its current down slowly, and switch the supply off"


class MonochromatorConfig(StageConfig):
    wavelength_error_nm: Quantity | None = None


class Monochromator(Stage):
    """Its position is a wavelength."""

    Config = MonochromatorConfig
    config: MonochromatorConfig


class CoilConfig(StageConfig):
    coil_deg: Quantity | None = None


class Coil(Stage):
    """Turned to its `coil_deg`, it cancels the inductive voltage in the probes' loop."""

    Config = CoilConfig
    config: CoilConfig


class PyrometerView(Selector):
    """What the pyrometer looks at."""

    positions = ("specimen", "lamp", "monochromator", "dark")


class PolarimeterPath(Selector):
    """How the laser's beam reaches the polarimeter."""

    positions = ("specimen", "straight", "prism")


class RetarderSlide(Selector):
    """Puts the quarter-wave retarder behind the polarizer."""

    positions = ("out", "in")


class Filters(Selector):
    """Neutral filters in the laser's beam."""

    positions = ("clear", "light", "dark")
