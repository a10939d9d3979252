"""A mean of runs, its scatter, and the campaign that keeps it."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2

import kelvinlab
from kelvinlab.analysis.campaign.means import mean_of_repeats, outlying
from kelvinlab.errors import InputError
from kelvinlab.journal.store import Journal
from kelvinlab.uncertainty import quantity, type_a

ERROR = "thermometer_error_K"
FT = "ft-thermometry"
T = "sample.temperature"


def certified(*values, sample="probe 7", device="probe", simulated="false"):
    """The quickest runs that there are: each gives a value with an independent u of 0.1 K."""
    uids = []
    for value in values:
        Path("certificate.toml").write_text(
            f'experiment = "certificate"\ndevice = "{device}"\nvalid_until = 2099-01-01\n'
            f'sample = "{sample}"\nsimulated = {simulated}\n'
            f"values.{ERROR} = {{ value = {value}, u = 0.1 }}\n"
        )
        uids.append(kelvinlab.import_record("certificate.toml").uid)
    return uids


def failed(result):
    return {check["name"]: check for check in result.checks if check["outcome"] == "failed"}


def test_the_scatter_is_a_result_with_its_chi_squared(cli):
    values = [1.0, 1.1, 0.95, 1.15]
    (mean,) = cli("combine", *certified(*values), "--json").objects
    scatter = mean["campaign"]["scatter"][ERROR]
    squares = np.sum((values - np.mean(values)) ** 2) / 0.1**2
    assert (scatter["runs"], scatter["dof"], scatter["outlying"]) == (4, 3, [])
    assert scatter["standard_deviation"] == approx(np.std(values, ddof=1))
    assert scatter["chi_squared"] == approx(squares)
    assert scatter["birge_ratio"] == approx(np.sqrt(squares / 3))
    assert scatter["probability"] == approx(chi2.sf(squares, 3))
    assert (mean["results"][ERROR]["u"], mean["warnings"]) == (approx(0.05), [])


def test_a_shared_error_neither_averages_down_nor_hides_scatter():
    common = quantity(0.0, 5.0, "common")
    values = [0.0, 1.0, 2.0, 3.0]
    found = mean_of_repeats([quantity(x, 0.1, "own") + common for x in values], "mean")
    assert found.agreement.size == approx(np.std(values, ddof=1) / 0.1)
    assert found.mean.u**2 == approx(5.0**2 + np.var(values, ddof=1) / 4)


@pytest.mark.parametrize("values", [(1.0, 3.0, 1.1), (1.0, 3.0, 1.1, 0.9, 1.05, 0.97)])
def test_an_outlying_run_is_named_and_its_excess_is_in_the_budget(values):
    uids = certified(*values)
    mean = kelvinlab.combine(uids)
    assert mean.campaign.scatter[ERROR].outlying == [uids[1]]
    assert f"run {uids[1][:8]} lies far" in failed(mean)["outlying run"]["message"]
    assert mean[ERROR].u == approx(np.std(values, ddof=1) / np.sqrt(len(values)))


def test_runs_that_all_scatter_have_no_outlier():
    mean = kelvinlab.combine(certified(1.0, 2.0, 3.0, 4.0, 5.0))
    assert set(failed(mean)) == {"runs agree"}


def test_true_repeats_of_unlike_or_roughly_known_noise_raise_no_alarm():
    random = np.random.default_rng(0)
    alarms = 0
    for _ in range(100):
        unlike = [quantity(u * random.normal(), u, "noise") for u in (30.0, *[1.0] * 7)]
        rough = [type_a(random.normal(size=2), "noise") for _ in range(3)]
        for found in (mean_of_repeats(unlike, "mean"), mean_of_repeats(rough, "mean")):
            alarms += found.agreement.significant or bool(outlying(found))
    assert alarms <= 2


def test_a_stored_campaign_is_shown_reported_and_exported_as_a_run(cli, data):
    uids = certified(1.0, 1.1, 0.9)
    labels = ("--operator", "Ada", "--note", "<b>spring</b>")
    (stored,) = cli("combine", *uids, "--store", *labels, "--json").objects
    assert stored["results"][ERROR]["u"] == approx(0.1 / np.sqrt(3))
    assert (stored["experiment"], stored["sample"]) == ("campaign", "probe 7")
    assert [(run["uid"], run["revision"]) for run in stored["campaign"]["runs"]] == [
        (uid, 1) for uid in uids
    ]
    assert cli("show", "last", "--json").objects == [stored]
    assert stored["uid"] not in cli("calibrations", "--json").out
    assert cli("verify").code == 0
    assert "export its runs" in cli("export", "last", "--format", "record", "-o", "record").err

    page = kelvinlab.report("last", "page.html").read_text(encoding="utf-8")
    for text in (*uids, "Birge ratio", "the runs about their mean", "Ada", "&lt;b&gt;spring"):
        assert text in page
    with kelvinlab.export("last", "mean.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows if row["kind"] == "combined run"] == uids
    (deviation,) = (row["value"] for row in rows if row["part"] == "standard_deviation")
    assert float(deviation) == approx(0.1)


def test_a_campaign_tells_of_a_reanalysed_run_and_takes_it_when_it_is_reanalysed():
    uids = certified(1.0, 1.1)
    uid = kelvinlab.combine(uids, store=True).uid
    kelvinlab.reanalyze(uids[0], **{f"values.{ERROR}.value": 1.2})
    stale = kelvinlab.show(uid)
    assert stale[ERROR].value == approx(1.05)
    assert f"its run {uids[0][:8]} has been re-analysed" in stale.warnings[0]
    (renewed,) = kelvinlab.reanalyze(uid)
    assert renewed[ERROR].value == approx(1.15)
    assert [run.revision for run in renewed.campaign.runs] == [2, 1]
    assert not any("re-analysed" in warning for warning in renewed.warnings)
    assert [one["text"] for one in renewed.revised["changes"]] == [
        f"run {uids[0][:8]}: revision 1 → 2"
    ]
    last, _ = kelvinlab.reanalyze([uid, uids[1]])
    assert [run.revision for run in last.campaign.runs] == [2, 2]


def test_a_campaign_outlives_its_runs_and_says_so(data):
    uids = certified(1.0, 1.1)
    uid = kelvinlab.combine(uids, store=True).uid
    for path in data.glob(f"journal/*{uids[0]}*"):
        path.unlink()
    assert "no longer in the data folder" in kelvinlab.show(uid).warnings[0]
    with pytest.raises(InputError, match=uids[0][:8]):
        kelvinlab.reanalyze(uid)
    assert kelvinlab.show(uid)[ERROR].value == approx(1.05)


def test_a_campaign_is_found_by_its_runs_and_is_no_measurement(cli):
    uids = certified(1.0, 1.1)
    uid = kelvinlab.combine(uids, store=True).uid
    assert [run.uid for run in kelvinlab.runs(uses=uids[0], where=f"{ERROR}>1.04")] == [uid]
    assert list(kelvinlab.table().index) == uids
    assert list(kelvinlab.table(experiment="campaign").index) == [uid]
    again = cli("combine", uid, uids[0])
    assert (again.code, "is a campaign" in again.err) == (2, True)
    kelvinlab.reanalyze(uids[0], **{f"values.{ERROR}.value": 1.2})
    assert "has been re-analysed" in kelvinlab.runs(experiment="campaign")[0].warnings[0]


def test_a_campaign_tells_of_a_withdrawn_calibration():
    (calibration,) = certified(0.2, device="blackbody", simulated="true")
    runs = [kelvinlab.run(FT, scans=2) for _ in range(2)]
    campaign = kelvinlab.combine([run.uid for run in runs], store=True)
    assert campaign.simulated
    assert campaign.truth[T] == approx(np.mean([run.truth[T] for run in runs]))
    assert [used["uid"] for used in campaign.calibrations] == [calibration]
    kelvinlab.withdraw(calibration, "a wrong probe")
    assert "withdrawn (a wrong probe)" in kelvinlab.show(campaign.uid).warnings[0]


def test_runs_at_other_set_points_or_in_other_bands_are_not_combined_silently():
    settings = ({}, {"unknown_K": 800}, {"window_per_cm": [[900, 1200]]})
    usual, hotter, narrower = (kelvinlab.run(FT, scans=2, **one).uid for one in settings)
    mean = kelvinlab.combine([usual, hotter])
    assert mean[T].doubtful
    assert "unknown_K is " in failed(mean)["same conditions"]["message"]
    mean = kelvinlab.combine([usual, narrower])
    assert not mean[T].doubtful  # they agree
    assert "window_per_cm is " in failed(mean)["same conditions"]["message"]


def test_other_samples_are_warned_of_and_are_doubtful_if_they_disagree():
    (first,) = certified(1.0)
    alike, unlike = certified(1.1, 3.0, sample="probe 8")
    mean = kelvinlab.combine([first, alike], store=True)
    assert mean.warnings == ["the runs are of different samples: probe 7, probe 8"]
    assert (mean.doubtful, mean.sample) == (False, None)
    assert kelvinlab.combine([first, unlike])[ERROR].doubtful


def test_bad_input_stores_nothing(cli, data):
    first, second = certified(1.0, 1.1)
    other = kelvinlab.run(FT, scans=2).uid
    for arguments, cause in (
        ((first, other, "--store"), "different experiments"),
        ((first, "--store"), "two or more"),
        ((first, first[:8], "--store"), "each named once"),
        ((first, second, "--sample", "probe"), "--store"),
    ):
        reply = cli("combine", *arguments)
        assert (reply.code, cause in reply.err) == (2, True)
    assert len(Journal(data).runs()) == 3
