"""The simulated bench, given each trouble by name in lab.toml."""

import shutil
from functools import cache
from pathlib import Path

import pandas
import pytest
from registered import ROLES, TROUBLES
from trials import one_bench, run_quickly
from troubles import CHAIN_OF, FEWER_SCANS, fate_of

import kelvinlab
from kelvinlab.journal.store import Journal
from kelvinlab.plans.retakes import MOST_RETAKES

MANUAL = (Path(__file__).parents[2] / "docs/reference/checks.md").read_text()
FOUND_BY = {
    "outlier": (
        "camera-blocked-frame ft-dim-scan ft-spike ft-mains-hum ft-missed-fringe "
        "nesr-spike nesr-dim-scan shot-spike sdwt-spike"
    ),
    "taken again": "camera-unsettled ft-unsettled nesr-unsettled",
    "steady": "sdwt-furnace-drift",
    "independent": "nesr-running-average nesr-stale-buffer",
    "clipping": "shot-clipped-voltage sdwt-clipped",
    "converter": "nesr-stuck-bit",
    "scatter": "ft-running-average ft-creeping-etalon",
    "linearity": "ft-nonlinear ft-clipped",
    "black body": "ft-gain-step ft-not-black ft-ice",
    "grey body": "ft-not-grey",
    "thermometer": "ft-wrong-reference",
    "stated drift": "ft-gain-step-between-visits nesr-gain-drift",
    "shared noise": "nesr-shared-noise nesr-vibration",
    "steady scene": "nesr-wavering-sphere",
    "smooth misfit": (
        "sdwt-light-leak sdwt-water sdwt-wavelength-slip sdwt-gain-step "
        "sdwt-nonlinear sdwt-not-grey sdwt-bent-screw sdwt-burst-noise"
    ),
    "bad pixels": "camera-bad-pixels",
    "target size": "camera-out-of-focus camera-shaking",
    "still target": "camera-moved camera-sun-glint",
    "steady offset": "camera-offset-jump",
    "visits agree": "camera-passing-haze camera-wind",
    "level plateau": "shot-melting-range shot-smoke",
    "solid transition": "shot-solid-transition",
    "straight liquid": "shot-droop",
    "delay": "shot-slow-pyrometer shot-late-optics shot-late-voltage",
    "polarisation": "shot-depolarised",
    "dark while cold": "shot-stray-light shot-pickup shot-ground-loop",
}
REFUSED = {
    "camera-clipped": "saturated",
    "nesr-clipped": "clipped",
    "sdwt-blocked-source": "no light",
    "sdwt-afterglow": "remembers a brighter source",
}


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    """The data folder of a sound bench, after the steps that prepare an experiment."""

    @cache
    def folder(steps):
        data = tmp_path_factory.mktemp("sound")
        for step in steps:
            run_quickly(step, data=data, seed=0)
        return data

    return folder


@pytest.fixture
def troubled(calibrated, data, tmp_path):
    def run(name, size=None):
        trouble = TROUBLES[name]
        lab = tmp_path / "troubled.toml"
        lab.write_text(f"[simulation.troubles]\n{name} = {size or trouble.typical_size}")
        shutil.copytree(calibrated(CHAIN_OF[trouble.experiment][:-1]), data)
        parameters = FEWER_SCANS.get(trouble.experiment, {}) | dict(trouble.parameters)
        return run_quickly(trouble.experiment, lab=lab, seed=0, **parameters)

    return run


def failed(result):
    return {check["name"] for check in result.checks if check["outcome"] == "failed"}


def troubles_and_checks():
    """Each check is tried on its first trouble. The others are a study."""
    for check, names in FOUND_BY.items():
        first, *others = names.split()
        yield pytest.param(first, check)
        for name in others:
            yield pytest.param(name, check, marks=pytest.mark.study)


@pytest.mark.parametrize(("name", "check"), list(troubles_and_checks()))
def test_a_trouble_fails_its_check_and_leaves_no_confident_wrong_number(troubled, name, check):
    result = troubled(name)
    assert check in failed(result)
    assert fate_of(result) in ("doubtful", "within 4 u")
    assert [check["name"] for check in result.checks if f"`{check['name']}`" not in MANUAL] == []


@pytest.mark.parametrize(("name", "cause"), REFUSED.items())
def test_a_gross_trouble_is_refused_under_its_own_name(troubled, name, cause):
    result = troubled(name)
    assert (result.status, cause in result.error) == ("analysis-failed", True)


@pytest.mark.parametrize(
    ("column", "spoil", "check"),
    [
        (
            "voltage_V",
            lambda shot: shot["voltage_V"] * (1 - 0.08 * (shot["time_s"] > 33e-6)),
            "steady probes",
        ),
        (
            "current_A",
            lambda shot: shot["current_A"] * (1 + 0.2 * (shot["time_s"] > 12e-6)),
            "unbroken record",
        ),
    ],
)
def test_a_step_in_an_electrical_channel_is_doubtful(examples, tmp_path, column, spoil, check):
    folder = shutil.copytree(examples / "pulse-heating", tmp_path / "shot")
    assert failed(kelvinlab.import_record(folder / "record.toml")) == set()
    (file,) = folder.glob("*.csv")
    shot = pandas.read_csv(file, comment="#")
    shot.assign(**{column: spoil}).to_csv(file, index=False)
    result = kelvinlab.import_record(folder / "record.toml")
    assert (check in failed(result), result["heat_of_fusion"].doubtful) == (True, True)


def events_by_stream(uid, data):
    streams = {}
    events = {}
    for kind, document in Journal(data).find(uid).documents():
        if kind == "descriptor":
            streams[document["uid"]] = document["name"]
        elif kind == "event":
            events.setdefault(streams[document["descriptor"]], []).append(document["data"])
    return events


def test_a_view_that_had_not_settled_is_taken_again_and_the_record_keeps_both(troubled, data):
    result = troubled("ft-unsettled")
    events = events_by_stream(result.uid, data)
    assert len(events["primary"]) == 32 * (3 + len(events["retakes"])) > 32 * 3
    assert not result.doubtful
    (again,) = kelvinlab.reanalyze(result.uid)
    assert again["sample.temperature"].value == result["sample.temperature"].value


def test_a_plan_gives_up_on_a_source_that_never_settles(troubled, data):
    result = troubled("sdwt-furnace-drift")
    assert len(events_by_stream(result.uid, data)["retakes"]) == MOST_RETAKES
    assert (result.status, result["T2"].doubtful) == ("success", True)


@pytest.mark.parametrize(
    ("chain", "seed"),
    [
        (("wavelength-calibration",), 560991959),
        (
            (
                "effective-wavelength",
                "pyrometer-calibration",
                "polarimeter-calibration",
                "coil-tuning",
            ),
            560992006,
        ),
    ],
)
def test_calibrations_do_not_give_up_on_a_bench_that_is_far_off(chain, seed):
    assert set(one_bench(chain, seed).alarms.values()) == {None}


@pytest.mark.study
def test_scenery_that_follows_the_weather_is_no_fault_of_three_visits():
    benches = [
        one_bench(("camera-calibration", "transmittance"), seed, cycles=1)
        for seed in range(3000, 3006)
    ]
    assert [bench.alarms["transmittance"] for bench in benches] == [None] * 6


@pytest.mark.parametrize(("seed", "check"), [(163477434, "stated drift"), (163477467, "outlier")])
def test_a_cavity_that_hunts_and_a_scan_with_much_jitter_are_no_faults(seed, check):
    checks = kelvinlab.run("nesr", seed=seed, monte_carlo_draws=0).checks
    assert {one["outcome"] for one in checks if one["name"] == check} == {"passed"}


@pytest.mark.parametrize("seed", [454356763, 454356816])
def test_one_of_a_few_interferograms_with_much_jitter_is_no_bad_scan(seed):
    checks = kelvinlab.run(
        "ft-thermometry", seed=seed, scans=16, bracket=True, monte_carlo_draws=0
    ).checks
    assert {one["outcome"] for one in checks if one["name"] == "outlier"} == {"passed"}


@pytest.mark.study
def test_a_sphere_that_wanders_a_little_does_not_raise_a_pooled_nesr():
    errors = [one_bench(("nesr",), seed, pool_um=1).trials["nesr"] for seed in range(3000, 3008)]
    assert abs(sum(trial.error / trial.u for trial in errors)) < 3 * len(errors) ** 0.5


@pytest.mark.parametrize(
    ("wire", "rate_Hz"), [("titanium", 2e6), ("niobium", 1e6), ("niobium", 1e8)]
)
def test_sound_shots_of_other_metals_and_rates_raise_no_alarm(lab_file, wire, rate_Hz):
    samples = f"samples = {round(108e-6 * rate_Hz)}\npretrigger_samples = {round(2e-5 * rate_Hz)}"
    lab = lab_file(**dict.fromkeys(ROLES, "") | {"digitizer": f"rate_Hz = {rate_Hz}\n{samples}"})
    benches = [one_bench(("pulse-heating",), seed, lab, wire=wire) for seed in range(3)]
    assert [bench.alarms["pulse-heating"] for bench in benches] == [None] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[simulation]\ntroubles = ["ft-spikes"]', "ft-spike"),
        ("[simulation]\ntroubles = 3", "list of names"),
        ("[simulation.troubles]\nft-spike = 50", "1 at most"),
        ("[simulation.troubles]\nft-spike = -1", "greater than 0"),
    ],
)
def test_a_mistaken_trouble_is_refused_with_its_cause(cli, tmp_path, text, cause):
    (tmp_path / "lab.toml").write_text(text)
    reply = cli("run", "ft-thermometry")
    assert (reply.code, cause in reply.err) == (2, True), reply.err


def test_a_trouble_needs_its_device_and_a_simulated_bench(cli, lab_file, emulated):
    for lab, cause in ((lab_file(), "needs [devices."), (emulated.file, "real devices")):
        lab.write_text(lab.read_text() + '\n[simulation]\ntroubles = ["camera-moved"]')
        reply = cli("run", "ft-thermometry", "--lab", lab)
        assert (reply.code, cause in reply.err) == (2, True), reply.err


def test_the_manual_lists_every_trouble():
    assert [name for name in TROUBLES if f"`{name}`" not in MANUAL] == []
    assert [name for name, trouble in TROUBLES.items() if trouble.summary not in MANUAL] == []
