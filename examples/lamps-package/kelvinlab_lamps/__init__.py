"""The manifest of a bench for standard lamps. Every command reads it, so it imports little."""

from kelvinlab import Calibrated, Family, Later

FAMILY = Family(
    "lamps",
    experiments=Later("kelvinlab_lamps.intensity:EXPERIMENTS", ["lamp-intensity"]),
    roles=Later("kelvinlab_lamps.bench:ROLES", ["standard_lamp", "photometer"]),
    calibrated={"responsivity_A_per_lx": Calibrated("A/lx", low=1e-12, high=1e-3)},
    troubles=Later("kelvinlab_lamps.bench:TROUBLES"),
)
