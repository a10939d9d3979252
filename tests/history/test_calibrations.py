import pytest
from pytest import approx

import kelvinlab

FT = "ft-thermometry"
T = "sample.temperature"


@pytest.fixture
def certificate(tmp_path):
    def enter(error_K=0.0, device="cavity", keys="simulated = true\nvalid_until = 2099-01-01"):
        (path := tmp_path / "certificate.toml").write_text(
            f'experiment = "certificate"\ndevice = "{device}"\n{keys}\n'
            f"[values]\nthermometer_error_K = {{ value = {error_K}, u = 0.02 }}\n"
        )
        return kelvinlab.import_record(path).uid

    return enter


def used(result):
    return [calibration["uid"] for calibration in result.calibrations]


def states():
    return {calibration["uid"]: calibration["state"] for calibration in kelvinlab.calibrations()}


def test_the_budget_uses_the_measured_rows_and_names_their_runs(cli):
    before = kelvinlab.run(FT, scans=4)[T].budget
    names = {
        "drift": "ft-stability",
        "solid angle": "ft-wavenumber-calibration",
        "nonlinearity": "ft-linearity",
    }
    rows = {row: f"{row} ({name} {kelvinlab.run(name).uid[:8]})" for row, name in names.items()}
    first, second = (kelvinlab.run(FT, scans=4) for _ in range(2))
    budget = first[T].budget
    assert set(rows.values()) < set(budget)
    assert all(budget[rows[row]] < before[row] / 3 for row in ("solid angle", "nonlinearity"))
    assert (first.warnings, len(first.calibrations)) == ([], 3)
    mean = kelvinlab.combine([first.uid, second.uid])[T]
    assert mean.budget[rows["nonlinearity"]] == approx(budget[rows["nonlinearity"]], rel=0.01)
    for text in (cli("show", "last").out, kelvinlab.report("last", "page.html").read_text()):
        assert all(
            f"{link['experiment']} {link['uid'][:8]} (simulated):" in text
            for link in first.calibrations
        )


def test_the_newest_valid_one_of_the_right_device_and_kind_is_used(certificate, cli, lab_file):
    older = certificate(1.0, "blackbody")
    newer = certificate(3.0, "blackbody")
    others = [
        certificate(9.0, "blackbody", "valid_until = 2099-01-01"),
        certificate(9.0, "cavity"),
        certificate(
            9.0, "blackbody", "simulated = true\nvalid_from = 2098-01-01\nvalid_until = 2099-01-01"
        ),
        certificate(9.0, "SN 7"),
    ]
    by_default = kelvinlab.run(FT, scans=4)
    (chosen,) = cli("run", FT, "--calibration", older[:8], "--set", "scans=4", "--json").objects
    assert (used(by_default), [c["uid"] for c in chosen["calibrations"]]) == ([newer], [older])
    assert chosen["results"][T]["value"] - by_default[T].value == approx(2 * 0.67, abs=0.4)
    assert used(kelvinlab.run(FT, scans=2, calibrations="none")) == []
    assert used(kelvinlab.run(FT, scans=2, lab=lab_file(blackbody='id = "SN 7"'))) == [others[3]]
    assert [states()[uid] for uid in (older, newer, others[2])] == [
        "superseded",
        "in force",
        "not yet valid",
    ]
    assert "in force" in cli("calibrations").out
    for uid, cause in (
        (others[0], "never serve each other"),
        (others[1], "gives nothing"),
        (by_default.uid, "not a calibration"),
    ):
        reply = cli("run", FT, "--calibration", uid)
        assert (reply.code, cause in reply.err) == (2, True)


def test_a_calibration_expires_by_the_labs_clock():
    uid = kelvinlab.run("ft-linearity", cycles=3, valid_days=0.05).uid
    assert used(kelvinlab.run(FT, scans=2)) == [uid]
    late = kelvinlab.run(FT, scans=2)
    assert (used(late), states()[uid]) == ([], "expired")
    assert "is not used: it expired on" in late.warnings[0]
    assert "had expired" in kelvinlab.run(FT, scans=2, calibrations=uid).warnings[0]


def test_a_withdrawal_flags_all_that_rests_on_it_and_reanalysis_replaces_it(certificate, cli):
    wrong = certificate(2.0)
    sphere = kelvinlab.run("sphere-nonlinearity", scans=4).uid
    direct = kelvinlab.run("nesr", scans=8)
    right = certificate(0.0)
    indirect = kelvinlab.run("nesr", scans=8)
    unrelated = kelvinlab.run(FT, scans=2)
    assert [(link["uid"], link["via"]) for link in indirect.calibrations] == [
        (sphere, None),
        (wrong, sphere),
        (right, None),
    ]
    assert len(kelvinlab.runs()) == 6

    assert cli("withdraw", wrong[:8], "--reason", "a slip of the pen").code == 0
    affected = cli("runs", "--uses", wrong[:8], "--json").objects
    assert [run["uid"] for run in affected] == [indirect.uid, direct.uid, sphere]
    assert all("withdrawn (a slip of the pen)" in run["warnings"][0] for run in affected)
    assert kelvinlab.show(unrelated.uid).warnings == unrelated.warnings
    assert (states()[wrong], states()[sphere]) == ("withdrawn", "rests on a withdrawn one")
    assert used(kelvinlab.run("nesr", scans=4)) == [right]
    assert f"reanalyze {sphere[:8]} first" in cli("reanalyze", direct.uid).err

    redone = cli("reanalyze", *(run["uid"] for run in affected), "--json")
    assert redone.code == 0
    assert kelvinlab.runs(uses=wrong) == []
    mended = kelvinlab.show(direct.uid)
    assert (set(used(mended)), states()[sphere]) == ({sphere, right}, "in force")
    assert abs(direct["high.radiance"].value - direct.truth["high.radiance"]) > 25
    assert mended["high.radiance"].value == approx(
        direct.truth["high.radiance"], abs=3 * mended["high.radiance"].u
    )
    assert any("was not yet valid" in warning for warning in mended.warnings)
    assert not any("withdrawn" in warning for warning in mended.warnings)


def test_reanalysis_keeps_sound_calibrations_unless_told_otherwise(certificate):
    first = certificate(1.0, "blackbody")
    run = kelvinlab.run(FT, scans=2)
    second = certificate(2.0, "blackbody")
    again = kelvinlab.reanalyze(run.uid)[0].to_json()
    assert again == run.to_json() | {"revision": 2, "revisions": 2, "revised": again["revised"]}
    assert used(kelvinlab.reanalyze(run.uid, calibrations=[second])[0]) == [second]
    (stated,) = kelvinlab.reanalyze(run.uid, thermometer_error_K={"value": 1.0, "u": 0.02})
    assert (used(stated), stated[T].value) == ([], approx(run[T].value))
    assert used(kelvinlab.reanalyze(run.uid, calibrations=first)[0]) == [first]


def test_an_import_takes_the_calibrations_that_its_record_names(certificate, examples, tmp_path):
    import shutil

    shutil.copytree(examples / "ft-thermometry", tmp_path / "record")
    record = tmp_path / "record/record.toml"
    uid = certificate(1.0, "blackbody")
    plain = kelvinlab.import_record(record)
    record.write_text(f'calibrations = ["{uid[:8]}"]\n{record.read_text()}')
    calibrated = kelvinlab.import_record(record)
    assert (used(plain), used(calibrated)) == ([], [uid])
    assert plain[T].value - calibrated[T].value == approx(0.67, abs=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "valid_until = 2099-01-01\nvalues = { wavenumber_scal = 1.0 }",
            "did you mean 'wavenumber_scale'",
        ),
        ("valid_until = 2099-01-01\nvalues = { wavenumber_scale = 1.0 }", "standard uncertainty"),
        (
            "valid_until = 2099-01-01\nvalues = { wavenumber_scale = { value = 2.0, u = 1 } }",
            "0.99 to 1.01",
        ),
        (
            "valid_from = 2099-01-01\nvalid_until = 2020-01-01\nvalues = { u10 = 0.2 }",
            "before valid_from",
        ),
        ("values = { u10 = 0.2 }", "valid_until"),
    ],
)
def test_a_bad_certificate_is_refused(cli, tmp_path, data, text, cause):
    (path := tmp_path / "certificate.toml").write_text(
        f'experiment = "certificate"\ndevice = "x"\n{text}'
    )
    reply = cli("import", path)
    assert (reply.code, cause in reply.err, data.exists()) == (2, True, False)
