"""What to expect of the synthetic double-wavelength technique, before anything is heated."""

from typing import get_args

import numpy as np

from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.solutions import Method, SweepPair, solve
from kelvinlab.errors import InputError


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
    if not (300 <= band_nm[0] < band_nm[1] and 300 <= temperatures_K[0] < temperatures_K[1]):
        raise InputError(
            "band_nm and temperatures_K are each [from, to], from 300 up and with the second larger"
        )
    if not (4 <= points <= 10**5 and 0 < noise < 1):
        raise InputError("points must be from 4 to 100,000, and noise above 0 and below 1")
    optics = GratingOptics(np.linspace(band_nm[0], band_nm[1], points))
    low_K, high_K = temperatures_K
    sweeps = SweepPair(
        optics,
        low=optics.seen(low_K),
        high=optics.seen(high_K),
        response=np.ones(points),
        low_noise=np.full(points, noise),
        high_noise=np.full(points, noise),
        narrowband=points // 2,
    ).with_noise()

    expected_K = {}
    for method in get_args(Method):
        found = solve(sweeps, method, temperatures_K)
        expected_K[method] = {name: float(kelvin.u) for name, kelvin in found.items()}
    return expected_K
