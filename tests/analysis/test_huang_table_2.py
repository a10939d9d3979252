"""Huang 2023, Table 2, from readings that have the paper's effects in them.

The paper prints no readings. These are made by its Eqs 6 to 10 from the sizes that it found.
"""

import numpy as np
import pytest
from pytest import approx

from kelvinlab.analysis.nesr.components import SWEEP_STEPS
from kelvinlab.analysis.nesr.sphere import SphereConditions, characterise
from kelvinlab.analysis.nesr.sphere_visits import SphereReadings, SphereVisit
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, quantity

PERCENT = {
    "u1": 0.081,
    "u2": 0.025,
    "u3": 0.020,
    "u4": 0.036,
    "u5": 0.13,
    "u6": 0.017,
    "u7": 0.0,
    "u8": 0.051,
    "u9": 0.052,
    "u10": 0.25,
    "u11": 0.15,
}
VISITS = {"u8": 30, "u9": 30, "u10": 37, "u11": 41}
GRID_UM = np.linspace(9.0, 11.0, 81)
TINY = 1e-7


def visit(view, signals, **bench):
    made = SphereVisit(view)
    for signal in signals:
        if np.ndim(signal):
            made.add_spectrum(signal)
        else:
            made.signals.append(signal)
    for name, value in ({"time_s": 0.0} | bench).items():
        getattr(made, name).add(value)
    return made


def with_deviation(size, shape, rng):
    """Values around 1 whose standard deviation, by Eqs 9 and 10, is exactly this."""
    draws = rng.standard_normal(shape)
    return 1 + size * (draws - draws.mean(axis=0)) / draws.std(axis=0, ddof=1)


def papers_readings():
    rng = np.random.default_rng(0)
    size = {key: percent / 100 for key, percent in PERCENT.items()}

    def read(level):
        return level * with_deviation(TINY, 4, rng)

    def scan(spectrum, noise=TINY):
        return spectrum * with_deviation(noise, (36, len(GRID_UM)), rng)

    visits = {}
    for key, tolerance_deg in (("u2", 0.2), ("u3", 0.1)):
        visits[key] = [
            visit(key, read(1 - size[key] * step**2), mirror_deg=step * tolerance_deg)
            for step in SWEEP_STEPS * 2
        ]
    at_153_K = 1 - size["u4"] * 20 / 0.15
    visits["u4"] = [
        visit("u4", scan(at_153_K), chamber_K=153.0),
        visit("u4", scan(1.0), chamber_K=173.0),
    ]
    for key in ("u5", "u6"):
        visits[key] = [visit(key, scan(1.0, size[key]))]
    visits["u7"] = [
        visit("u7", scan(1 / np.expm1(14388 / GRID_UM / kelvin)), cavity_K=kelvin)
        for kelvin in (303.0, 305.5, 308.0)
    ]
    for key, count in VISITS.items():
        levels = with_deviation(size[key], count, rng)
        visits[key] = [visit(key, read(level)) for level in levels]
    for key in ("u10", "u11"):
        visits[f"{key} centre"] = [visit(f"{key} centre", read(1.0)) for _ in visits[key]]
    return SphereReadings(GRID_UM, visits)


def characterised(readings, emissivity=None):
    conditions = SphereConditions(
        identity="paper",
        report_at_um=10.0,
        cavity_K=300.0,
        thermometer_error_K=quantity(0.0, 0.05, "control"),
        reading_errors_K=[Uncertain(0.0)] * 3,
        cavity_tolerance_deg=0.2,
        sphere_tolerance_deg=0.1,
        chamber_band_K=0.15,
        drift=None,
        c2_m_K=0.014388,
        most_percent=50.0,
        emissivity=emissivity,
    )
    outcome = Outcome()
    characterise(readings, conditions, outcome)
    return outcome


@pytest.fixture(scope="module")
def readings():
    return papers_readings()


def test_the_spheres_analysis_gives_each_row_of_table_2_and_its_total(readings):
    outcome = characterised(readings)
    found = {key: one.value for key, one in outcome.quantities.items()}
    # The spread over a finite set of places or moments has the divisor M, and Eq 10 has M − 1.
    expected = {
        key: size * np.sqrt(1 - 1 / VISITS.get(key, np.inf)) for key, size in PERCENT.items()
    }
    assert {key: found[key] for key in PERCENT} == approx(expected, abs=5e-4)
    assert round(found["combined"], 2) == 0.34
    assert found["combined"] == approx(0.337, abs=5e-4)
    assert "emissivity is taken as exactly 1" in outcome.assumptions[0]


def test_a_stated_emissivity_of_the_cavity_enters_u1(readings):
    outcome = characterised(readings, quantity(0.999, 0.001, "emissivity"))
    assert outcome.quantities["u1"].value == approx(np.hypot(0.08062, 0.1001), abs=1e-4)
    assert outcome.assumptions == []
