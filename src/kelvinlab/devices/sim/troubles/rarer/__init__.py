"""Rarer troubles, thought out from the physics of each bench and without regard to the checks."""

from kelvinlab.devices.sim.troubles.rarer import camera, ft, nesr, pulse, sdwt

__all__ = ["camera", "ft", "nesr", "pulse", "sdwt"]
