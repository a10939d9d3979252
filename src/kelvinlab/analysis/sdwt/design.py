"""What to expect of the synthetic double-wavelength technique, before anything is heated."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.solutions import Method, SweepPair, solve
from kelvinlab.analysis.sdwt.tabulated import interpolated
from kelvinlab.analysis.uncertainty.inputs import finite_numbers
from kelvinlab.errors import InputError


def planned_optics(
    band_nm: Sequence[float], points: int, temperatures_K: Sequence[float], **faults: Real
) -> GratingOptics:
    """Those of an even sweep in air, once it is sure that the plan makes sense."""
    for pair in (band_nm, temperatures_K):
        if np.shape(pair) != (2,) or not 300 <= pair[0] < pair[1] < np.inf:
            raise InputError(
                "band_nm and temperatures_K are each [from, to], "
                "from 300 up and with the second larger"
            )
    if not (4 <= points <= 10**5 and points == int(points)):
        raise InputError("points must be a whole number from 4 to 100,000")
    return GratingOptics(np.linspace(band_nm[0], band_nm[1], int(points)), **faults)


def planned_response(pairs: Sequence[tuple[float, float]] | None, nm: Array) -> Array:
    """A response at these wavelengths, from pairs of nm and value. With none, it is flat."""
    if pairs is None:
        return np.ones(len(nm))
    table = finite_numbers(pairs, "response")
    if table.shape[1:] != (2,) or len(set(table[:, 0])) < max(len(table), 4) or table.min() <= 0:
        raise InputError(
            "response needs four pairs or more, each a new wavelength and a value above 0"
        )
    table_nm, values = table[table[:, 0].argsort()].T
    if nm[0] < table_nm[0] or nm[-1] > table_nm[-1]:
        raise InputError(f"response covers only {table_nm[0]:g} to {table_nm[-1]:g} nm")
    return interpolated(table_nm, values, nm, "plan").value


def exact_sweeps(
    optics: GratingOptics, response: Array, temperatures_K: Sequence[float], noise: float = 1e-4
) -> SweepPair:
    """What two blackbodies would give. The relative `noise` serves only as a weight."""
    low_K, high_K = temperatures_K
    points = len(response)
    return SweepPair(
        optics,
        low=response * optics.seen(low_K),
        high=response * optics.seen(high_K),
        response=response,
        low_noise=np.full(points, noise),
        high_noise=np.full(points, noise),
        narrowband=points // 2,
    )


def sdwt_design(
    band_nm: tuple[float, float] = (730.0, 930.0),
    points: int = 101,
    noise: float = 1e-4,
    temperatures_K: tuple[float, float] = (1357.77, 2760.0),
) -> dict[str, dict[str, float]]:
    """The standard uncertainties of `T1` and `T2` that noise alone would give.

    The response is taken as flat and exactly known. The defaults of the band, the points and the
    temperatures are those of Briaudeau 2020.

    band_nm: the first and the last wavelength of the sweep, in air.
    points: how many wavelengths it has.
    noise: the relative standard deviation of every signal.
    temperatures_K: those of the cold source and of the hot one.

    Returns the two uncertainties in K, for each method: `joint`, `ratio` and `narrowband`.

        expected = kelvinlab.sdwt_design(band_nm=(730, 930), noise=1e-4)
        expected["joint"]["T2"]  # 0.044
    """
    optics = planned_optics(band_nm, points, temperatures_K)
    if not 0 < noise < 1:
        raise InputError("noise must be above 0 and below 1")
    flat = planned_response(None, optics.wavelength_nm)
    sweeps = exact_sweeps(optics, flat, temperatures_K, noise).with_noise()

    expected_K = {}
    for method in get_args(Method):
        found = solve(sweeps, method, temperatures_K)
        expected_K[method] = {name: float(kelvin.u) for name, kelvin in found.items()}
    return expected_K
