"""10,000 Monte Carlo solutions of the joint fit, against a loop over scipy's solver."""

from dataclasses import replace

import numpy as np
from measuring import in_new_process, row, side_by_side
from scipy.optimize import least_squares

from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.solutions import SweepPair, solve
from kelvinlab.analysis.uncertainty import independent, monte_carlo

DRAWS = 10_000
KELVIN = (1357.77, 2760.0)
NOISE = np.full(101, 1e-4)
OPTICS = GratingOptics(np.linspace(730.0, 930.0, 101))
EXACT = SweepPair(OPTICS, *map(OPTICS.seen, KELVIN), np.ones(101), NOISE, NOISE)


def ours():
    def model(sweeps):
        return solve(sweeps, "joint", KELVIN)

    low = independent(EXACT.low, NOISE * EXACT.low, "low")
    high = independent(EXACT.high, NOISE * EXACT.high, "high")
    noisy = replace(EXACT, low=low, high=high)
    return monte_carlo(model, {"sweeps": noisy}, DRAWS)["T2"].u


def looped():
    def one(low, high):
        sweeps = replace(EXACT, low=EXACT.low * low, high=EXACT.high * high)
        return least_squares(lambda kelvin: sweeps.residuals("joint", *kelvin), KELVIN).x[1]

    rng = np.random.default_rng(0)
    return np.std([one(*rng.normal(1.0, NOISE, (2, 101))) for _ in range(DRAWS)])


def rows():
    spread, peak_MB = in_new_process(ours)
    np.testing.assert_allclose(spread, looped(), rtol=0.05)
    yield row(
        "10,000 double-wavelength solutions, against scipy in a loop",
        *side_by_side(ours, looped, repeats=1),
        "s",
        0.05,
    )
    yield row("the same: peak memory, against the limit", peak_MB, 200, "MB", 1)
