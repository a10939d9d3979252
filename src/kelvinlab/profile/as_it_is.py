"""Devices of ophyd or ophyd-async that lab.toml lists with no kind. Plans get them as they are."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kelvinlab.devices.as_it_is import AsItIsConfig
from kelvinlab.devices.drivers.blocking import Blocking
from kelvinlab.devices.drivers.foreign import await_connection, source_of
from kelvinlab.devices.drivers.recipe import Recipe, is_asynchronous, is_ophyd
from kelvinlab.devices.drivers.users_own import locating
from kelvinlab.profile.driver_loading import WrongDriver, recipe_for, require_sound, target_of
from kelvinlab.profile.lab_file import LabFile, neither_role_nor_kind


@dataclass(frozen=True)
class Connected:
    """`is_ours` if kelvinlab made it from a class, and so may disconnect it."""

    device: Any
    identity: str
    is_ours: bool

    def close(self) -> None:
        """Only ophyd has a way to disconnect."""
        if self.is_ours:
            with suppress(Exception):
                self.device.destroy()


def _require_a_device(kind: type, file: LabFile, name: str) -> None:
    is_readable = hasattr(kind, "read") and hasattr(kind, "describe")
    if not (is_ophyd(kind) or is_readable):
        advice = neither_role_nor_kind(name, file.registry)
        raise WrongDriver(f"{kind.__name__} is not an ophyd device, so: {advice}")


def recipe_of(file: LabFile, name: str) -> Recipe:
    """It imports the device's module, and makes nothing."""
    (connection,) = file.devices[name].connections
    target = target_of(connection.driver, file.folder)
    recipe = recipe_for(target, connection.options).named(name)
    if not recipe.is_function:
        _require_a_device(recipe.kind, file, name)
    return require_sound(recipe)


def connect_as_it_is(file: LabFile, name: str, loop: asyncio.AbstractEventLoop) -> Connected:
    """`loop` is the RunEngine's, in which a device of ophyd-async must be connected."""
    config = file.devices[name].config
    timeout_s = config.timeout_s if isinstance(config, AsItIsConfig) else 0.0
    recipe = recipe_of(file, name)
    with locating():
        device = recipe.make()
    kind = type(device)
    _require_a_device(kind, file, name)
    blocking = device
    if is_asynchronous(kind):
        if not device.name:
            device.set_name(name)
        blocking = Blocking(device, loop, timeout_s)
    if hasattr(blocking, "wait_for_connection"):
        await_connection(blocking, timeout_s)
    identity = kind.__name__
    with suppress(Exception):  # a detector may describe itself only once it is staged
        identity += f" on {source_of(blocking)}"
    return Connected(device, identity, recipe.is_class)
