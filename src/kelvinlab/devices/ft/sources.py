"""What the spectrometer can look at, and the mirror that chooses between them."""

from typing import Self

from pydantic import model_validator

from kelvinlab.devices.motion import Selector
from kelvinlab.devices.thermostat import Blackbody, BlackbodyConfig
from kelvinlab.settings.ft.emissivity import SpectralEmissivity
from kelvinlab.settings.quantity import Fraction, Positive


class EmitterConfig(BlackbodyConfig):
    """`surroundings_K` is the temperature of what it reflects, if it is not black."""

    emissivity: Fraction | None = None
    spectral_emissivity: SpectralEmissivity | None = None
    surroundings_K: Positive | None = None

    @model_validator(mode="after")
    def _one_emissivity(self) -> Self:
        if self.emissivity and self.spectral_emissivity:
            raise ValueError("give only one of emissivity and spectral_emissivity")
        return self


class ReferenceBlackbody(Blackbody):
    """The source of both references."""

    Config = EmitterConfig
    config: EmitterConfig


class SampleSourceConfig(EmitterConfig):
    """`peak_emissivity` serves if neither of the other two is given."""

    peak_emissivity: Fraction | None = None


class SampleSource(Blackbody):
    """A heated sample or another furnace, whose thermometer is only compared with the result."""

    Config = SampleSourceConfig
    config: SampleSourceConfig


class ViewMirror(Selector):
    """Turns the spectrometer's view to one source or the other."""

    positions = ("blackbody", "sample_source")
