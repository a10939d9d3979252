"""One simulated bench, and how its results stand to the truth."""

import tempfile
from typing import NamedTuple

import numpy as np
from registered import lookup

import kelvinlab
from kelvinlab.plans.parameters import parameter_model


class Trial(NamedTuple):
    """One result on one bench. `narrowed` is its half-width without its `largest` component."""

    error: float
    u: float
    half_width: float
    largest: str
    narrowed: float

    @classmethod
    def of(cls, value, true):
        half_width = value.interval95[1] - value.value
        largest, part = next(iter(value.budget.items()))
        narrowed = half_width * np.sqrt(max(1 - (part / value.u) ** 2, 0.0))
        return cls(value.value - true, value.u, half_width, largest.partition(" (")[0], narrowed)

    @classmethod
    def along(cls, values, u, true, coverage_factor=1.96):
        """Of a spectrum, a table or an image. Its points count as one trial between them."""
        return cls(
            np.ravel(values - true), np.median(u), np.ravel(coverage_factor * u), "–", np.nan
        )


class Bench(NamedTuple):
    """Each result's trial, the reason why a run failed if one did, and each run's failed checks."""

    trials: dict
    failure: str | None
    alarms: dict


def run_quickly(name, **parameters):
    """Monte Carlo changes no interval and no check, so it is left out."""
    if "monte_carlo_draws" in parameter_model(lookup(name).plan).model_fields:
        parameters = {"monte_carlo_draws": 0} | parameters
    return kelvinlab.run(name, **parameters)


def alarm_of(result):
    """Why a run has no result, or else its first failed check, or None."""
    failed = (check["message"] for check in result.checks if check["outcome"] == "failed")
    return result.error or next(failed, None)


def one_bench(chain, seed, lab=None, **settings):
    alarms = {}
    with tempfile.TemporaryDirectory() as data:
        for name in chain:
            own_settings = settings if name == chain[-1] else {}
            result = run_quickly(name, data=data, lab=lab, seed=seed, **own_settings)
            alarm = alarm_of(result)
            alarms[name] = f"seed {seed}: {name}: {alarm}" if alarm else None
            if result.status != "success":
                return Bench({}, alarms[name], alarms)
    trials = {
        name: Trial.of(result[name], true)
        for name, true in result.truth.items()
        if name in result.results
    }
    return Bench(trials, None, alarms)


def summary(trials):
    """Three figures of these trials.

    They are the share that held the truth, 1.96 × RMS(error / half-width), and the share that
    would have held it without the largest component.
    """
    held = [np.mean(np.abs(trial.error) <= trial.half_width) for trial in trials]
    squares = [np.mean((trial.error / trial.half_width) ** 2) for trial in trials]
    without = [np.mean(np.abs(trial.error) <= trial.narrowed) for trial in trials]
    return np.mean(held), 1.96 * np.sqrt(np.mean(squares)), np.mean(without)
