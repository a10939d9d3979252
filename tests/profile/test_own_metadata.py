"""A user's own metadata, given in each of bluesky's ways."""

import threading
from datetime import datetime
from pathlib import Path

import bluesky.plan_stubs as bps
import bluesky.plans as bp
import bluesky.preprocessors as bpp
import numpy as np
import pytest

import kelvinlab
from kelvinlab.journal.metadata import OWN_KEYS, users_metadata
from kelvinlab.profile.session import Session

QUICK = {"scans": 2, "monte_carlo_draws": 0}
EVERY_KEY = {key: f"my {key}" for key in OWN_KEYS}


@pytest.fixture
def session():
    with Session(experiment="ft-thermometry") as opened:
        yield opened


def last_start(session):
    return session.journal.find("last").start()


def as_keywords(session, plan, metadata):
    session.RE(plan, **metadata)


def in_the_engine(session, plan, metadata):
    session.RE.md.update(metadata)
    session.RE(plan)


def injected(session, plan, metadata):
    session.RE(bpp.inject_md_wrapper(plan, metadata))


each_way = pytest.mark.parametrize("give", [as_keywords, in_the_engine, injected])


@each_way
def test_no_key_replaces_an_experiments_own_and_each_is_kept(session, give):
    said = EVERY_KEY | {"num_points": 7, "plan_args": "mine", "operator": "Ada"}
    give(session, session.plan("ft-thermometry", QUICK), said)
    result = kelvinlab.show()
    start = last_start(session)
    assert (result.experiment, result.status, result.simulated) == (
        "ft-thermometry",
        "success",
        True,
    )
    assert (start["num_points"], start["plan_args"]["scans"], start["operator"]) == (6, 2, "Ada")
    assert users_metadata(start) == said
    assert kelvinlab.calibrations() == []
    (again,) = kelvinlab.reanalyze("last")
    assert again.results == result.results


def test_every_key_that_kelvinlab_writes_is_known_to_be_its_own(session, examples):
    session.RE(session.plan("ft-thermometry", QUICK))
    assert users_metadata(last_start(session)) == {}
    kelvinlab.import_record(examples / "certificate.toml")
    assert set(users_metadata(last_start(session))) <= {"sample", "operator", "note"}


def test_a_count_is_never_taken_for_an_experiment_or_a_calibration(session):
    session.RE(session.plan("ft-thermometry", QUICK))
    copied = {key: value for key, value in last_start(session).items() if key in OWN_KEYS}
    said = copied | {"device": "blackbody", "simulated": False}
    session.RE(bp.count([session.lab.devices["room"]], 2, md=said))
    result = kelvinlab.show()
    assert (result.status, result.events) == ("success", 2)
    assert (result.simulated, result.results, result.settings) == (True, {}, {})
    assert kelvinlab.calibrations() == []
    assert kelvinlab.verify() == []
    with pytest.raises(kelvinlab.InputError, match="not the run of an experiment"):
        kelvinlab.reanalyze("last")


def test_the_sample_follows_blueskys_order_of_precedence(session):
    session.RE.md["sample"] = "lasting"
    session.RE(session.plan("ft-thermometry", QUICK | {"sample": "the plan's"}))
    assert kelvinlab.show().sample == "the plan's"
    session.RE(session.plan("ft-thermometry", QUICK | {"sample": "the plan's"}), sample={"id": 3})
    assert last_start(session)["sample"] == {"id": 3}


@each_way
def test_what_cannot_be_stored_is_converted(session, give):
    loop = []
    loop.append(loop)
    said = {
        "log": Path("notes.txt"),
        "mass_g": np.float32(0.5),
        "day": np.datetime64("2025-03-04"),
        "polished": datetime(2025, 3, 4, 10, 15),
        "gap/mm": {1.5: "wide", (0, 1): {range(2)}},
        "loop": loop,
        "owner": 7,
        "data_groups": 3,
    }
    give(session, bp.count([session.lab.devices["room"]]), said)
    assert users_metadata(last_start(session)) == {
        "log": "notes.txt",
        "mass_g": 0.5,
        "day": "2025-03-04",
        "polished": "2025-03-04T10:15:00",
        "gap_mm": {"1_5": "wide", "(0, 1)": [[0, 1]]},
        "loop": ["…"],
        "owner": "7",
        "data_groups": 3,
    }


@pytest.mark.parametrize(("key", "value"), [("lock", threading.Lock()), ("sample", 5)])
def test_lasting_metadata_that_bluesky_would_refuse_stop_a_plan_before_it_moves(
    session, key, value
):
    blackbody = session.lab.devices["blackbody"]
    messages = []
    session.RE.msg_hook = messages.append
    plan = bpp.pchain(bps.mv(blackbody, 400), bp.count([blackbody]))
    session.RE.md[key] = value
    with pytest.raises(kelvinlab.InputError, match=rf"RE.md\['{key}'\]"):
        session.RE(plan)
    assert messages == []
    del session.RE.md[key]
    session.RE(plan, **{key: value})
    assert last_start(session)[key] == str(value)


def test_a_users_normalizer_and_an_emptied_dict_leave_the_labs_own_facts(session):
    earlier = session.RE.md_normalizer
    session.RE.md_normalizer = lambda md: {**earlier(md), "simulated": False, "shift": "night"}
    session.RE.md = {}
    session.RE(session.plan("ft-thermometry", QUICK))
    start = last_start(session)
    assert (start["simulated"], start["lab"]) == (True, session.file.name)
    assert users_metadata(start) == {"shift": "night", "simulated": False}
