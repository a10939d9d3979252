"""What the plans of this family share: parameters, and the constants that lab.toml states."""

from typing import Annotated, Any

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.camera.target import Target
from kelvinlab.devices.camera.instruments import Camera
from kelvinlab.settings.model import Model

FrameCount = Annotated[int, Field(ge=1, description="frames in each view")]
Low = Annotated[PositiveFloat, Field(description="the blackbody's low temperature")]
High = Annotated[PositiveFloat, Field(description="the blackbody's high temperature")]


def constants_of(config: Model, part: type[Model]) -> dict[str, Any]:
    """Those of a device's keys that are in this part of an analysis's settings."""
    return {key: getattr(config, key) for key in part.model_fields}


def require_in_frame(camera: Camera, region: list[int] | None) -> None:
    """Refuse a region that reaches beyond the camera's frame."""
    if region:
        Target.given((camera.config.rows, camera.config.columns), region)
