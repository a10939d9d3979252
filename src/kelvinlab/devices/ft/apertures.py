"""The apertures with which the spectrometer's linearity is measured."""

from kelvinlab.devices.motion import Selector


class Apertures(Selector):
    """Two openings side by side in the spectrometer's beam."""

    positions = ("both", "a", "b", "closed")
