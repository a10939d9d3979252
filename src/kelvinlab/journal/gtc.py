"""Results as GTC's uncertain numbers, correlated with all that this process has converted."""

from collections import defaultdict
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.analysis.uncertainty.sources import Mode, Source
from kelvinlab.errors import optional_import


class _Basis:
    """Independent unit errors that span the uses of one source so far.

    A mean of thousands of points needs only one.
    """

    def __init__(self) -> None:
        self._modes: list[Mode] = []
        self._factor: Array = np.zeros((0, 0))  # Cholesky's, of the modes' covariance
        self._errors: list[Any] = []

    def _add_error(self, source: Source) -> None:
        gtc = optional_import("GTC", "export")
        # Errors whose size was estimated together count once in Welch–Satterthwaite.
        is_shared_estimate = np.isfinite(source.dof) and source.size > 1
        error = gtc.ureal(0.0, 1.0, source.dof, source.name, independent=not is_shared_estimate)
        if is_shared_estimate and self._errors:
            gtc.lib.append_real_ensemble(self._errors[0], error)
        elif is_shared_estimate:
            gtc.lib.real_ensemble([error], source.dof)
        self._errors.append(error)

    def error_of(self, mode: Mode) -> Any:
        known = np.array([mode.covariance(other) for other in self._modes], dtype=float)
        loadings = np.linalg.solve(self._factor, known)
        variance = float(mode.covariance(mode))
        unexplained = variance - loadings @ loadings
        if unexplained > 1e-12 * variance:
            loadings = np.append(loadings, np.sqrt(unexplained))
            self._factor = np.vstack([np.pad(self._factor, ((0, 0), (0, 1))), loadings])
            self._modes.append(mode)
            self._add_error(mode.source)
        terms = zip(loadings, self._errors, strict=True)
        return sum(float(loading) * error for loading, error in terms)


_BASES: defaultdict[Source, _Basis] = defaultdict(_Basis)


def as_ureal(quantity: Uncertain) -> Any:
    """With the same value, uncertainty and degrees of freedom."""
    error = optional_import("GTC", "export").constant(0.0)
    for mode, size in quantity.terms.items():
        error = error + float(size) * _BASES[mode.source].error_of(mode)
    return error + float(quantity.value)
