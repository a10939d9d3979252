"""Troubles that a simulated bench can be given, and that no analysis assumes (docs/checks.md)."""

from kelvinlab.devices.sim.troubles import camera, ft, nesr, pulse, rarer, sdwt
from kelvinlab.devices.sim.troubles.trouble import TROUBLES

__all__ = ["TROUBLES", "camera", "ft", "nesr", "pulse", "rarer", "sdwt"]
