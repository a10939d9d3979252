"""The array types of the analysis."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# A number, an array, an `Uncertain` or Monte Carlo `Draws`: whatever a measurement model is handed.
Real: TypeAlias = Any
