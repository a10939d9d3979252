"""All five experiments on the simulated laboratory, each after its calibrations: make demo"""

from pathlib import Path

import kelvinlab

FOLDER = Path("demo")
DATA = FOLDER / "data"
CALIBRATIONS = {
    "ft-thermometry": [],
    "nesr": [],
    "sdwt": ["wavelength-calibration", "stray-light", "spectral-response"],
    "transmittance": ["blackbody-check", "camera-calibration"],
    "pulse-heating": [
        "effective-wavelength",
        "pyrometer-calibration",
        "polarimeter-calibration",
        "coil-tuning",
    ],
}

print("Everything below is SIMULATED: no instrument is connected.")
for experiment, calibrations in CALIBRATIONS.items():
    after = f", after {', '.join(calibrations)}" if calibrations else ""
    print(f"\n{experiment}{after}", flush=True)
    for name in [*calibrations, experiment]:
        result = kelvinlab.run(name, sample="demo", data=DATA)
        if result.status != "success":
            raise SystemExit(f"{name} failed: {result.error}")
    for name, true in result.truth.items():
        value = result[name]
        largest = next(iter(value.budget)).partition(" (")[0]
        print(f"  {name:24} {value!s:38} truth {true:<10.6g} mostly from {largest}")
    for warning in result.warnings:
        print(f"  warning: {warning}")
    report = kelvinlab.report(result.uid, FOLDER / f"{experiment}.html", data=DATA)
    print(f"  {report} has its budgets and figures")

print(f"\nThe runs are stored. Try: kelvinlab show last --data {DATA}")
print(f"                          kelvinlab runs --where 'sample.temperature>700' --data {DATA}")
