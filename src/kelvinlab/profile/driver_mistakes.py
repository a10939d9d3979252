"""What is wrong with a lab's drivers, found by loading them. No instrument is touched."""

from collections.abc import Iterable

from kelvinlab.errors import KelvinlabError, PluginError
from kelvinlab.profile.as_it_is import recipe_of
from kelvinlab.profile.backends import Backend
from kelvinlab.profile.driver_loading import mistakes_of
from kelvinlab.profile.lab_file import LabFile, WrongDevices
from kelvinlab.user_code import located, place_of


def _mistakes(file: LabFile, name: str) -> Iterable[str]:
    entry = file.devices[name]
    if entry.mistakes and not all(connection.is_users for connection in entry.connections):
        return []  # kelvinlab's own drivers can be judged only against a sound table
    if not entry.connections:
        return []
    if not entry.is_used_as_it_is:
        return Backend(file, name, {}).mistakes
    try:
        recipe_of(file, name)
    except Exception as error:
        return mistakes_of(error)
    return []


def driver_mistakes(file: LabFile) -> list[str]:
    """Of every real device. This imports a laboratory's own drivers."""
    lines = []
    for name in file.real_devices:
        lines += [f"devices.{name}: {mistake}" for mistake in _mistakes(file, name)]
    return lines


def with_driver_mistakes(error: Exception) -> Exception:
    """Why a lab could not be read: with wrong tables, the drivers' mistakes too.

    A bug in a plug-in's role gets its file and line.
    """
    if isinstance(error, WrongDevices):
        return WrongDevices(error.draft, [*error.mistakes, *driver_mistakes(error.draft)])
    if isinstance(error, KelvinlabError) or place_of(error) is None:
        return error
    return PluginError(located(error))
