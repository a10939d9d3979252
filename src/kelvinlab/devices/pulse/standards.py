"""The sources against which the current's and the voltage's monitors are calibrated."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from kelvinlab.devices.supply import Supply, SupplyConfig
from kelvinlab.settings.quantity import Positive
from kelvinlab.settings.ranges.pulse import BoundedNumber


class StepStandardConfig(SupplyConfig):
    """`standard_factor` is its true output over its reading, from its certificate.

    `turns` is how often its conductor passes through a current monitor. `transfer_relative_u` is
    for how the monitor's response to a later discharge may differ from that to a step.
    """

    standard_factor: Positive | None = None
    turns: Annotated[int, Field(ge=1)] = 1
    transfer_relative_u: BoundedNumber | None = None

    @model_validator(mode="after")
    def _makes_a_step(self) -> Self:
        if self.ramp_per_s:
            raise ValueError("a standard must make a step, so it cannot have a ramp_per_s")
        return self


class StepStandard(Supply):
    """It steps to its level in a few microseconds, and that edge triggers the digitizer."""

    Config = StepStandardConfig
    config: StepStandardConfig
