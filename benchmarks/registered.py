"""All that kelvinlab's own families register, for the tests and studies that walk through it."""

from kelvinlab.experiments.registry import Registry

REGISTRY = Registry(outside=False)
EXPERIMENTS = REGISTRY.runnable()
ROLES = REGISTRY.simulated_roles()
TROUBLES = REGISTRY.troubles()

_CERTIFICATE = REGISTRY.experiment_of({"experiment": "certificate", "settings": {}})
EVERY_KIND = REGISTRY.experiments() | {"certificate": _CERTIFICATE}
RECORDS = {name: kind.record for name, kind in EVERY_KIND.items() if kind.record}

analysis_of = REGISTRY.analysis_of
figures_of = REGISTRY.figures_of
lookup = REGISTRY.lookup
