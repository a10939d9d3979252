"""The checks of a camera's frames, on frames whose fault is known."""

import numpy as np
import pytest
from pytest import approx

from kelvinlab.analysis.camera.checks import movement
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.checks.findings import Findings

STRIPES = np.tile([1.0, -1.0], (20, 10))


def view_named(name, place_in_a_set):
    """Python hashes text anew in each process. This view's hash is chosen instead."""

    class View(str):
        def __hash__(self):
            return place_in_a_set

    return View(name)


def striped_visit(view, size, rng):
    visit = CameraVisit(view)
    for _ in range(4):
        visit.frames.add(1000 + size * STRIPES + rng.standard_normal(STRIPES.shape))
    return visit


@pytest.mark.parametrize("place_of_high", [0, 2])
def test_a_pattern_that_changes_at_both_temperatures_counts_with_the_larger_size(place_of_high):
    rng = np.random.default_rng(0)
    high = view_named("high", place_of_high)
    low = view_named("low", 1)
    sizes = [(high, 0), (low, 0), (high, 300), (low, 200)]
    visits = [striped_visit(view, size, rng) for view, size in sizes]
    error = movement(Findings(), visits, np.ones(STRIPES.shape, bool), signal=1e4)
    assert error.u == approx(np.std([0, 300], ddof=1), rel=0.01)
