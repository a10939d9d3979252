"""What `driver = "module:name"` names: a class, a function that makes an object, or an object."""

import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from ophyd.ophydobj import OphydObject

from kelvinlab.errors import unknown_name

_BY_KEYWORD = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def is_asynchronous(kind: type) -> bool:
    """Whether it is a class of ophyd-async, which is never imported to find that out."""
    core = sys.modules.get("ophyd_async.core")
    return core is not None and issubclass(kind, core.Device)


def is_ophyd(kind: type) -> bool:
    """Whether it is a class of ophyd or of ophyd-async."""
    return issubclass(kind, OphydObject) or is_asynchronous(kind)


@dataclass(frozen=True)
class Recipe:
    """`options` are the keyword arguments of a class or a function."""

    target: Any
    options: Mapping[str, object] = field(default_factory=dict)

    @property
    def is_class(self) -> bool:
        """Whether `make` gives a new object, which is then the lab's to close."""
        return isinstance(self.target, type)

    @property
    def is_function(self) -> bool:
        """Whether nothing is known of the object until it has been made."""
        return inspect.isroutine(self.target) or isinstance(self.target, partial)

    @property
    def kind(self) -> type:
        """The class of the object, unless a function makes it."""
        return self.target if self.is_class else type(self.target)

    def _parameters(self) -> list[inspect.Parameter]:
        if not (self.is_class or self.is_function):
            return []
        try:
            return list(inspect.signature(self.target).parameters.values())
        except (TypeError, ValueError):  # it is compiled, and does not tell
            return [inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)]

    def _keywords(self) -> dict[str, inspect.Parameter]:
        return {one.name: one for one in self._parameters() if one.kind in _BY_KEYWORD}

    def takes(self, option: str) -> bool:
        """Whether it can be given this option."""
        takes_any = any(one.kind is one.VAR_KEYWORD for one in self._parameters())
        return takes_any or option in self._keywords()

    def named(self, name: str) -> Self:
        """With this `name` for the device, if it needs one and the options give none."""
        if "name" in self._keywords() or (self.is_class and is_ophyd(self.kind)):
            return replace(self, options={"name": name, **self.options})
        return self

    def mistakes(self) -> list[str]:
        """Each option that it does not take, and each that it needs and is not given."""
        keywords = self._keywords()
        found = []
        for option in self.options:
            if not self.takes(option):
                found.append(f"options: {unknown_name('option', option, keywords)}")
        for option, parameter in keywords.items():
            if parameter.default is parameter.empty and option not in self.options:
                found.append(f"options: {option}: this key is required")
        return found

    def make(self) -> Any:
        """The object. This may run a laboratory's own code."""
        if self.is_class or self.is_function:
            return self.target(**self.options)
        return self.target
