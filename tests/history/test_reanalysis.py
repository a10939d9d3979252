import shutil

import bluesky.plans as bp
import pytest
from pytest import approx
from synthetic import Interferometer, three_views

import kelvinlab
from kelvinlab.profile.session import Session

FT = "ft-thermometry"
T = "sample.temperature"


def test_a_new_result_is_added_beside_the_old_and_reaches_the_catalog(cli, data):
    first, later = (kelvinlab.run(FT, scans=4) for _ in range(2))
    kelvinlab.runs()
    stored = {path: path.read_bytes() for path in (data / "journal").iterdir()}
    (new,) = cli(
        "reanalyze", first.uid[:8], "--set", "view.high.temperature_C=731.85", "--json"
    ).objects
    assert new["results"][T]["value"] - first[T].value == approx(5 * 0.546, abs=0.1)
    assert (new["uid"], new["truth"]) == (first.uid, first.truth)
    assert all(path.read_bytes() == content for path, content in stored.items())
    assert [run.uid for run in kelvinlab.runs(where=f"{T}={new['results'][T]['value']}")] == [
        first.uid
    ]
    assert kelvinlab.catalog()[-1].start["uid"] == later.uid
    assert [(run.revision, run.revised) for run in kelvinlab.runs()] == [
        (1, None),
        (2, new["revised"]),
    ]
    assert "REVISION 2" in cli("runs").out

    (kept,) = kelvinlab.reanalyze(first.uid, keep=True, monte_carlo_draws=0)
    assert kept[T].value == new["results"][T]["value"]
    (plain,) = kelvinlab.reanalyze(first.uid)
    assert plain[T] == first[T]
    assert "--keep" in " ".join(plain.warnings)


@pytest.mark.parametrize(
    "setting", ["windw=1", "window_per_cm=[7000, 7500]", "view.nobody.emissivity=0.9", "view=3"]
)
def test_bad_settings_store_nothing(cli, data, setting):
    kelvinlab.run(FT, scans=2)
    before = set((data / "journal").iterdir())
    assert cli("reanalyze", "last", "--set", setting).code == 2
    assert set((data / "journal").iterdir()) == before


@pytest.mark.parametrize("scheduler", [(), ("--scheduler", "local")], ids=["here", "dask"])
def test_one_bad_run_does_not_stop_the_rest_and_the_numbers_are_the_same(cli, data, scheduler):
    good, damaged, other = (kelvinlab.run(FT, scans=3) for _ in range(3))
    with Session() as session:
        (plain,) = session.RE(bp.count([session.lab.devices["room"]]))
    content = bytearray((path := session.journal.find(damaged.uid).path).read_bytes())
    content[50_000] ^= 1
    path.write_bytes(content)
    reply = cli("reanalyze", good.uid, damaged.uid, plain, "zzz", other.uid, "--json", *scheduler)
    assert (reply.code, reply.err.count("error: ")) == (1, 3)
    assert [run["status"] for run in reply.objects] == [
        "success",
        *["analysis-failed"] * 3,
        "success",
    ]
    for new, old in ((reply.objects[0], good), (reply.objects[-1], other)):
        assert new == old.to_json() | {"revision": 2, "revisions": 2, "revised": new["revised"]}
    assert len(session.journal.find(other.uid).entries_of("result")) == 2


def test_a_worker_needs_no_data_folder(data):
    from kelvinlab.history.replay import Job

    result = kelvinlab.run(FT, scans=2)
    (path,) = data.glob("journal/*.run")
    job = Job(path, {}, lab=None, content=path.read_bytes())
    shutil.rmtree(data)
    assert job.replay()["result"]["results"][T]["value"] == result[T].value


def test_combining_averages_noise_and_keeps_the_shared_errors(cli):
    runs = [kelvinlab.run(FT, scans=2) for _ in range(4)]
    mean = kelvinlab.combine([run.uid for run in runs])
    assert mean[T].value == approx(sum(run[T].value for run in runs) / 4)
    for row in ("thermometer (both references)", "high reference", "nonlinearity"):
        assert mean[T].budget[row] == approx(runs[0][T].budget[row], rel=0.02)
    assert mean[T].budget["noise"] == approx(runs[0][T].budget["noise"] / 2, rel=0.25)
    assert (mean.warnings, mean.simulated) == ([f"in 4 of 4 runs: {runs[0].warnings[0]}"], True)
    assert cli("combine", *(run.uid[:8] for run in runs), "--json").objects == [mean.to_json()]
    assert cli("combine", runs[0].uid, runs[0].uid[:8]).code == 2


def test_runs_that_are_not_repeats_are_flagged():
    mean = kelvinlab.combine(
        [kelvinlab.run(FT, scans=2, unknown_K=kelvin).uid for kelvin in (750, 754)]
    )
    assert mean[T].budget["scatter between runs"] == approx(2.0, abs=0.5)
    assert "may not be repeats" in mean.warnings[0]


def test_equal_inputs_with_no_identity_in_common_are_warned_of(cli, tmp_path):
    scenes = three_views()
    instrument = Interferometer(points=1024, centre=500)
    scenes[1].keys = "temperature_K = { value = 1000.0, u = 0.8 }"
    uids = [
        kelvinlab.import_record(instrument.record(tmp_path / name, scenes)).uid for name in "ab"
    ]
    assert (
        "temperature_K = 1000 ± 0.8 with no identity in common"
        in kelvinlab.combine(uids).warnings[0]
    )
    assert "simulated and real" in cli("combine", uids[0], kelvinlab.run(FT, scans=2).uid).err
