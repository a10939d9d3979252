"""What a device asks of its back end, read from the `Protocol` that it declares for that."""

import inspect
from collections.abc import Callable, Mapping

from kelvinlab.devices.instrument import Instrument


def _protocol_of(device: type[Instrument]) -> object:
    for base in device.__mro__:
        if "backend" in inspect.get_annotations(base):
            return inspect.get_annotations(base, eval_str=True)["backend"]
    return None


def _methods_of(device: type[Instrument]) -> dict[str, Callable[..., object]]:
    methods: dict[str, Callable[..., object]] = {}
    for base in getattr(_protocol_of(device), "__mro__", ()):
        for name, member in vars(base).items():
            if inspect.isfunction(member) and not name.startswith("_"):
                methods.setdefault(name, member)
    return methods


def required_methods(device: type[Instrument], keys: Mapping[str, object]) -> list[str]:
    """Those that a driver must have, for a device with these keys in lab.toml."""
    unused = device.unused_methods(keys)
    return [name for name in _methods_of(device) if name not in unused]


def commands_of(device: type[Instrument]) -> list[str]:
    """Those that act, and return nothing."""
    return [
        name
        for name, method in _methods_of(device).items()
        if inspect.signature(method).return_annotation in (None, "None")
    ]
