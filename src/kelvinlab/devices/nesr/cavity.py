"""The cavity blackbody, from which the sphere takes its radiance (Huang 2023, Table 1)."""

from kelvinlab.devices.thermostat import Blackbody, BlackbodyConfig
from kelvinlab.settings.quantity import Fraction


class CavityConfig(BlackbodyConfig):
    """With no `emissivity`, it is taken as black."""

    emissivity: Fraction | None = None


class Cavity(Blackbody):
    """What it does not emit, it reflects of the calibration chamber."""

    Config = CavityConfig
    config: CavityConfig
