"""The parameters that the plans of the grating spectroradiometer share."""

from typing import Annotated, Any

from pydantic import Field, PositiveFloat

from kelvinlab.settings.shared import Range

BandNm = Annotated[Range, Field(description="the sweep, [from, to]")]
Points = Annotated[int, Field(ge=12, le=2000, description="wavelengths in a sweep")]
SweepCount = Annotated[int, Field(ge=2, le=100, description="sweeps of each source")]
FurnaceK = Annotated[PositiveFloat, Field(description="the furnace's set point")]

# The paper's band. A default is a tuple, so that nothing can change it; a plan is given a list.
BAND_NM: Any = (730.0, 930.0)
