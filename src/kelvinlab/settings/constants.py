"""A device's own constants, as lab.toml states them under `constants`."""

from kelvinlab.settings.quantity import Quantity


class Constant(Quantity):
    """A number, or a value with its standard uncertainty. A calibration in force replaces it."""

    unit: str = ""
