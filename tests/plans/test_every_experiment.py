"""The rules that every experiment keeps: kelvinlab's own, and those of any installed plug-in."""

import json
import re
from contextlib import suppress
from pathlib import Path

import bluesky.plan_stubs as bps
import pytest
from bluesky.utils import FailedStatus
from recorded import require_as_recorded
from registered import EXPERIMENTS, figures_of

from kelvinlab.compliance import Compliance, experiments_of
from kelvinlab.errors import KelvinlabError
from kelvinlab.formats.dcc.spelling import dsi_unit
from kelvinlab.plans.parameters import describe
from kelvinlab.profile.session import Session


def without_monte_carlo():
    """The experiments that the manual names, each with its reason."""
    manual = Path(__file__).parents[2] / "docs/explanations/uncertainty.md"
    section = manual.read_text("utf-8").partition("### Where it does not run")[2]
    rows = re.findall(r"(?m)^\| (`.*`) \| \w.* \|$", section)
    return {name for row in rows for name in re.findall("`(.*?)`", row)}


def test_the_manual_names_only_real_experiments_as_having_no_monte_carlo():
    assert set() < without_monte_carlo() < set(EXPERIMENTS)


def lacks_a_spelling_in_d_si(unit):
    """An instrument's own scale has none, and a DCC says so."""
    return dsi_unit(unit).startswith("|") and not unit.startswith(("gray", "counts"))


def require_true_columns(rows):
    for row in rows:
        assert row.distribution
        if row.sensitivity is None:
            assert row.note, row.name
        else:
            assert abs(row.sensitivity) * row.u == pytest.approx(row.contribution, rel=1e-6, abs=0)
        require_true_columns(row.parts)


@pytest.mark.parametrize("name", experiments_of())
class TestEveryExperiment(Compliance):
    def examine(self, name, result):
        if name not in EXPERIMENTS:
            return
        plots = figures_of(result)
        assert EXPERIMENTS[name].readings  # so it has been through a record, and back
        assert result.truth
        assert plots
        assert all(plot.x_label and plot.y_label for plot in plots)
        for value in result.results.values():
            require_true_columns(value.rows)
        units = {one.unit for one in [*result.results.values(), *result.tables.values()]}
        assert list(filter(lacks_a_spelling_in_d_si, units)) == []
        is_checked = any(value.monte_carlo for value in result.results.values())
        assert is_checked != (name in without_monte_carlo()), (
            "docs/explanations/uncertainty.md must say which"
        )
        require_as_recorded(name, {key: (one.value, one.u) for key, one in result.results.items()})


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_command_line_lists_its_parameters_and_refuses_bad_input(name, cli, data, lab_file):
    parameters = describe(EXPERIMENTS[name].plan)
    (listed,) = cli("experiments", name, "--json").objects
    assert listed["parameters"] == json.loads(json.dumps(parameters))
    assert listed["importable"]
    assert parameters[0]["name"] in cli("experiments", name).out

    reply = cli("run", name, "--set", "no_such=1")
    assert (reply.code, "unknown key 'no_such'" in reply.err, data.exists()) == (2, True, False)
    reply = cli("run", name, "--lab", lab_file(blackbody=None, spectrometer=None))
    assert (reply.code, "[devices." in reply.err) == (2, True)


@pytest.mark.parametrize("name", ["pulse-heating", "coil-tuning", "preheat", "current-calibration"])
def test_a_dry_run_leaves_no_permit_to_charge_the_bank(name):
    with Session(experiment=name) as session:
        with suppress(KelvinlabError):  # from one that goes by its readings
            list(session.plan(name, {}))
        with pytest.raises(FailedStatus):
            session.RE(bps.mv(session.lab.devices["bank"], 500))
