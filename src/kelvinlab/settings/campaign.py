"""The settings of a mean of runs."""

from typing import Annotated

from pydantic import Field

from kelvinlab.analysis.campaign.polynomials import HIGHEST_DEGREE
from kelvinlab.settings.shared import Settings

_Degree = Annotated[int, Field(ge=0, le=HIGHEST_DEGREE)]


class CampaignSettings(Settings):
    """`degree.GROUP.PROPERTY` fixes the degree of the polynomial that is fitted to that table."""

    degree: dict[str, dict[str, _Degree]] = Field(default_factory=dict)
