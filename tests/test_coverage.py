"""Coverage with fixed seeds and short plans, and the limits that so few benches allow."""

import numpy as np
import pytest
from scipy.stats import binom, chi2
from trials import Trial, one_bench, summary

import kelvinlab

BENCHES = 12
CHANCE = 1e-3
QUICK = {
    ("ft-thermometry",): {"scans": 4},
    ("nesr",): {"scans": 8},
    ("spectral-response", "sdwt"): {"points": 21},
    ("camera-calibration", "transmittance"): {"frames": 3},
    ("pulse-heating",): {},
}


def is_honest(trials):
    held, ratio, _ = summary(trials)
    narrowest, widest = np.sqrt(chi2.interval(1 - CHANCE, len(trials)) / np.float64(len(trials)))
    return (
        round(held * len(trials)) >= binom.ppf(CHANCE, len(trials), 0.95)
        and narrowest <= ratio <= widest
    )


@pytest.mark.study
@pytest.mark.parametrize("chain", QUICK, ids=lambda chain: chain[-1])
def test_intervals_hold_the_truth_and_are_not_too_wide(chain):
    benches = [one_bench(chain, seed, **QUICK[chain]) for seed in range(BENCHES)]
    assert [alarm for bench in benches for alarm in bench.alarms.values() if alarm] == []
    assert [
        name
        for name in benches[0].trials
        if not is_honest([bench.trials[name] for bench in benches])
    ] == []


@pytest.mark.study
def test_the_check_fails_when_a_component_is_left_out_or_overstated(tmp_path):
    trials = {0.0: [], 3.0: []}
    for seed in range(BENCHES):
        kelvinlab.run(
            "ft-thermometry", scans=4, seed=seed, data=tmp_path / str(seed), monte_carlo_draws=0
        )
        for u in trials:
            (result,) = kelvinlab.reanalyze(
                "last", data=tmp_path / str(seed), thermometer_error_K={"value": 0, "u": u}
            )
            trials[u].append(
                Trial.of(result["sample.temperature"], result.truth["sample.temperature"])
            )
    assert [is_honest(one) for one in trials.values()] == [False, False]
