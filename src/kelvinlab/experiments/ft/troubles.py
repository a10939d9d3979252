"""What can be done to this family's simulated bench."""

from kelvinlab.devices.sim.ft import rarer_troubles, troubles

TROUBLES = troubles.TROUBLES | rarer_troubles.RARER
