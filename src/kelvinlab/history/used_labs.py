"""The labs that this process has measured in, whose plug-ins can draw their results."""

from pathlib import Path

from kelvinlab.experiments.registry import Registry

_REGISTRIES: dict[Path | None, Registry] = {}


def note_use_of(registry: Registry) -> None:
    """It becomes the newest."""
    _REGISTRIES.pop(registry.lab, None)
    _REGISTRIES[registry.lab] = registry


def registry_that_knows(experiment: str) -> Registry | None:
    """The newest that has this experiment."""
    return next((one for one in reversed(_REGISTRIES.values()) if one.find(experiment)), None)
