"""A shot's analysis, with its budget and Monte Carlo check, against the length of its traces."""

import tempfile

import numpy as np
from measuring import in_new_process, row
from reanalysis import analysis_seconds

import kelvinlab
from kelvinlab.history.locations import journal_at

ROLES = (
    "bank",
    "shot_chamber",
    "pyrometer",
    "polarimeter",
    "polarimeter_path",
    "polarizer",
    "retarder",
    "retarder_slide",
)


def lab_text(samples):
    """The simulator's digitizer is run faster, over the same span of time."""
    others = "".join(f'[devices.{role}]\ndriver = "simulated"\n' for role in ROLES)
    return f"""{others}
[devices.digitizer]
driver = "simulated"
samples = {samples}
pretrigger_samples = {samples // 5}
rate_Hz = {samples / 110e-6}
"""


def analyse_seconds(samples):
    with tempfile.TemporaryDirectory() as data:
        lab = journal_at(data).data / "lab.toml"
        lab.write_text(lab_text(samples))
        result = kelvinlab.run("pulse-heating", data=data, lab=lab, seed=1)
        documents = list(journal_at(data).find(result.uid).documents())
    melting = result["melting_temperature"]
    np.testing.assert_allclose(
        melting.value, result.truth["melting_temperature"], atol=4 * melting.u
    )
    return analysis_seconds(documents)


def rows():
    many_s, many_MB = in_new_process(analyse_seconds, 10**6)
    few_s, _ = in_new_process(analyse_seconds, 10**5)
    yield row("a shot's analysis with budget, 10⁶ samples against 10⁵", many_s, few_s, "s", 12)
    yield row(
        "the same: peak memory, simulator included, against the limit", many_MB, 1000, "MB", 1
    )
