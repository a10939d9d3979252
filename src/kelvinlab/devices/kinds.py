"""The general devices that a laboratory lists under names of its own, each with a `kind`.

Each is a shared device with fewer required keys, and with its main reading under its own name.
"""

from typing import Annotated

from ophyd import Component
from pydantic import Field, field_validator

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.ambient import AmbientConfig, Interlock
from kelvinlab.devices.clock import Clock
from kelvinlab.devices.imager import FrameCamera, FrameCameraConfig
from kelvinlab.devices.meter import Meter, MeterConfig
from kelvinlab.devices.motion import Selector, SelectorConfig, Stage, StageConfig
from kelvinlab.devices.signals import SetPoint
from kelvinlab.devices.spectrometer import Spectrometer, SpectrometerConfig
from kelvinlab.devices.supply import Supply, SupplyConfig
from kelvinlab.devices.thermostat import Thermostat, ThermostatConfig
from kelvinlab.settings.model import OneOrMore
from kelvinlab.settings.shared import Range


class GeneralMeterConfig(MeterConfig):
    """With several `channels`, a reading is an array of that many numbers."""

    units: str = ""
    channels: Annotated[int, Field(ge=1, le=2**22)] = 1


class GeneralMeter(Meter):
    """Anything that gives a number, or several at once."""

    Config = GeneralMeterConfig
    config: GeneralMeterConfig

    def __init__(self, config: GeneralMeterConfig, clock: Clock, *, name: str) -> None:
        self.channels = config.channels
        super().__init__(config, clock, name=name)


class GeneralThermostat(Thermostat):
    """Its set point is recorded as NAME_setpoint."""

    def __init__(self, config: ThermostatConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.temperature.name = self.name


class GeneralStageConfig(StageConfig):
    """Only its limits must be stated."""

    units: str = ""


class GeneralStage(Stage):
    """Anything that is set along a scale, and is safe wherever it stands."""

    Config = GeneralStageConfig
    config: GeneralStageConfig


class GeneralSupplyConfig(SupplyConfig):
    """Only its `max` must be stated."""

    units: str = "A"
    min: float = 0.0


class GeneralSupply(Supply):
    """Anything that is set along a scale, and is safe at 0."""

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
    """It reads where its driver says it is, else where it was last set, else "unknown"."""

    Config = GeneralSelectorConfig
    config: GeneralSelectorConfig

    selection = Component(SetPoint, value="", kind="hinted")

    def __init__(self, config: GeneralSelectorConfig, clock: Clock, *, name: str) -> None:
        self.positions = tuple(config.positions)
        super().__init__(config, clock, name=name)
        self.setpoint.kind = "omitted"
        self.selection.name = name
        self.selection.source = self._selection
        self._last_selected = "unknown"

    def _select(self, position: str) -> None:
        super()._select(position)
        self._last_selected = position

    def _selection(self) -> str:
        found = self._if_offered("read_selection")
        return self._last_selected if found is None else str(found)


class GeneralInterlock(Interlock):
    """It reads true while it is closed."""

    def __init__(self, config: AmbientConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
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

    def __init__(self, config: GeneralSpectrometerConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        signal = self.interferogram if self.config.sample_spacing_cm else self.spectrum
        signal.name = self.name
        signal.units = self.config.units or signal.units
        self.wavenumber.name = f"{self.name}_axis"
        self.wavenumber.units = self.config.axis_units

    def _checked(self, scan: object, method: str) -> Array:
        """As floats, since a stream keeps one type, and a driver may not."""
        return super()._checked(scan, method).astype(float)


class GeneralCamera(FrameCamera):
    """The temperature of its housing is recorded as NAME_housing."""

    optional_methods = ("housing_K",)

    def __init__(self, config: FrameCameraConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        self.frame.name = self.name
