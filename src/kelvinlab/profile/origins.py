"""For a start document: where each of a run's settings came from, while that can still be told."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

from kelvinlab.experiments.experiment import Experiment
from kelvinlab.journal.metadata import ORIGINS
from kelvinlab.journal.origins import DEFAULT, OF_THE_SIMULATOR, PARAMETER, Origin, is_a_parameter
from kelvinlab.profile.device_entry import DeviceEntry
from kelvinlab.profile.lab_file import LabFile
from kelvinlab.settings.leaves import Way, dotted, is_quantity, leaves, source_of, value_of
from kelvinlab.settings.model import kelvin_key
from kelvinlab.settings.overrides import overridden
from kelvinlab.settings.quantity import LAB_SOURCE
from kelvinlab.settings.shared import Settings


class _LabValue(NamedTuple):
    device: str
    way: Way
    leaf: Any

    def could_be(self, way: Way, leaf: object) -> bool:
        """A plan may put a key into a table of its own, or a word before it."""
        name = self.way[-1]
        is_alike = any(part.endswith(name) or name.endswith(part) for part in way)
        is_alike |= dotted((self.device, *self.way)) in str(source_of(leaf)).split()
        return is_alike and _numbers(self.leaf) == _numbers(leaf)

    def is_named_in(self, way: Way, leaf: object) -> bool:
        places = (dotted(self.way), dotted((self.device, *self.way)))
        words = str(source_of(leaf)).split()
        return self.device in way or any(place in words for place in places)


def _numbers(leaf: Any) -> tuple[object, object]:
    return value_of(leaf), leaf.get("u") if is_quantity(leaf) else None


def _as_stated(config: BaseModel) -> dict[str, Any]:
    try:
        return config.model_dump(exclude_none=True, mode="json", warnings=False)
    except ValueError:  # a plug-in's device may have keys that JSON cannot hold
        return {}


def _values_in(file: LabFile, devices: Iterable[str]) -> Iterator[_LabValue]:
    for device in filter(file.devices.__contains__, devices):
        entry = file.devices[device]
        stated = _as_stated(entry.config)
        stated["constants"] = {name: one.model_dump() for name, one in entry.constants.items()}
        for way, leaf in leaves(stated).items():
            yield _LabValue(device, way, leaf)


def _holds(table: Mapping[str, Any], way: Way) -> bool:
    node: Any = overridden({}, table)
    for part in way:
        if not isinstance(node, Mapping):
            return True
        spelt = {kelvin_key(str(key)): item for key, item in node.items()}
        if part not in spelt:
            return False
        node = spelt[part]
    return True


def _of_the_lab(value: _LabValue, entry: DeviceEntry, file: LabFile) -> Origin:
    if file.path and _holds(entry.table, value.way):
        return Origin("lab", f"{file.path.name}, devices.{value.device}")
    if entry.is_simulated and _holds(entry.role.simulated_config, value.way):
        return OF_THE_SIMULATOR
    return DEFAULT


def _in_the_lab(way: Way, leaf: object, values: list[_LabValue], file: LabFile) -> Origin | None:
    alike = [value for value in values if value.could_be(way, leaf)]
    named = [value for value in alike if value.is_named_in(way, leaf)]
    origins = {_of_the_lab(one, file.devices[one.device], file) for one in named or alike}
    if len(origins) > 1:
        return Origin("unknown", " or ".join(sorted(origin.text for origin in origins)))
    return origins.pop() if origins else None


def _defaults_in(node: object, way: Way = ()) -> Iterator[Way]:
    """The keys that nobody gave, at any depth."""
    if isinstance(node, list):
        for item in node:
            if isinstance(item, BaseModel) and hasattr(item, "name"):
                yield from _defaults_in(item, (*way, str(item.name)))
    elif isinstance(node, BaseModel) and not (way and hasattr(node, "value")):
        for name, part in node:
            if name in node.model_fields_set:
                yield from _defaults_in(part, (*way, name))
            else:
                yield (*way, name)


def _as_stored(origins: Mapping[Way, Origin]) -> dict[str, Any]:
    """As rows, since no key of a start document may have a dot."""
    return {ORIGINS: [[dotted(way), *origin] for way, origin in origins.items()]}


def _is_the_default(way: Way, leaf: object, experiment: Experiment) -> bool:
    model = experiment.callback.Settings if experiment.callback else Settings
    field = model.model_fields.get(way[0])
    return field is not None and field.get_default(call_default_factory=True) == leaf


def origins_in_a_run(
    experiment: Experiment, file: LabFile, facts: Mapping[str, Any]
) -> dict[str, Any]:
    """`facts` has the settings that a plan has made, and the parameters that it was given."""
    values = list(_values_in(file, file.devices))
    origins = {}
    for way, leaf in leaves(facts.get("settings") or {}).items():
        is_the_labs = way[0] == "constants" or str(source_of(leaf)).startswith(LAB_SOURCE)
        if not is_the_labs and is_a_parameter(way, leaf, facts["plan_args"]):
            origins[way] = PARAMETER
        elif origin := _in_the_lab(way, leaf, values, file):
            origins[way] = origin
        elif _is_the_default(way, leaf, experiment):
            origins[way] = DEFAULT
    return _as_stored(origins)


def origins_in_a_record(
    record: BaseModel,
    settings: Mapping[str, Any],
    file: LabFile | None,
    own_constants: frozenset[tuple[str, str]],
) -> dict[str, Any]:
    """Of the settings that the record does not state itself: defaults, and the lab's constants."""
    defaults = set(_defaults_in(record))
    values = list(_values_in(file, settings.get("constants", ()))) if file else []
    origins = {}
    for way, leaf in leaves(settings).items():
        if file and way[0] == "constants" and way[1:] not in own_constants:
            origins[way] = _in_the_lab(way, leaf, values, file) or DEFAULT
        elif any(way[:depth] in defaults for depth in range(1, len(way) + 1)):
            origins[way] = DEFAULT
    return _as_stored(origins)
