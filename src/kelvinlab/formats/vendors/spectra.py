"""What the readers of spectra share."""

import re
from dataclasses import replace

import numpy as np

from kelvinlab.formats.contents import Channel

_AXES = {
    "cm⁻¹ of Raman shift": r"raman",
    "cm⁻¹": r"1/cm|cm ?\^?\{?-1|wavenumber",
    "µm": r"micromet|micron|\b[uµμ]m\b",
    "nm": r"nanomet|\bnm\b",
    "Å": r"angstrom",
}


def axis_unit_in(label: str) -> str:
    """The spectral unit that an axis's label names, or else the label."""
    named = (unit for unit, words in _AXES.items() if re.search(words, label, re.IGNORECASE))
    return next(named, label.strip())


def numbered(channels: list[Channel]) -> list[Channel]:
    """With a number after each name, if there are several."""
    if len(channels) == 1:
        return channels
    return [replace(one, name=f"{one.name}{number}") for number, one in enumerate(channels, 1)]


def as_series(spectra: list[Channel]) -> list[Channel]:
    """One channel with a row a spectrum if they share their axis, and otherwise a channel each."""
    first, *others = spectra
    axis = first.axis
    if others and all(np.array_equal(np.asarray(one.axis), np.asarray(axis)) for one in others):
        return [replace(first, values=np.stack([one.values for one in spectra]))]
    return numbered(spectra)
