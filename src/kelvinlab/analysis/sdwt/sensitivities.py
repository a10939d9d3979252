"""How the paper's solution answers to small errors, at each λm (Briaudeau 2020, section 5)."""

from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.optics import TILT_SPAN_NM
from kelvinlab.analysis.sdwt.solutions import SweepPair, TemperaturePair, other_temperature, solve
from kelvinlab.analysis.uncertainty import independent, shared

CAUSES = ("radiance", "wavelength", "wavelength_offset", "response_tilt", "emissivity_ratio")
TEMPERATURES = ("T1", "T2", "T90")


def _with_unit_errors(exact: SweepPair) -> SweepPair:
    """With a relative error of 1 for each of `CAUSES`. The offset is relative to λm."""
    nm = exact.optics.wavelength_nm
    ones = np.ones(exact.points)
    narrow_nm = nm[exact.narrowband]
    of_one = shared(0.0, np.where(nm == narrow_nm, narrow_nm, 0.0), "wavelength")
    of_all = shared(0.0, narrow_nm, "wavelength_offset")
    tilt = shared(0.0, 1.0, "response_tilt") * (nm - nm.mean()) / TILT_SPAN_NM
    emissivity_ratio = shared(1.0, 1.0, "emissivity_ratio")
    return replace(
        exact,
        optics=replace(exact.optics, wavelength_nm=nm + of_one + of_all),
        low=exact.low * independent(ones, 1.0, "radiance"),
        high=exact.high * independent(ones, 1.0, "radiance") * emissivity_ratio,
        response=exact.response * (1 + tilt),
    )


def _relative_budgets(exact: SweepPair, kelvin: TemperaturePair) -> dict[str, dict[str, float]]:
    sweeps = _with_unit_errors(exact)
    place = exact.narrowband
    found = solve(sweeps, "narrowband", kelvin)
    narrow_nm = sweeps.optics.wavelength_nm[place]
    ratio = sweeps.high[place] / sweeps.low[place]
    found["T90"] = other_temperature(exact.optics, narrow_nm, kelvin.low_K, ratio)
    return {name: (one / one.value).budget() for name, one in found.items()}


def relative_sensitivities(
    exact: SweepPair, kelvin: TemperaturePair
) -> dict[str, dict[str, Array]]:
    """By cause and temperature: u(T)/T for a relative u of 1, at each λm (figures 8 to 11)."""
    table = {cause: {name: np.zeros(exact.points) for name in TEMPERATURES} for cause in CAUSES}
    for place in range(exact.points):
        budgets = _relative_budgets(replace(exact, narrowband=place), kelvin)
        for name, budget in budgets.items():
            for cause, contribution in budget.items():
                table[cause][name][place] = contribution
    return table
