"""The settings of `thermogram`."""

from typing import Self

from pydantic import model_validator

from kelvinlab.settings.camera import CameraSettings
from kelvinlab.settings.quantity import Fraction, Positive


class ThermogramSettings(CameraSettings):
    target_emissivity: Fraction | None = None
    reflected_K: Positive | None = None

    @model_validator(mode="after")
    def _says_what_is_reflected(self) -> Self:
        if self.target_emissivity and self.target_emissivity.value < 1 and not self.reflected_K:
            raise ValueError(
                "a target_emissivity below 1 needs reflected_K, the temperature of what the target reflects"
            )
        return self
