"""A shutter, which is closed when it is safe."""

from kelvinlab.devices.motion import Selector


class Shutter(Selector):
    """Set it to "open" or "closed"."""

    positions = ("closed", "open")
