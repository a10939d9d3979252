"""A model, run on batches of random draws of its inputs."""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeAlias
from uuid import uuid4

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.arithmetic import Arithmetic
from kelvinlab.analysis.uncertainty.draws import (
    Batch,
    DrawsPart,
    EstimateWanted,
    drawing,
    rows_of,
)
from kelvinlab.analysis.uncertainty.identities import identified_by
from kelvinlab.analysis.uncertainty.operands import as_numbers, as_quantity, operand
from kelvinlab.analysis.uncertainty.sources import Source
from kelvinlab.analysis.uncertainty.uncertain import Uncertain
from kelvinlab.errors import AnalysisError, InputError

MeasurementModel: TypeAlias = Callable[..., Mapping[str, Real]]

VALUES_PER_BATCH = 2**15  # few enough that the arrays of a model stay in the cache
_MOST_DRAWS_PER_BATCH = 2000
_BUFFER_VALUES = 1024  # with its usual 8,192, numpy copies rows of a spectrum to fill its buffer
_KEPT_BYTES = 2**23


def _keep_freed_memory() -> None:
    """Stop glibc from giving a batch's memory back, only to ask for it again for the next.

    That costs a quarter of the time. It keeps up to twice the largest block that it has seen freed.
    """
    np.empty(_KEPT_BYTES, dtype=np.uint8)


def _with_quantities_replaced(node: Any, convert: Callable[[Arithmetic], Real]) -> Any:
    """Convert every quantity, however it is nested in lists, mappings and dataclasses."""
    if isinstance(node, Arithmetic):
        return convert(node)
    if isinstance(node, Mapping):
        return {key: _with_quantities_replaced(item, convert) for key, item in node.items()}
    if isinstance(node, list | tuple):
        items = [_with_quantities_replaced(item, convert) for item in node]
        if hasattr(node, "_make"):  # a named tuple
            return node._make(items)
        return items if isinstance(node, list) else tuple(items)
    if is_dataclass(node) and not isinstance(node, type):
        given = {one.name: getattr(node, one.name) for one in fields(node) if one.init}
        return replace(node, **_with_quantities_replaced(given, convert))
    return node


def _is_scalar(result: object) -> bool:
    is_numeric = isinstance(result, Arithmetic | numbers.Real | np.ndarray)
    return is_numeric and not getattr(result, "ndim", 0)


class Simulation:
    """`linear` holds the model's scalar results by the law of propagation.

    `plain` names those that are mere numbers. `draw` gives so many draws of a source's errors.
    """

    def __init__(
        self,
        model: MeasurementModel,
        inputs: Mapping[str, Real],
        draw: Callable[[Source, int], Array],
    ) -> None:
        self._model = model
        self._inputs = inputs
        self._draw = draw
        self._prefix = uuid4().hex
        self._keeps_estimates = False
        self._refusal: Exception | None = None
        self._has_answered = False
        with drawing(None):
            results = self._results(inputs)
            scalars = {name: as_numbers(x) for name, x in results.items() if _is_scalar(x)}
            self.linear = {name: as_quantity(x) for name, x in scalars.items()}
        self.plain = {name for name, x in scalars.items() if not isinstance(x, Uncertain)}

    def _results(self, inputs: Mapping[str, Real]) -> Mapping[str, Real]:
        # A quantity that the model makes for itself is the same one each time that it is run.
        with identified_by(self._prefix):
            results = self._model(**inputs)
        if not isinstance(results, Mapping):
            raise InputError('a model must return its results by name, such as {"power": v * i}')
        return results

    def _draws_per_batch(self) -> int:
        sizes = [1]

        def measure(x: Arithmetic) -> Arithmetic:
            sizes.append(x.size)
            sizes.extend(mode.source.size for mode in as_quantity(x).terms)
            return x

        _with_quantities_replaced(self._inputs, measure)
        return min(max(VALUES_PER_BATCH // max(sizes), 1), _MOST_DRAWS_PER_BATCH)

    def deviations(self, draws: int) -> dict[str, Array]:
        """Each result's draws, less its linear value, in its `unit_of_deviations`.

        They are NaN where the model has no answer.
        """
        columns = {name: np.full(draws, np.nan, dtype=np.float32) for name in self.linear}
        units = {name: unit_of_deviations(linear) for name, linear in self.linear.items()}
        per_batch = self._draws_per_batch()
        _keep_freed_memory()
        with np.errstate(all="ignore"):
            np.setbufsize(_BUFFER_VALUES)  # until the end of this block
            for first in range(0, draws, per_batch):
                places = np.arange(first, min(first + per_batch, draws))
                for answered, results in self._run(Batch(len(places), self._draw), places):
                    for name, column in columns.items():
                        column[answered] = (results[name] - self.linear[name].value) / units[name]
        if self._refusal is not None and not self._has_answered:
            raise self._refusal
        return columns

    def _run(self, whole: Batch, places: Array) -> Iterator[tuple[Array, dict[str, Array]]]:
        """The results, for each group of draws that takes one way through the model."""
        waiting = [(whole, places)]
        while waiting:
            batch, places = waiting.pop()
            try:
                results = self._evaluate(batch)
            except DrawsPart as parting:
                waiting += [(batch.part(group), places[group]) for group in parting.groups]
            except EstimateWanted:
                self._keeps_estimates = True
                waiting.append((batch, places))
            except (ValueError, ArithmeticError, AnalysisError) as refusal:
                # The model took its inputs' values, so it is these draws that it has no answer for.
                self._refusal = refusal
            else:
                self._has_answered = True
                yield places, results

    def _evaluate(self, batch: Batch) -> dict[str, Array]:
        batch.keeps_estimates = self._keeps_estimates
        with drawing(batch):
            results = self._results(_with_quantities_replaced(self._inputs, operand))
            return {name: np.ravel(rows_of(operand(results[name]))) for name in self.linear}


def unit_of_deviations(linear: Uncertain) -> float:
    """A power of two near u, in which single precision holds deviations of any size."""
    _, exponent = math.frexp(linear.u or linear.value)
    return 2.0 ** (exponent - 1)
