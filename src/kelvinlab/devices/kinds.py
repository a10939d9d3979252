"""The general devices that a laboratory lists under names of its own, each with a `kind`.

Each is a shared device with fewer required keys, and with its main reading under its own name.
"""

from typing import Annotated, Any

from pydantic import Field, field_validator

from kelvinlab.devices.ambient import Interlock
from kelvinlab.devices.imager import FrameCamera
from kelvinlab.devices.meter import Meter, MeterConfig
from kelvinlab.devices.motion import Selector, SelectorConfig, Stage, StageConfig
from kelvinlab.devices.spectrometer import Spectrometer, SpectrometerConfig
from kelvinlab.devices.supply import Supply, SupplyConfig
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.settings.model import OneOrMore
from kelvinlab.settings.shared import Range


class GeneralMeterConfig(MeterConfig):
    """With several `channels`, a reading is an array of that many numbers."""

    units: str = ""
    channels: Annotated[int, Field(ge=1, le=2**22)] = 1


class GeneralMeter(Meter):
    Config = GeneralMeterConfig
    config: GeneralMeterConfig

    def __init__(self, config: GeneralMeterConfig, *arguments: Any, **options: Any) -> None:
        self.channels = config.channels
        super().__init__(config, *arguments, **options)


class GeneralThermostat(Thermostat):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.temperature.name = self.name


class GeneralStageConfig(StageConfig):
    units: str = ""


class GeneralStage(Stage):
    Config = GeneralStageConfig
    config: GeneralStageConfig


class GeneralSupplyConfig(SupplyConfig):
    units: str = "A"
    min: float = 0.0


class GeneralSupply(Supply):
    Config = GeneralSupplyConfig
    config: GeneralSupplyConfig


class GeneralSelectorConfig(SelectorConfig):
    """The first of its `positions` is the safe one."""

    positions: OneOrMore[str]

    @field_validator("positions")
    @classmethod
    def _distinct_names(cls, positions: list[str]) -> list[str]:
        names = [position.strip() for position in positions]
        if len(names) < 2 or not all(names):
            raise ValueError('name at least two, with the safe one first, as ["closed", "open"]')
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{name!r} is named twice")
        return names


class GeneralSelector(Selector):
    Config = GeneralSelectorConfig
    config: GeneralSelectorConfig

    def __init__(self, config: GeneralSelectorConfig, *arguments: Any, **options: Any) -> None:
        self.positions = tuple(config.positions)
        super().__init__(config, *arguments, **options)
        self.setpoint.name = self.name


class GeneralInterlock(Interlock):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.closed.name = self.name


class GeneralSpectrometerConfig(SpectrometerConfig):
    """`units` are those of its signal, and `axis_units` those of a spectrum's axis."""

    points: Annotated[int, Field(ge=2, le=2**22)]
    band_per_cm: Range | None = None  # type: ignore[assignment]
    units: str = ""
    axis_units: str = "cm⁻¹"


class GeneralSpectrometer(Spectrometer):
    """A spectrum's axis is recorded as NAME_axis."""

    Config = GeneralSpectrometerConfig
    config: GeneralSpectrometerConfig
    optional_methods = ("start_scan",)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        signal = self.interferogram if self.config.sample_spacing_cm else self.spectrum
        signal.name = self.name
        signal.units = self.config.units or signal.units
        self.wavenumber.name = f"{self.name}_axis"
        self.wavenumber.units = self.config.axis_units


class GeneralCamera(FrameCamera):
    optional_methods = ("housing_K",)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.frame.name = self.name
