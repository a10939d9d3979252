"""A family: one bench with its experiments, as it presents itself to the registry."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from kelvinlab.errors import PluginError
from kelvinlab.settings.calibrations import Calibrated
from kelvinlab.user_code import located

if TYPE_CHECKING:  # every command reads every manifest, so this module loads nothing heavy
    from kelvinlab.devices.sim.trouble import Trouble
    from kelvinlab.experiments.experiment import Experiment
    from kelvinlab.experiments.role import Role

_Part = TypeVar("_Part")


def _by_name(parts: Mapping[str, _Part] | Sequence[_Part]) -> Mapping[str, _Part]:
    if isinstance(parts, Mapping):
        return parts
    return {vars(part)["name"]: part for part in parts}


class Later(Mapping[str, _Part]):
    """A part of a family that is imported only when a command needs it.

    `place` is "module:NAME", of a list of experiments or of a dict. With `names`, a command
    can see that it does not need this part, without importing it.

        Family("lamps", experiments=Later("lamps.table:EXPERIMENTS", ["lamp-drift"]))
    """

    def __init__(self, place: str, names: Sequence[str] | None = None) -> None:
        self._place = place
        self._names = names

    @cached_property
    def _parts(self) -> Mapping[str, _Part]:
        module, _, name = self._place.partition(":")
        try:
            parts = _by_name(getattr(import_module(module), name))
        except Exception as error:
            raise PluginError(f"{self._place} could not be loaded: {located(error)}") from error
        if self._names is not None and (odd := set(self._names) ^ set(parts)):
            names = ", ".join(sorted(odd))
            raise PluginError(f"{self._place} and its family's manifest differ in {names}")
        return parts

    def __getitem__(self, name: str) -> _Part:
        return self._parts[name]

    def __contains__(self, name: object) -> bool:
        return any(name == own for own in self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts if self._names is None else self._names)

    def __len__(self) -> int:
        return len(list(iter(self)))


class KeptFile(NamedTuple):
    """For `verify`: how to tell that a file in the data folder is sound, and the remedy if not."""

    is_sound: Callable[[Path], bool]
    remedy: str


@dataclass(frozen=True, eq=False)
class Family:
    """One bench with its experiments. A plug-in holds it as a name in its module.

    Each part is optional, and all but `calibrated` may be `Later`.

    name: one word, such as "lamps".
    experiments: a list of `Experiment`.
    roles: a `Role` for each name that lab.toml may then use under `[devices]`.
    calibrated: a `Calibrated` for each value that a calibration or a certificate may give.
    troubles: what `[simulation] troubles` may do to its simulated bench.
    files: a `KeptFile` for each pattern of the files that it keeps in the data folder.
    rank: its place in lists, lowest first.
    headlines: for an experiment whose chief result is not its first, a pattern of that name; of
        several that match, lists show the largest. Lists load no plug-in, so only ours count.

        LAMPS = kelvinlab.Family("lamps", experiments=[lamp_drift], roles={"test_lamp": LAMP})
    """

    name: str
    experiments: "Sequence[Experiment] | Mapping[str, Experiment]" = ()
    roles: "Mapping[str, Role]" = field(default_factory=dict)
    calibrated: Mapping[str, Calibrated] = field(default_factory=dict)
    troubles: "Mapping[str, Trouble]" = field(default_factory=dict)
    files: Mapping[str, KeptFile] = field(default_factory=dict)
    rank: int = 100
    headlines: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def by_name(self) -> "Mapping[str, Experiment]":
        """Its experiments."""
        return _by_name(self.experiments)
