"""lab-keys.md: what lab.toml may state, for the lab, for each device and for each driver."""

from collections.abc import Mapping

from blocks import NOTICE, paragraph, unbroken
from defaults import shown
from keys import Key, KeyReader, key_table
from sharing import fewest_first, nested_sections, shortened

from kelvinlab.devices.drivers.foreign import Adaptation
from kelvinlab.experiments.kinds import AS_IT_IS, KINDS
from kelvinlab.experiments.registry import Registry
from kelvinlab.experiments.role import Role
from kelvinlab.formats.records.camera.response import with_response_curves
from kelvinlab.profile.device_entry import DRIVERS, _ForAnyDevice
from kelvinlab.profile.lab_file import _StatedLab

_INTRODUCTION = """
[The laboratory](lab.md) explains `lab.toml`. A temperature `NAME_K` may be given in °C as `NAME_C`.
A key with no default is optional, unless other keys call for it. The limits hold for a
[quantity](record-keys.md#quantity)'s value, and for each number of a list. "By name" is a table
whose keys are names.
"""
_SIMULATED = """
With `driver = "simulated"`, the values after "Simulated" take the place of the defaults, also for
required keys. They describe the simulated bench, and are no advice for a real instrument.
"""
_DRIVERS = """
These keys go in a device's `options`. [Drivers](drivers.md) explains
them. No driver has been tested on real hardware.
"""
# A camera's `read_files` takes this key out before its device's model sees it.
_RESPONSE = Key("response", "list of texts", "", "", "", "files that hold its `response_curves`")


def _values(opening: str, values: Mapping[str, object]) -> str:
    stated = [unbroken(f"`{key}` = {shown(value) or 'none'}") for key, value in values.items()]
    return paragraph(f"{opening}: {'; '.join(stated)}.") if stated else ""


def _role_keys(name: str, role: Role, reader: KeyReader) -> list[Key]:
    keys = reader.keys(role.device.Config, name, role.ranges)
    if role.read_files is with_response_curves:
        keys.append(_RESPONSE)
    return keys


def _devices(registry: Registry, reader: KeyReader) -> list[str]:
    """The kinds come first, so that the roles refer to them."""
    kinds = {f"Kind {name}": role for name, role in KINDS.items()}
    roles = {name: registry.role(name) for name in registry.role_names()}
    kind_keys = {name: _role_keys(name, role, reader) for name, role in kinds.items()}
    role_keys = {name: _role_keys(name, role, reader) for name, role in roles.items()}
    short = shortened(kind_keys | fewest_first(role_keys))
    blocks = []
    for title, group in {"## Kinds": kinds, "## Roles": roles}.items():
        blocks.append(title)
        for heading, role in group.items():
            blocks += [f"### {heading}", *short[heading]]
            blocks.append(_values("Simulated", role.simulated_config))
    return blocks


def _drivers(reader: KeyReader) -> list[str]:
    drivers = {f"Driver {name}": driver for name, driver in DRIVERS.items()}
    options = {name: reader.keys(driver.Options, name, {}) for name, driver in drivers.items()}
    short = shortened(fewest_first(options))
    blocks = ["## Drivers", paragraph(_DRIVERS)]
    for heading, driver in drivers.items():
        blocks += [f"### {heading}", *short[heading]]
        blocks.append(_values("It changes the defaults of the device's own keys", driver.KEYS))
    return [
        *blocks,
        "### Ophyd devices",
        "Behind a role or a kind, an ophyd class takes these options, and is given any others.",
        key_table(reader.keys(Adaptation, "", {})),
        "An ophyd device with neither a role nor a kind has this key, beside its `options`:",
        key_table(reader.keys(AS_IT_IS.device.Config, "", {})),
    ]


def lab_page(registry: Registry, reader: KeyReader) -> list[str]:
    return [
        "# Keys of lab.toml",
        NOTICE,
        paragraph(_INTRODUCTION),
        "## The top of the file",
        key_table(reader.keys(_StatedLab, "", {})),
        "## Every device",
        key_table(reader.keys(_ForAnyDevice, "", {})),
        paragraph(_SIMULATED),
        *_devices(registry, reader),
        *_drivers(reader),
        *nested_sections(reader),
    ]
