"""The sources that `ft-thermometry` looks at: how each is brought into view, and what is known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from kelvinlab.devices.ft.sources import ReferenceBlackbody, SampleSource, ViewMirror
from kelvinlab.devices.instrument import Instrument
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import reading_error, settle
from kelvinlab.settings.ft import FtView
from kelvinlab.settings.quantity import Quantity

SourceChoice = Annotated[
    Literal["blackbody", "sample_source"],
    Field(description="the unknown: the references' own blackbody, or what view_mirror turns to"),
]
_REFERENCES = ("low", "high")


@dataclass(frozen=True)
class Sources:
    """`mirror` is there if the unknown is another source, and `sample` if that can be heated."""

    set_points_K: Mapping[str, float]
    blackbody: ReferenceBlackbody
    mirror: ViewMirror | None = None
    sample: SampleSource | None = None

    @classmethod
    def of(cls, lab: Lab, source: str, set_points_K: Mapping[str, float]) -> Self:
        """Refuses a set point that its source cannot reach."""
        blackbody = lab.device("blackbody", ReferenceBlackbody)
        if source == "blackbody":
            sources = cls(set_points_K, blackbody)
        else:
            if lab.is_virtual:  # the simulated mirror has nothing else to turn to
                lab.need("view_mirror", "sample_source")
            mirror = lab.device("view_mirror", ViewMirror)
            sample = lab.optional("sample_source", SampleSource)
            sources = cls(set_points_K, blackbody, mirror, sample)
        for view, kelvin in set_points_K.items():
            if heater := sources._heater(view):
                heater.check_value(kelvin)
        return sources

    @property
    def devices(self) -> list[Instrument]:
        return [device for device in (self.blackbody, self.sample, self.mirror) if device]

    def _is_separate(self, view: str) -> bool:
        return self.mirror is not None and view not in _REFERENCES

    def _heater(self, view: str) -> ReferenceBlackbody | SampleSource | None:
        return self.sample if self._is_separate(view) else self.blackbody

    def show(self, view: str) -> Messages:
        """Turn to a view's source, and let it settle at its set point."""
        if self.mirror:
            position = "sample_source" if self._is_separate(view) else "blackbody"
            yield from settle(self.mirror, position)
        if heater := self._heater(view):
            yield from settle(heater, self.set_points_K[view])

    def _emissivity(self, view: str) -> dict[str, Any]:
        """What lab.toml states of it, as a view's key."""
        heater = self._heater(view)
        for key in ("spectral_emissivity", "emissivity", "peak_emissivity"):
            if heater and (stated := getattr(heater.config, key, None)):
                return {key: stated}
        return {}

    def _view(self, lab: Lab, name: str, emissivity: Mapping[str, Any]) -> FtView:
        heater = self._heater(name)
        if heater is None:
            return FtView(name=name, **emissivity)
        error_K = reading_error(lab, heater.name, self.set_points_K[name])
        if name in _REFERENCES:
            return FtView(name=name, reading_error_K=error_K, **emissivity)
        return FtView(name=name, contact_error_K=error_K, **emissivity)

    def views(self, lab: Lab, grey_body: bool, peak_emissivity: Quantity | None) -> list[FtView]:
        """What the plan is told of the unknowns' emissivity goes before lab.toml."""
        if grey_body and peak_emissivity:
            raise InputError("give only one of grey_body and peak_emissivity")
        views = []
        for name in self.set_points_K:
            emissivity = self._emissivity(name)
            if name not in _REFERENCES and (grey_body or peak_emissivity):
                emissivity = {"peak_emissivity": peak_emissivity}
            views.append(self._view(lab, name, emissivity))
        return views

    def constants(self) -> dict[str, Any]:
        """The keys of the sources in lab.toml that are settings of the analysis too."""
        constants: dict[str, Any] = {
            "thermometer_error_K": self.blackbody.config.thermometer_error_K,
            "surroundings_K": self.blackbody.config.surroundings_K,
        }
        if self.mirror:
            constants["separate_source"] = True
        if self.sample:
            config = self.sample.config
            constants["source_thermometer_error_K"] = config.thermometer_error_K
            constants["surroundings_K"] = config.surroundings_K or constants["surroundings_K"]
        return constants
