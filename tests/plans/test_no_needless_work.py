"""A run neither repeats an analysis nor loads what it does not use."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from registered import analysis_of
from scipy.interpolate import CubicSpline

import kelvinlab
from kelvinlab.analysis.camera.band import spline_curve
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import shared
from kelvinlab.callbacks.ft.thermometry import FtThermometry
from kelvinlab.devices.sim.camera.bisection import temperature_giving
from kelvinlab.history.locations import journal_at

RUN_AND_LIST_MODULES = """
import json, sys
from kelvinlab.cli import execute
assert execute(["run", "thermogram"]) == 0
print(json.dumps(list(sys.modules)))
"""


def test_a_plans_last_estimate_becomes_its_result(monkeypatch):
    conclude = FtThermometry.conclude
    asked_for = []

    def counted(self, outcome, draws):
        asked_for.append(draws)
        conclude(self, outcome, draws)

    monkeypatch.setattr(FtThermometry, "conclude", counted)
    result = kelvinlab.run("ft-thermometry", scans=4, seed=1, monte_carlo_draws=300)
    assert set(asked_for) == {0}  # estimates, and no analysis after them
    assert "Monte Carlo (300 draws)" in str(result)


@pytest.mark.parametrize("later_events", [0, 1])
def test_an_estimate_does_not_change_the_result(tmp_path, later_events):
    kelvinlab.run("ft-thermometry", scans=4, seed=1, data=tmp_path)
    documents = list(journal_at(tmp_path).find("last").documents())
    scans = [place for place, (_, one) in enumerate(documents) if "view" in one.get("data", ())]
    plain = analysis_of(documents[0][1])
    estimated = analysis_of(documents[0][1])
    for place, document in enumerate(documents):
        plain(*document)
        estimated(*document)
        if place == scans[-1 - later_events]:
            assert estimated.estimate()
    first, second = (one.entry()["result"] | {"time": 0} for one in (estimated, plain))
    np.testing.assert_equal(first, second)


def test_a_check_that_is_left_for_later_gives_what_one_at_once_does():
    task = (lambda x: {"square": x**2}, {"x": shared(0.1, 1.0, "x")}, {"square": ""}, 1000)
    at_once = Outcome(warnings=["before"])
    at_once.evaluate(*task)
    later = Outcome(warnings=["before"])
    later.evaluate_unconfirmed(*task)
    later.warn("after")
    later.confirm(None)
    assert "does not confirm" in later.warnings[1]
    assert later.warnings == [*at_once.warnings, "after"]
    assert later.estimates["square"].check == at_once.estimates["square"].check


def test_a_short_run_loads_no_solver_and_no_vendors_reader():
    command = [sys.executable, "-c", RUN_AND_LIST_MODULES]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    modules = set(json.loads(done.stdout.splitlines()[-1]))
    needless = {"scipy.optimize", "scipy.interpolate", "scipy.linalg", "kelvinlab.formats.vendors"}
    assert modules & needless == set()


def test_a_spline_is_that_of_scipy():
    knots_um = np.array([3.0, 3.4, 4.1, 5.0])
    spline = CubicSpline(knots_um, [0.1, 0.9, 0.7, 0.2])
    curve = spline_curve(np.column_stack([knots_um[:-1], knots_um[1:], *spline.c]))
    at_um = np.linspace(2.9, 5.1, 23)
    assert curve(at_um) == approx(spline(at_um), rel=1e-12)


def test_bisection_finds_a_temperature_or_refuses():
    assert temperature_giving(300.0**4, lambda kelvin: kelvin**4) == approx(300.0, abs=1e-11)
    with pytest.raises(ValueError, match="no temperature"):
        temperature_giving(1.0, lambda kelvin: kelvin**4)
