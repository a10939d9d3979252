"""A user's own baselines, monitors, flyers, streams and subscribers, beside kelvinlab's."""

import io
from collections import defaultdict
from functools import partial

import bluesky.plan_stubs as bps
import bluesky.plans as bp
import bluesky.preprocessors as bpp
import pytest
from bluesky.callbacks import LiveTable
from bluesky.callbacks.best_effort import BestEffortCallback
from bluesky.utils import RunEngineInterrupted
from ophyd import Signal
from ophyd.sim import NullStatus

import kelvinlab
from kelvinlab.callbacks.live import LiveView
from kelvinlab.profile.session import Session

QUICK = {"scans": 2, "monte_carlo_draws": 0}
AMBIENT = ("interlock_closed", "room_temperature")


class Logger:
    """A flyer, which gives its three readings at the end."""

    name = "logger"
    parent = None

    def kickoff(self):
        return NullStatus()

    complete = kickoff

    def describe_collect(self):
        return {"log": {"pressure": {"source": "test", "dtype": "number", "shape": []}}}

    def collect(self):
        for value in (1.5, 2.5, 3.5):
            yield {"time": value, "data": {"pressure": value}, "timestamps": {"pressure": value}}


@pytest.fixture
def session():
    with Session(experiment="ft-thermometry", seed=1) as opened:
        yield opened


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return kelvinlab.run("ft-thermometry", seed=1, data=tmp_path_factory.mktemp("alone"), **QUICK)


def measurement(session):
    return session.plan("ft-thermometry", QUICK)


def streams(session):
    found = defaultdict(list)
    for event in session.journal.find("last").events():
        found[event.stream].append(event.data)
    return found


def assert_same(result, undisturbed):
    assert (result.status, result.events) == ("success", undisturbed.events)
    assert result.truth == undisturbed.truth
    for name, value in undisturbed.results.items():
        assert (result[name].value, result[name].u) == pytest.approx((value.value, value.u))


def after_each_reading(plan, extra):
    def insert(message):
        is_reading = message.command == "save" and not busy
        return None, insertion() if is_reading else None

    def insertion():
        busy.append(True)
        yield from extra()
        busy.clear()

    busy = []
    return bpp.plan_mutator(plan, insert)


def test_all_that_a_user_adds_is_stored_and_none_reaches_the_analysis(
    session, undisturbed, monkeypatch
):
    # These bear the names of the experiment's own readings, and of a retake's.
    view = Signal(name="view", value="high")
    visit = Signal(name="first_visit", value=0)
    humidity = Signal(name="humidity", value=41.0)
    room = session.lab.devices["room"]

    def extra():
        humidity.put(humidity.get() + 1)
        for stream in ("primary", "retakes", "interruptions", "notes"):
            yield from bps.trigger_and_read([view, visit], name=stream)

    callback = session.registry.lookup("ft-thermometry").callback
    taken = set()
    take = callback.take
    monkeypatch.setattr(
        callback, "take", lambda *call: taken.add((call[1], *sorted(call[2]))) or take(*call)
    )
    table = io.StringIO()
    session.recorder.viewer = partial(LiveView, table=table)
    added = bpp.SupplementalData(baseline=[view, room], monitors=[humidity], flyers=[Logger()])
    session.RE.preprocessors.append(added)
    session.RE(after_each_reading(measurement(session), extra))

    assert_same(kelvinlab.show(), undisturbed)
    assert_same(kelvinlab.reanalyze("last")[0], undisturbed)
    assert {keys for keys in taken if keys[0] != "primary"} == {("baseline", *AMBIENT)}
    assert "humidity" not in table.getvalue()
    stored = streams(session)
    assert [set(data) for data in stored.pop("baseline")] == [{"view", *AMBIENT}] * 2
    assert [data["humidity"] for data in stored.pop("humidity_monitor")] == [42, 43, 44, 45, 46, 47]
    assert {name: len(events) for name, events in stored.items()} == {
        "primary": 6,
        "user_primary": 6,
        "user_retakes": 6,
        "user_interruptions": 6,
        "notes": 6,
        "log": 3,
    }


def test_a_baseline_within_other_wrappers_shares_its_stream_with_the_room(session, undisturbed):
    humidity = Signal(name="humidity", value=41.0)
    plan = bpp.baseline_wrapper(measurement(session), [humidity])
    plan = bpp.fly_during_wrapper(bpp.monitor_during_wrapper(plan, [humidity]), [Logger()])
    session.RE(bpp.set_run_key_wrapper(plan, "mine"))
    assert_same(kelvinlab.show(), undisturbed)
    expected = {"humidity", *AMBIENT}
    assert [set(data) for data in streams(session)["baseline"]] == [expected] * 2


def test_a_baseline_that_cannot_share_the_stream_gets_its_own(session):
    room = session.lab.devices["room"]
    session.RE(bpp.baseline_wrapper(bp.count([room]), [room.temperature]))
    assert {name: len(events) for name, events in streams(session).items()} == {
        "baseline": 2,
        "user_baseline": 2,
        "primary": 1,
    }
    assert kelvinlab.show().events == 1


def test_a_plain_plan_counts_only_its_own_readings(session):
    humidity = Signal(name="humidity", value=41.0)

    def shot(detectors):
        humidity.put(42.0)
        yield from bps.trigger_and_read(detectors)
        yield from bps.trigger_and_read([humidity], name="dark")

    plan = bp.count([session.lab.devices["room"]], 2, per_shot=shot)
    session.RE.record_interruptions = True
    session.RE(bpp.SupplementalData(monitors=[humidity], flyers=[Logger()])(plan))
    assert sum(map(len, streams(session).values())) == 11
    assert kelvinlab.show().events == 2
    session.RE(bp.fly([Logger()]))
    assert kelvinlab.show().events == 3


def test_a_subscriber_that_fails_or_meddles_costs_nothing(session, undisturbed, caplog, capsys):
    def broken(name, document):
        if name == "start":
            document.pop("simulated")
        raise ZeroDivisionError("my bug")

    seen = []
    best_effort = BestEffortCallback()
    best_effort.disable_plots()
    session.RE.subscribe(broken)
    session.RE.subscribe(best_effort)
    plan = bpp.subs_wrapper(measurement(session), lambda name, document: seen.append(name))
    session.RE(plan, LiveTable(["time_s"]))
    assert_same(session.recorder.last, undisturbed)
    assert session.recorder.last.simulated
    assert seen == [name for name, _ in session.journal.find("last").documents()]
    assert "time_s" in capsys.readouterr().out
    (complaint,) = caplog.messages
    assert f"{__file__}, line " in complaint
    assert complaint.endswith("ZeroDivisionError: my bug")


def test_a_subscriber_is_told_of_interruptions_too(session):
    seen = []
    plan = bpp.pchain(bps.open_run(), bps.checkpoint(), bps.pause(), bps.close_run())
    with pytest.raises(RunEngineInterrupted):
        session.RE(plan, lambda name, document: seen.append(document["uid"]))
    session.RE.resume()
    stored = [document["uid"] for _, document in session.journal.find("last").documents()]
    assert len(streams(session)["interruptions"]) == 2
    assert sorted(seen) == sorted(stored)


def test_the_journal_and_the_supervision_cannot_be_taken_off(session):
    blackbody = session.lab.devices["blackbody"]
    standby_K = blackbody.config.standby_K

    def failing():
        yield from bps.open_run()
        assert blackbody.setpoint.get() == 500
        raise ZeroDivisionError

    session.RE.unsubscribe(0)
    session.RE.reset()
    session.RE.preprocessors.clear()
    session.RE.preprocessors = [lambda plan: bpp.pchain(bps.mv(blackbody, 500), plan)]
    with pytest.raises(ZeroDivisionError):
        session.RE(failing())
    assert (kelvinlab.show().status, blackbody.setpoint.get()) == ("failed", standby_K)
    assert len(session.RE.preprocessors) == 1
