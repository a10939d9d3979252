"""What a data file holds, whatever its format."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError, unknown_name

MAX_BINARY_BYTES = 2**32

Kind = Literal["column", "waveform", "spectrum", "interferogram", "frames"]


@dataclass(frozen=True)
class Channel:
    """One signal. Its last dimension lies along its axis: evenly from `start` by `step`, or else at `places`."""

    name: str
    kind: Kind
    values: Array
    unit: str = ""
    start: float | None = None
    step: float | None = None
    places: Array | None = None
    axis_unit: str = ""
    is_aside: bool = (
        False  # a background or a phase beside the sample's own data, used only when it is named
    )

    @classmethod
    def between(
        cls,
        name: str,
        kind: Kind,
        values: Array,
        unit: str,
        first: float,
        last: float,
        axis_unit: str,
    ) -> "Channel":
        return cls(
            name,
            kind,
            values,
            unit,
            first,
            (last - first) / max(values.shape[-1] - 1, 1),
            axis_unit=axis_unit,
        )

    @property
    def axis(self) -> Array | None:
        if self.places is not None or self.step is None:
            return self.places
        return (self.start or 0.0) + self.step * np.arange(self.values.shape[-1])

    def to_json(self) -> dict[str, Any]:
        finite = (
            self.values if np.isfinite(self.values).all() else self.values[np.isfinite(self.values)]
        )
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (None, None)
        start = self.start
        step = self.step
        if self.places is not None and len(self.places) > 1:
            start = float(self.places[0])
            step = (float(self.places[-1]) - start) / (len(self.places) - 1)
        described = {
            "name": self.name,
            "kind": self.kind,
            "unit": self.unit,
            "shape": list(self.values.shape),
        }
        return described | {
            "min": low,
            "max": high,
            "start": start,
            "step": step,
            "axis_unit": self.axis_unit,
        }


@dataclass(frozen=True)
class Contents:
    """`facts` are what the header tells: `laser_per_cm`, `housing_K`, `full_scale`."""

    path: Path
    format: str
    channels: list[Channel]
    facts: dict[str, float] = field(default_factory=dict)

    def channel(self, name: str) -> Channel:
        found = [
            channel
            for channel in self.channels
            if channel.name.casefold() == name.strip().casefold()
        ]
        if len(found) != 1:
            cause = (
                f"two channels are named {name!r}"
                if found
                else unknown_name("channel", name, self.names)
            )
            raise InputError(f"{self.path}: {cause}")
        return found[0]

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def is_plain_arrays(self) -> bool:
        """Whether nothing but their names tells what its channels are."""
        return all(
            channel.kind in ("column", "frames") and channel.axis is None
            for channel in self.channels
        )

    def of_kind(self, kind: Kind) -> list[Channel]:
        return [
            channel for channel in self.channels if channel.kind == kind and not channel.is_aside
        ]


def header_text(raw: bytes, start: int, size: int) -> str:
    return raw[start : start + size].partition(b"\0")[0].decode("latin-1").strip()


def shortest(single: float) -> float:
    """The decimal number that a value in single precision stands for."""
    return float(str(np.float32(single)))
