"""Anything held at a temperature, and the blackbody."""

from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, Self

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import Value
from kelvinlab.settings.model import Model
from kelvinlab.settings.quantity import Quantity


class Controller(Protocol):
    def set_point(self, kelvin: float) -> None: ...

    def temperature_K(self) -> float: ...


class ThermostatConfig(Model):
    min_K: PositiveFloat
    max_K: PositiveFloat
    standby_K: PositiveFloat
    band_K: PositiveFloat = 0.05
    dwell_s: NonNegativeFloat = 300.0
    timeout_s: PositiveFloat = 7200.0
    poll_s: PositiveFloat = 10.0

    @model_validator(mode="after")
    def _standby_in_range(self) -> Self:
        if not self.min_K <= self.standby_K <= self.max_K:
            raise ValueError("standby_K must lie between min_K and max_K")
        return self


class Thermostat(Instrument):
    """`set` finishes once the temperature has stayed within its band for the dwell time."""

    Config: ClassVar[type[ThermostatConfig]] = ThermostatConfig
    backend: Controller

    temperature = Component(Value, units="K", kind="hinted")
    setpoint = Component(Value, units="K")
    band = Component(Value, units="K", kind="config")
    dwell = Component(Value, units="s", kind="config")
    user_offset = Component(Value, units="K", kind="omitted")  # always 0; %wa asks every positioner for one

    precision = 3
    egu = "K"

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.temperature.source = lambda: self.backend.temperature_K()
        self.setpoint.put(self.config.standby_K)
        self.band.put(self.config.band_K)
        self.dwell.put(self.config.dwell_s)

    @property
    def position(self) -> float:
        return self.temperature.get()

    @property
    def limits(self) -> tuple[float, float]:
        return self.config.min_K, self.config.max_K

    def check_value(self, kelvin: float) -> None:
        self.require_within(kelvin, *self.limits, "K")

    def set(self, kelvin: float) -> StatusBase:
        self.check_value(kelvin)
        return self.perform(self._settle(float(kelvin)))

    def _command(self, kelvin: float) -> None:
        self.backend.set_point(kelvin)
        self.setpoint.put(kelvin)

    def _settle(self, kelvin: float) -> Iterator[float]:
        self._command(kelvin)
        left_band = self.clock.now()

        def has_dwelt() -> bool:
            nonlocal left_band
            if not (inside := abs(self.position - kelvin) <= self.band.get()):
                left_band = self.clock.now()
            return inside and self.clock.now() - left_band >= self.dwell.get() - 1e-3

        yield from self.until(
            has_dwelt,
            lambda: f"did not settle within {self.band.get():g} K of {kelvin:g} K; it reads {self.position:.2f} K",
        )

    def make_safe(self) -> None:
        self._command(self.config.standby_K)


class BlackbodyConfig(ThermostatConfig):
    """The thermometer's errors are what it reads too high; the first is common to all temperatures."""

    thermometer_error_K: Quantity | None = None
    reading_error_K: Quantity | None = None


class Blackbody(Thermostat):
    Config = BlackbodyConfig


class VacuumController(Controller, Protocol):
    def evacuate(self) -> None: ...

    def pressure_Pa(self) -> float: ...


class ChamberConfig(ThermostatConfig):
    vacuum_Pa: PositiveFloat = 1e-3


class Chamber(Thermostat):
    """It is pumped down before its temperature changes, so that no frost forms, and is left under vacuum."""

    Config = ChamberConfig
    backend: VacuumController

    pressure = Component(Value, units="Pa")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.pressure.source = lambda: self.backend.pressure_Pa()

    def _settle(self, kelvin: float) -> Iterator[float]:
        self.backend.evacuate()
        yield from self.until(
            lambda: self.pressure.get() <= self.config.vacuum_Pa,
            lambda: f"did not reach {self.config.vacuum_Pa:g} Pa; it is at {self.pressure.get():.2g} Pa",
        )
        yield from super()._settle(kelvin)
