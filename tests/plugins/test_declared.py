"""An experiment that a laboratory declares by one plan, its inputs and its model."""

import re
from pathlib import Path

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
import numpy as np
import pytest
from bluesky.utils import RunEngineInterrupted
from pytest import approx

import kelvinlab
from kelvinlab.compliance import Compliance
from kelvinlab.journal.store import Journal
from kelvinlab.profile.session import Session

T = "transmittance"
READ = "yield from bps.trigger_and_read([lab.detector, lab.holder])"
MODEL = '    return {"transmittance": linearity * (through - dark) / (clear - dark)}'


def readings_of(data, uid):
    documents = list(Journal(data).find(uid).documents())
    names = {d["uid"]: d["name"] for kind, d in documents if kind == "descriptor"}
    events = [d for kind, d in documents if kind == "event"]
    return [event["data"] for event in events if names[event["descriptor"]] == "primary"]


def failed_checks(result):
    return {check["name"] for check in result.checks if check["outcome"] == "failed"}


def test_the_result_and_its_budget_are_the_gums(plugin, data):
    gtc = pytest.importorskip("GTC")
    result = kelvinlab.run("window", repeats=12)
    readings = readings_of(data, result.uid)
    dark, clear, through = (
        gtc.type_a.estimate([one["detector"] for one in readings if one["holder"] == at])
        for at in ("blocked", "empty", "sample")
    )
    expected = gtc.ureal(1.0, 0.001) * (through - dark) / (clear - dark)
    assert (result.status, result.events, result.simulated) == ("success", 36, True)
    assert (result[T].value, result[T].u) == approx((expected.x, expected.u))
    assert result[T].dof == approx(expected.df)
    assert result[T].budget["detector.linearity"] == approx(0.001 * expected.x)
    assert result[T].monte_carlo["agrees"]


def test_it_keeps_the_rules_of_every_experiment(plugin, tmp_path):
    class Rules(Compliance):
        lab = "lab.toml"

    Rules().test_its_parameters_have_help_and_json_defaults("window", tmp_path / "a")
    Rules().test_it_finds_the_truth_and_replays_to_the_same("window", tmp_path / "b")
    Rules().test_a_lab_without_its_devices_is_told_which("window", tmp_path / "c")
    Rules().test_a_dry_run_sends_nothing_and_ends("window", tmp_path / "d")
    for ending in ("abort", "error"):
        Rules().test_it_leaves_its_devices_safe("window", ending, tmp_path / ending)


def test_the_example_of_the_interface_works_as_written(shared, cli, certificate):
    section = (shared / "interface.md").read_text().split("## A laboratory's own experiment")[1]
    Path("lab.toml").write_text(re.search(r"```toml\n(.*?)```", section, re.S)[1])
    Path("window.py").write_text(re.search(r"```python\n(.*?)```", section, re.S)[1])
    (issued,) = certificate("lockin", extra="").objects
    (run,) = cli("run", "window-transmittance", "--set", "repeats=3", "--json").objects
    assert run["results"]["tau"]["value"] == approx(1.02 * 0.92, abs=0.006)
    assert [used["uid"] for used in run["calibrations"]] == [issued["uid"]]


def test_its_start_names_the_plugin_and_it_outlives_it(plugin, cli, data):
    import hashlib

    result = kelvinlab.run("window")
    digest = hashlib.sha256(plugin.source.read_bytes()).hexdigest()
    assert Journal(data).find("last").start()["plugin"] == {"name": "window.py", "sha256": digest}
    plugin.source.unlink()
    for _ in ("still listed", "with no lab.toml"):
        assert cli("show", "last", "--json").objects == [result.to_json()]
        assert cli("report", "last", "-o", "page.html").code == 0
        assert "detector.linearity" in Path("page.html").read_text(encoding="utf-8")
        assert cli("export", "last", "-o", "run.csv").code == 0
        reply = cli("reanalyze", "last")
        assert (reply.code, "needs the plug-in window.py" in reply.err) == (2, True)
        plugin.lab.unlink(missing_ok=True)


def test_a_pause_repeats_no_reading(plugin, data):
    reads = iter(range(1000))

    def pause_once(message):
        is_due = message.command == "trigger" and next(reads) == 15
        return None, bps.pause() if is_due else None

    with Session() as session:
        with pytest.raises(RunEngineInterrupted):
            session.RE(bpp.plan_mutator(session.plan("window", {"repeats": 5}), pause_once))
        session.RE.resume()
    positions = [one["holder"] for one in readings_of(data, "last")]
    assert positions == ["blocked"] * 5 + ["empty"] * 5 + ["sample"] * 5


def test_blueskys_own_plans_are_steps_of_the_one_run(plugin, data):
    plugin.edit(
        f"for _ in range(repeats):\n            {READ}",
        "yield from count([lab.detector, lab.holder], repeats)",
        "import kelvinlab\n",
        "import kelvinlab\nfrom bluesky.plans import count\n",
    )
    result = kelvinlab.run("window", repeats=4)
    assert (result.status, result.events, len(Journal(data).runs())) == ("success", 12, 1)


def test_a_sleep_is_on_the_simulated_clock_and_readings_have_its_time(plugin, data):
    plugin.edit_lab('"window:Detector"', '"simulated"', '"window:Holder"', '"simulated"')
    plugin.edit("        for _ in", "        yield from bps.sleep(3600)\n        for _ in")
    kelvinlab.run("window", repeats=2)
    hours = [one["time_s"] / 3600 for one in readings_of(data, "last")]
    assert hours == approx([1, 1, 2, 2, 3, 3], abs=0.01)


@pytest.mark.parametrize(
    ("signal", "check", "is_doubtful"),
    [
        ("(0.5 if self.count == 25 else 0.0)", "outlier", False),
        ("0.004 * max(self.count - 40, 0)", "steady", True),
    ],
)
def test_its_means_get_the_general_checks(plugin, signal, check, is_doubtful):
    clean = kelvinlab.run("window", repeats=20)
    assert (failed_checks(clean), clean.doubtful) == (set(), False)
    plugin.edit(
        "    def measure(self):\n        return ",
        "    count = 0\n\n    def measure(self):\n        self.count += 1\n"
        f"        return {signal} + ",
    )
    result = kelvinlab.run("window", repeats=20)
    assert (failed_checks(result), result[T].doubtful) == ({check}, is_doubtful)
    assert abs(result[T].value - 0.8) < 3 * result[T].u


def test_a_result_beyond_its_limits_is_doubtful(plugin):
    plugin.edit('"sample": 0.8', '"sample": 1.2')
    result = kelvinlab.run("window")
    assert (failed_checks(result), result[T].doubtful) == ({"physical range"}, True)


def test_a_result_may_be_an_array_which_is_checked_drawn_and_exported(plugin, cli):
    plugin.edit_lab('units = "V"', 'units = "V"\nchannels = 8')
    plugin.edit(
        "return LIGHT_V[Holder.position] + random.gauss(0.01, 0.002)",
        "self.count += 1\n        spike = 0.3 * (self.count == 15)\n        return [\n"
        "            LIGHT_V[Holder.position] * (1 + spike) + random.gauss(0.01, 0.002)\n"
        "            for _ in range(8)\n        ]",
        "    def measure",
        "    count = 0\n\n    def measure",
        "(clear - dark)}",
        '(clear - dark), "nm": list(range(500, 580, 10))}',
        '{"transmittance": ""}',
        '{"transmittance": "", "nm": "nm"}',
    )
    result = kelvinlab.run("window")
    assert (result.status, failed_checks(result)) == ("success", {"outlier"})
    values = result.series[T].values
    assert np.all(np.abs(values - 0.8) < 4 * result.series[f"{T}.u"].values)
    (plot,) = Session().registry.figures_of(result)
    assert (plot.x_label, plot.y_label) == ("nm / nm", T)
    assert T in cli("show", "last").out
    assert cli("export", "last", "-o", "run.csv").code == 0
    assert f"{values[3]:.6f}"[:-1] in Path("run.csv").read_text(encoding="utf-8-sig")


def test_its_own_figure_keeps_its_labels(plugin):
    from matplotlib.figure import Figure

    plugin.edit(
        "    model=model,\n",
        "    model=model,\n    figure=lambda result, axes: axes.set(xlabel=str(result.events)),\n",
    )
    (plot,) = Session().registry.figures_of(kelvinlab.run("window", repeats=3))
    axes = Figure().subplots()
    plot.on(axes, simulated=True)
    assert axes.get_xlabel() == "9"


def test_parameters_reach_the_inputs_and_a_reanalysis_changes_them(plugin, cli):
    plugin.edit(
        "    *,\n",
        "    thickness_mm: Quantity,\n    oven_C=20,\n",
        "import kelvinlab\n",
        "import kelvinlab\nfrom kelvinlab.plugin import Quantity\n",
        "(readings, constants)",
        "(readings, constants, parameters)",
        '        "linearity": c',
        '        "mm": parameters["thickness_mm"] + 0 * parameters["oven_C"],\n'
        '        "linearity": c',
        "through, linearity)",
        "through, linearity, mm)",
        "(clear - dark)}",
        '(clear - dark), "per_mm": 1 / mm}',
    )
    reply = cli("run", "window")
    assert (reply.code, "thickness_mm: this key is required" in reply.err) == (2, True)
    assert "required" in cli("experiments", "window").out
    result = kelvinlab.run("window", thickness_mm={"value": 2, "u": 0.1}, oven_C=21.5)
    assert result["per_mm"].budget == {"thickness_mm": approx(0.025)}
    assert result.warnings == ["per_mm has no unit; add it to the experiment's units"]
    (again,) = kelvinlab.reanalyze("last", thickness_mm=4)
    assert again["per_mm"].value == 0.25
    assert "no uncertainty was given: thickness_mm" in " ".join(again.warnings)


def test_runs_combine_with_the_constants_error_kept_whole(plugin):
    runs = [kelvinlab.run("window") for _ in range(4)]
    mean = kelvinlab.combine([run.uid for run in runs])[T]
    assert mean.budget["detector.linearity"] == approx(0.001 * mean.value)
    noise = [run[T].budget["noise through the sample"] for run in runs]
    assert mean.budget["noise through the sample"] == approx(np.linalg.norm(noise) / 4)


def test_what_it_prints_stays_out_of_the_json(plugin, cli):
    plugin.edit(
        MODEL, f"    print('model')\n{MODEL}", "    for position", "    print(1)\n    for position"
    )
    plugin.append("\nprint('loaded')\n")
    assert len(cli("run", "window", "--json").objects) == 1
    assert len(cli("reanalyze", "last", "--json").objects) == 1


@pytest.mark.parametrize(
    ("old", "new", "at", "words"),
    [
        ('readings["detector"]', 'readings["detectr"]', "detectr", "has detector, holder"),
        ("detector.linearity", "detector.linarity", "linarity", "'detector.linearity'?"),
        ('position == "empty"', 'position == "emty"', "emty", "noise of the clear signal"),
        ("(clear - dark)}", "(clean - dark)}", "clean", "NameError"),
        ("(dark, clear, through,", "(dark, clear, thru,", "def model", "thru"),
        (MODEL, "    return through", "def model", "must return a dict"),
        ('return {"transmittance"', 'return {"tau"', "def model", "does not return"),
        (MODEL, '    return {"transmittance": "high"}', "def model", "not str"),
        (MODEL, "    raise SystemExit(3)", "SystemExit", "SystemExit"),
        (MODEL, "    import math\n    return math.exp(through)", "math.exp", "TypeError"),
    ],
)
def test_a_mistake_in_the_analysis_has_its_line_and_costs_no_data(plugin, cli, old, new, at, words):
    sound = plugin.source.read_text(encoding="utf-8")
    plugin.edit(old, new)
    reply = cli("run", "window", "--set", "repeats=3", "--json")
    (run,) = reply.objects
    assert (reply.code, run["status"], run["events"]) == (1, "analysis-failed", 9)
    assert plugin.line_of(at) in run["error"]
    assert words in run["error"]

    plugin.source.write_text(sound, encoding="utf-8")
    (mended,) = kelvinlab.reanalyze("last")
    assert mended[T].value == approx(0.8, abs=0.01)
    assert "window.py has changed since this run" in mended.warnings[-1]


@pytest.mark.parametrize(
    ("old", "new", "at", "words", "events"),
    [
        ("lab.holder, position)", "lab.holder, position.replace('sample', 'x'))", "'x'", "'x'", 6),
        ("yield from bps.trig", "yield bps.trig", "bps.trig", "`yield from`", 0),
        ("[lab.detector, lab.holder]", "[lab.detecter]", "detecter", "'detector'?", 0),
        (READ, f"{READ}\n    1 / 0", "1 / 0", "ZeroDivisionError", 9),
        (READ, f"{READ}\n    raise SystemExit('too hot')", "too hot", "too hot", 9),
    ],
)
def test_a_mistake_in_the_plan_has_its_line_and_leaves_the_devices_safe(
    plugin, cli, old, new, at, words, events
):
    import sys

    plugin.edit(old, new)
    reply = cli("run", "window", "--set", "repeats=3", "--json")
    (run,) = reply.objects
    assert (reply.code, run["status"], run["events"]) == (1, "failed", events)
    assert plugin.line_of(at) in run["error"]
    assert words in run["error"]
    assert sys.modules["window"].Holder.position == "blocked"


def test_a_plan_may_refuse_its_parameters_before_anything_moves(plugin, cli, data):
    guard = "    if repeats % 2:\n        raise ValueError('repeats must be even')\n"
    plugin.edit("    for position", f"{guard}    for position")
    for setting, words in [("repeats=3", "must be even"), ("repeats=1", "greater than or equal")]:
        reply = cli("run", "window", "--set", setting)
        assert (reply.code, words in reply.err, data.exists()) == (2, True, False)


def test_a_model_that_cannot_take_draws_keeps_its_result(plugin):
    plugin.edit(MODEL, f"    assert type(through) is kelvinlab.uncertainty.Uncertain\n{MODEL}")
    result = kelvinlab.run("window")
    assert (result.status, result[T].monte_carlo) == ("success", None)
    assert "Monte Carlo could not check" in result.warnings[0]
    assert plugin.line_of("assert") in result.warnings[0]


def test_a_model_may_change_an_array_in_place(plugin):
    plugin.edit(
        '        "linearity": c',
        '        "ones": 0 * signal + 1,\n        "linearity": c',
        "through, linearity):",
        "through, linearity, ones):\n    ones *= 10",
        "(clear - dark)}",
        '(clear - dark) * ones[0], "tens": ones}',
    )
    result = kelvinlab.run("window", repeats=3)
    assert (set(result.series["tens"].values), result[T].monte_carlo["agrees"]) == ({10}, True)


def test_combine_warns_of_an_input_that_each_run_makes_anew(plugin):
    made = 'kelvinlab.uncertainty.quantity(1.0, 0.2, "aperture")'
    plugin.edit('constants["detector.linearity"]', made)
    mean = kelvinlab.combine([kelvinlab.run("window", repeats=3).uid for _ in range(2)])
    (warning,) = mean.warnings
    assert "2 runs make the input 'aperture' with no identity in common" in warning


def test_a_simulator_that_needs_another_says_which(plugin):
    plugin.edit_lab(
        "[devices.holder]", '[devices.radiometer]\ndriver = "simulated"\n[devices.holder]'
    )
    plugin.edit('"holder"],\n', '"holder", "radiometer"],\n', "[lab.detector,", "[lab.radiometer,")
    assert "needs a simulated [devices.sphere]" in kelvinlab.run("window").error


def test_a_budget_of_one_component_is_shown_and_a_fits_residuals_are_no_result(plugin, cli):
    plugin.edit(MODEL, '    return {"transmittance": fit(lambda t: t - through * X, [1])[0]}')
    plugin.append("\nfrom numpy import ones\nfrom kelvinlab.uncertainty import fit\nX = ones(3)\n")
    shown = cli("run", "window", "--set", "repeats=3").out
    assert ("noise through the sample" in shown, "residuals" in shown) == (True, False)
    page = kelvinlab.report("last", "page.html").read_text(encoding="utf-8")
    assert ("Share of variance" in page, "Residuals of fit 1" in page) == (True, True)
