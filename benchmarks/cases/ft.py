"""Fourier-transform thermometry of sources that are not black.

`ft-peak-shapes` needs no bench: its references are exact, so noise is nearly the whole budget.
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from trials import Bench, Trial, alarm_of, one_bench, run_quickly

from kelvinlab.callbacks.ft.thermometry import FtThermometry

PER_CM = np.arange(450.0, 1451.0, 2.0)
WINDOW_PER_CM = [500.0, 1400.0]
SURROUNDINGS_K = 295.0
PEAK = 0.97
PAINTED = """
[devices.blackbody]
driver = "simulated"
surroundings_K = { value = 295, u = 1 }
[devices.blackbody.spectral_emissivity]
wavelength_um = [2, 3.5, 4, 20]
value = [0.97, 0.93, 0.88, 0.95]
u = 0.006
[devices.sample_source]
driver = "simulated"
emissivity = { value = 0.8, u = 0.002 }
[devices.view_mirror]
driver = "simulated"
[devices.spectrometer]
driver = "simulated"
"""


def band(centre_per_cm, width_per_cm):
    return np.exp(-(((PER_CM - centre_per_cm) / width_per_cm) ** 2))


# How far each emissivity lies below its peak.
DIPS = {
    "flat": 0 * PER_CM,
    "level between bands": 0.2 * band(1050, 70) + 0.1 * band(520, 50),
    "broad": 0.1 * ((PER_CM - 1000) / 450) ** 2,
    "round": 0.1 * (1 - band(1200, 100)),
    "narrow": 0.1 * (1 - band(901, 20)),
    "at the window's end": 0.1 * (1400 - PER_CM) / 900,
    "five equal": 0.08 * np.sin((PER_CM - 600) / 60) ** 2,
    "two unequal": 0.08 * (1 - np.maximum(band(700, 70), 0.9 * band(1200, 70))),
    "lopsided": np.where(PER_CM < 1250, 0.15 * (1 - band(1250, 100)), (PER_CM - 1250) / 15000),
    "pointed": np.abs(PER_CM - 1000) / 5000,
}


class Conditions(NamedTuple):
    """`noise` is that of a view's mean, as a radiance. It is `smeared` over so many points."""

    kelvin: float = 350.0
    noise: float = 3e-4
    scans: int = 1
    smeared: int = 1
    spikes: int = 0
    air: float = 0.0  # optical depth of the lines
    more_air: float = 0.0  # for the sample, relative


def planck(kelvin):
    return 1.191042972e-8 * PER_CM**3 / np.expm1(1.4388 * PER_CM / kelvin)


def _scans(radiance, air, conditions, rng):
    lines = band(667, 8) + sum(band(centre, 3) for centre in (525, 570, 1340, 1375))
    room = planck(SURROUNDINGS_K)
    arriving = room + np.exp(-air * lines) * (radiance - room)
    response = np.exp(-(((PER_CM - 1000) / 700) ** 2))
    width = conditions.smeared
    white = rng.standard_normal((conditions.scans, len(PER_CM) + width - 1))
    smeared = np.lib.stride_tricks.sliding_window_view(white, width, axis=1).sum(axis=2)
    noise = conditions.noise * np.sqrt(conditions.scans / width) * smeared
    return response * (arriving + 0.5 * room) + noise


def peak_outcome(dip, conditions, rng, **keys):
    """Of the analysis of a sample with this `dip`, between references at 330 and 400 K."""
    views = [
        {"name": "low", "temperature_K": 330.0, "emissivity": 1.0},
        {"name": "high", "temperature_K": 400.0, "emissivity": 1.0},
        {"name": "sample", "peak_emissivity": PEAK},
    ]
    settings = {"view": views, "window_per_cm": WINDOW_PER_CM, "surroundings_K": SURROUNDINGS_K}
    analysis = FtThermometry({"uid": "case", "settings": settings | keys})
    emissivity = PEAK - dip
    radiance = emissivity * planck(conditions.kelvin) + (1 - emissivity) * planck(SURROUNDINGS_K)
    sample = _scans(radiance, conditions.air * (1 + conditions.more_air), conditions, rng)
    sample[:, rng.choice(len(PER_CM), conditions.spikes)] += 30 * conditions.noise
    scans = {
        "low": _scans(planck(330.0), conditions.air, conditions, rng),
        "high": _scans(planck(400.0), conditions.air, conditions, rng),
        "sample": sample,
    }
    analysis.take("axis", {"wavenumber": PER_CM})
    for visit, (view, rows) in enumerate(scans.items()):
        for row in rows:
            analysis.take("primary", {"view": view, "visit": visit, "spectrometer_spectrum": row})
    return analysis.estimate()


def any_conditions(rng):
    """A sample between the references, below them or below its surroundings, with any noise."""
    return Conditions(
        kelvin=rng.choice([350.0, 350.0, 320.0, 270.0]),
        noise=10 ** rng.uniform(-4.5, -2.8),
        scans=rng.choice([1, 1, 2, 8]),
        smeared=rng.choice([1, 1, 3]),
        spikes=rng.choice([0, 0, 3]),
        air=rng.choice([0.0, 0.4]),
    )


def peak_trial(outcome, true_K):
    result = outcome.estimates["sample.temperature"].quantity
    half_width = result.interval95[1] - result.value
    return Trial(result.value - true_K, result.u, half_width, "–", np.nan)


def peak_shapes(seed):
    rng = np.random.default_rng(seed)
    trials = {}
    for name, dip in DIPS.items():
        conditions = any_conditions(rng)
        outcome = peak_outcome(dip, conditions, rng)
        if outcome is None:
            return Bench({}, f"seed {seed}: {name}: no result", {})
        trials[name] = peak_trial(outcome, conditions.kelvin)
    return Bench(trials, None, {})


def _true_emissivity(result, per_cm):
    """The simulated sample's shape, at the peak emissivity that its bench has drawn."""
    stretching = 0.25 * np.exp(-(((per_cm - 1000) / 80) ** 2))
    ripple = 0.08 * np.sin(np.pi * (per_cm - 2650) / 1400) ** 2
    return result.truth["sample.peak_emissivity"] * (1 - stretching - ripple)


def sample_source(seed):
    """The simulated sample, its contact thermometer and its spectral emissivity."""
    with tempfile.TemporaryDirectory() as data:
        settings = {"source": "sample_source", "scans": 16}
        result = run_quickly("ft-thermometry", data=data, seed=seed, **settings)
        alarms = {"ft-thermometry": alarm_of(result)}
        if result.status != "success":
            return Bench({}, result.error, alarms)
        series = {name: one.values for name, one in result.series.items()}
    trials = {name: Trial.of(value, result.truth[name]) for name, value in result.results.items()}
    used = series["sample.used"] > 0
    trials["sample.spectral_emissivity"] = Trial.along(
        series["sample.spectral_emissivity"][used],
        series["sample.spectral_emissivity.u"][used],
        _true_emissivity(result, series["wavenumber"][used]),
    )
    return Bench(trials, None, alarms)


def painted_references(seed):
    """References with a table of emissivity, and a grey unknown that is another source."""
    with tempfile.TemporaryDirectory() as folder:
        lab = Path(folder, "lab.toml")
        lab.write_text(PAINTED)
        return one_bench(["ft-thermometry"], seed, lab, source="sample_source", scans=16)


CASES = {
    "ft-peak-shapes": peak_shapes,
    "ft-sample-source": sample_source,
    "ft-painted-references": painted_references,
}
