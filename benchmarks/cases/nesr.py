"""NESR at every wavelength, and its mean over a stated band, with a cavity that is grey."""

import tempfile
from pathlib import Path

from registered import ROLES
from trials import Bench, Trial, alarm_of, run_quickly

from kelvinlab.devices.sim.nesr.facility import SimulatedSensor, per_micrometre
from kelvinlab.profile.session import Session

GREY = 'emissivity = { value = 0.99, u = 0.003, distribution = "rectangular" }'


def write_lab(folder):
    tables = {role: f'[devices.{role}]\ndriver = "simulated"\n' for role in ROLES}
    tables["cavity"] += f"{GREY}\n"
    lab = Path(folder, "lab.toml")
    lab.write_text("".join(tables.values()))
    return lab


def true_spectrum(data, lab, wavelength_um):
    per_cm = 1e4 / wavelength_um
    with Session(data, lab) as session:
        sensor = session.bench.world.part("sensor", SimulatedSensor)
        return per_micrometre(per_cm, sensor.noise_radiance(per_cm))


def spectrum(seed):
    with tempfile.TemporaryDirectory() as folder:
        lab = write_lab(folder)
        data = Path(folder, "data")
        parameters = {"pool_um": 0.2, "mean_band_um": [8, 12]}
        result = run_quickly("nesr", data=data, lab=lab, seed=seed, **parameters)
        alarm = alarm_of(result)
        alarms = {"nesr, a grey cavity": f"seed {seed}: {alarm}" if alarm else None}
        if "nesr_mean" not in result.results:
            return Bench({}, alarm, alarms)
        true = true_spectrum(data, lab, result.series["wavelength"].values)
    values = result.series["nesr.spectrum"].values
    trials = {"nesr.spectrum": Trial.along(values, result.series["nesr.spectrum.u"].values, true)}
    for name in ("nesr_mean", "high.radiance"):
        trials[name] = Trial.of(result[name], result.truth[name])
    return Bench(trials, None, alarms)


CASES = {"nesr-spectrum": spectrum}
