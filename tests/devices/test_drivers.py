"""Each driver against an emulator, through its real library and a socket or pseudo-terminal."""

import itertools
import termios
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import bluesky.plans as bp
import instruments as emulated
import pytest
from pytest import approx
from registered import ROLES

import kelvinlab
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.profile.session import Session

BANK_POINTS = {
    "charge_V": {"holding": 0},
    "charger": {"coil": 0},
    "dump": {"coil": 1},
    "voltage_V": {"input": 0, "type": "float32"},
    "door_closed": {"discrete": 0},
}


class Steady:
    def __init__(self, value):
        self.measure = lambda: value

    def set_range(self, amperes):
        pass


def connect(lab, role, driver, instrument, serial=False, **options):
    """Serve an instrument, give it a role, and return its wire."""
    wire = lab.serve(instrument, serial)
    lab.add(role, driver, wire, **options)
    return wire


def first_that_is_on(names, coils):
    """Each name has the coil of its place in the list."""
    for coil, name in enumerate(names):
        if coils.get(coil):
            return name
    return None


def coil_points(names):
    return {name: {"coil": coil} for coil, name in enumerate(names)}


def eurotherm(lab, serial=False, **options):
    controller = emulated.Eurotherm(lab.parts["blackbody"])
    return connect(lab, "blackbody", "eurotherm", controller, serial, **options)


def room_plc(lab, serial=False, **options):
    plc = emulated.Plc({("i", 3): lambda: 218})
    points = {"temperature_K": {"input": 3, "scale": 0.1, "offset": 273.15}}
    return connect(lab, "room", "plc", plc, serial, points=points, **options)


def meter(lab, serial=False, **options):
    scanner = emulated.Meter(Steady([1.5, -2.5]))
    return connect(lab, "pyrometer", "keithley-meter", scanner, serial, channels=[2, 1], **options)


def electrometer(lab, serial=False, **options):
    instrument = emulated.Electrometer(Steady(3e-9))
    return connect(lab, "electrometer", "keithley-electrometer", instrument, serial, **options)


def supply(lab, serial=False, **options):
    instrument = emulated.Supply(lab.parts)
    return connect(lab, "lamp", "scpi-supply", instrument, serial, limit_V=15, output=2, **options)


def esp300(lab, serial=False, **options):
    controller = emulated.Esp300([None, lab.parts["mirror"]])
    return connect(lab, "mirror", "esp300", controller, serial, axis=2, **options)


def spectrapro(lab, serial=False, **options):
    monochromator = emulated.SpectraPro(lab.parts["grating"])
    return connect(lab, "grating", "spectrapro", monochromator, serial, **options)


def bank(lab, serial=False, **options):
    """Returns the wires of its PLC and of its delay generator."""
    part = lab.parts["bank"]

    def logic(coils, holding, written):
        if coils.get(1):
            part.dump()
        elif written == ("c", 0) and coils[0]:
            part.charge_to(holding[0])

    inputs = {("i", 0): part.voltage_V, ("d", 0): part.door_closed}
    plc = connect(lab, "bank", "plc", emulated.Plc(inputs, logic), points=BANK_POINTS)
    generator = emulated.Dg645(part)
    return plc, connect(lab, "bank", "dg645", generator, serial, crowbar_s=8e-5, **options)


def dg645(lab, serial=False, **options):
    _, generator = bank(lab, serial, **options)
    return generator


def scopes(lab, serial=False, **options):
    """Two oscilloscopes of four channels. Returns the wire of the first."""
    volts_per_unit = dict.fromkeys(lab.world.configs["digitizer"].full_scale, 1.0)
    volts_per_unit |= {"current_A": 1e-4, "voltage_V": 0.01}
    traces = list(volts_per_unit.items())
    wires = []
    channels = {}
    for own_traces in (traces[:4], traces[4:8]):
        wire = lab.serve(emulated.Scope(lab.parts["digitizer"], own_traces))
        wires.append(wire)
        for channel, (name, volts) in enumerate(own_traces, start=1):
            channels[name] = {"channel": channel, "scale": 1 / volts, "address": wire.address}
    lab.add("digitizer", "keysight-scope", wires[0], channels=channels, **options)
    return wires[0]


def selector(lab, role):
    """A PLC with a coil for each position but the first."""
    resting, *others = ROLES[role].device.positions

    def logic(coils, holding, written):
        lab.parts[role].select(first_that_is_on(others, coils) or resting)

    connect(lab, role, "plc", emulated.Plc({}, logic), points=coil_points(others))
    lab.parts[role].select(resting)


class Driven(NamedTuple):
    """A driver's role, how to set it up, a method that reads, and what that should give."""

    role: str
    set_up: Callable
    method: str
    expected: object


DRIVERS = {
    "eurotherm": Driven("blackbody", eurotherm, "temperature_K", approx(323.15, rel=1e-4)),
    "plc": Driven("room", room_plc, "temperature_K", approx(294.95, rel=1e-4)),
    "meter": Driven("pyrometer", meter, "measure", approx([-2.5, 1.5], rel=1e-4)),
    "electrometer": Driven("electrometer", electrometer, "measure", approx(3e-9, rel=1e-4)),
    "supply": Driven("lamp", supply, "position", approx(0.003, rel=1e-4)),
    "esp300": Driven("mirror", esp300, "position", 0.0),
    "spectrapro": Driven("grating", spectrapro, "position", approx(350.0, rel=1e-4)),
    "scope": Driven("digitizer", scopes, "is_armed", False),
    "dg645": Driven("bank", dg645, "_require_single_shots", None),
}
SERIAL = ("eurotherm", "meter", "esp300", "spectrapro")


@pytest.mark.parametrize(
    ("name", "serial"), [(name, False) for name in DRIVERS] + [(name, True) for name in SERIAL]
)
def test_silence_a_garbled_reply_and_a_dropped_connection_are_errors_and_it_then_recovers(
    emulation, name, serial
):
    driven = DRIVERS[name]
    wire = driven.set_up(emulation, serial, timeout_s=0.4)
    faults = ["silence", "garbled"] if serial else ["silence", "garbled", "dropped"]
    with Session(lab=emulation.file) as session:
        session.guard.stop()
        read = getattr(session.lab.devices[driven.role].backend, driven.method)
        for fault in faults:
            wire.fault = fault
            with pytest.raises(DeviceError, match=f"no good reply from {wire.address}"):
                read()
            wire.fault = None
            assert read() == driven.expected


@pytest.mark.parametrize("least_A", [-5.0, 0.0, 5.0])
def test_a_supply_is_left_off_whatever_its_range(emulation, least_A):
    instrument = emulated.Supply(emulation.parts)
    keys = {"min": least_A, "ramp_per_s": 1e3}
    connect(emulation, "lamp", "scpi-supply", instrument, keys=keys, limit_V=15)
    with Session(lab=emulation.file) as session:
        session.lab.devices["lamp"].set(20).wait()
        assert instrument.on
    assert not instrument.on
    assert instrument.history == (20.0, 0.0)


def test_check_tells_each_identity_or_cause_and_moves_nothing(emulation, cli):
    wires = {name: driven.set_up(emulation, timeout_s=0.4) for name, driven in DRIVERS.items()}
    emulation.parts["bank"].charge_to(900.0)
    emulation.world.clock.elapsed += 10
    wires["esp300"].fault = "silence"
    reply = cli("check", "--lab", emulation.file, "--json")
    rows = {row["role"]: row for row in reply.objects}
    assert reply.code == 1
    assert [role for role in rows if not rows[role]["ok"]] == ["mirror"]
    assert "6517B" in rows["electrometer"]["identity"]
    assert "no good reply" in rows["mirror"]["error"]
    for wire in emulation.wires:
        if isinstance(wire.instrument, emulated.Modbus):
            functions = {request[7] for request in wire.heard}
            assert functions <= {1, 2, 3, 4}  # those that read
        else:
            not_questions = [request.strip() for request in wire.heard if b"?" not in request]
            orders = {request.split(b";")[-1] for request in not_questions}
            assert orders <= {b"MODEL", b"SERIAL"}
    assert emulation.parts["bank"].voltage_V() == 900


@pytest.mark.parametrize(
    ("name", "damage", "action", "cause"),
    [
        ("eurotherm", {"status": 32}, lambda d: d.read(), "blackbody: its sensor is broken"),
        ("eurotherm", {"status": 16}, lambda d: d.read(), "manual mode"),
        ("eurotherm", {"status": 64}, lambda d: d.read(), "loop is broken"),
        ("eurotherm", {"status": 4}, lambda d: d.read(), "alarm 3 is on"),
        ("eurotherm", {"highest": 400.0}, lambda d: d.set(900).wait(), "check its own limits"),
        ("plc", {"inputs": {("i", 3): lambda: 32767}}, lambda d: d.read(), "broken or overloaded"),
        ("plc", {"inputs": {}}, lambda d: d.read(), "no such address"),
        ("meter", {"part": Steady([1.0, 9.9e37])}, lambda d: d.trigger().wait(), "overloaded"),
        ("meter", {"errors": [-230]}, lambda d: d.trigger().wait(), "reports -230"),
        ("electrometer", {"part": Steady(1e-5)}, lambda d: d.trigger().wait(), "overloaded"),
        ("supply", {"most_A": 0.1}, lambda d: d.set(39).wait(), "reports -222"),
        ("esp300", {"errors": [204]}, lambda d: d.read(), "axis 2 .* POSITIVE HARDWARE LIMIT"),
        ("dg645", {"source": 0}, lambda d: d.backend.fire(True), "single-shot"),
    ],
)
def test_an_instruments_own_complaint_is_never_a_reading(emulation, name, damage, action, cause):
    instrument = DRIVERS[name].set_up(emulation).instrument
    with Session(lab=emulation.file) as session:
        vars(instrument).update(damage)
        with pytest.raises(DeviceError, match=cause):
            action(session.lab.devices[DRIVERS[name].role])
        assert not getattr(instrument, "on", False)


def test_an_alarm_that_the_lab_does_not_count_is_no_fault(emulation):
    eurotherm(emulation, alarms=[2]).instrument.status = 1
    assert [row["ok"] for row in kelvinlab.check(lab=emulation.file)] == [True]


@pytest.mark.parametrize("name", ["meter", "electrometer", "scope", "dg645"])
def test_check_refuses_a_supply_in_the_place_of_another_instrument(emulation, name):
    DRIVERS[name].set_up(emulation).instrument.identity = "Agilent Technologies,E3632A,0,1.0"
    (row,) = kelvinlab.check(lab=emulation.file)
    assert not row["ok"]
    assert "E3632A" in row["error"]


def test_a_stated_identity_is_required_and_stored_with_each_run(emulation):
    instrument = supply(emulation, keys={"identity": "a17"}).instrument
    with Session(lab=emulation.file) as session:
        session.RE(bp.count([session.lab.devices["lamp"]]))
    assert kelvinlab.show().to_json()["instruments"] == {"lamp": "Emulated,Supply,A17,1"}
    instrument.identity = "Emulated,Supply,B52,1"
    with pytest.raises(InputError, match=r"B52.*expects 'a17'"):
        Session(lab=emulation.file).open()


def test_the_zero_check_of_a_6514_is_seen_in_its_status_word(emulation):
    instrument = emulated.Electrometer6514(Steady(3e-9))
    connect(emulation, "electrometer", "keithley-electrometer", instrument)
    with Session(lab=emulation.file) as session:
        backend = session.lab.devices["electrometer"].backend
        assert backend.measure() == approx(3e-9)
        instrument.zero_check = True
        with pytest.raises(DeviceError, match="zero check"):
            backend.measure()


def test_a_scanner_is_never_read_without_a_channel_or_by_the_wrong_numbers(emulation):
    wire = meter(emulation)
    wire.instrument.identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,0,emulated"
    assert "start at 101" in kelvinlab.check(lab=emulation.file)[0]["error"]
    emulation.add("photodiode", "keithley-meter", wire)
    assert "photodiode shares a scanner" in kelvinlab.check(lab=emulation.file)[1]["error"]


def test_an_axis_has_arrived_only_when_it_says_that_it_has_stopped(emulation):
    controller = esp300(emulation).instrument
    with Session(lab=emulation.file) as session:
        controller.creeping = 5
        session.lab.devices["mirror"].set(1.0).wait()
        assert controller.creeping < 0


@pytest.mark.parametrize("unit", [" nm", ""])
def test_a_spectrapro_arrives_within_what_it_can_tell(emulation, unit):
    spectrapro(emulation, keys={"tolerance": 0.001}).instrument.unit = unit
    with Session(lab=emulation.file) as session:
        session.lab.devices["grating"].set(738.398).wait()
        assert session.lab.devices["grating"].position == 738.40


def test_a_serial_line_takes_its_options_and_a_silent_one_names_them(emulation):
    wire = supply(emulation, True, stop_bits=2, flow_control="rts_cts", remote=True, baud_rate=4800)
    with Session(lab=emulation.file):
        _, _, flags, _, speed, *_ = termios.tcgetattr(wire.terminal)
    assert flags & termios.CSTOPB
    assert flags & termios.CRTSCTS
    assert speed == termios.B4800
    assert wire.heard[0] == b":SYST:REM\n"
    meter(emulation, True, timeout_s=0.2).fault = "silence"
    assert "baud_rate = 4800" in kelvinlab.check(lab=emulation.file)[1]["error"]


def test_moves(emulation):
    eurotherm(emulation, serial=True, decimals=1, keys={"band_K": 0.2})
    esp300(emulation, serial=True)
    lamp = supply(emulation, keys={"ramp_per_s": 50.0}).instrument
    moves = [("blackbody", 600.05, 0.2), ("mirror", 123.4567, 0.003), ("lamp", 30.0, 0.2)]
    with Session(lab=emulation.file) as session:
        for role, target, within in moves:
            device = session.lab.devices[role]
            device.set(target).wait()
            assert device.position == approx(target, abs=within)
    assert lamp.history == (10, 20, 30, approx(20, abs=0.1), approx(10, abs=0.1), 0)
    assert not lamp.on


@pytest.mark.parametrize("fault", ["silence", "garbled", "dropped"])
def test_a_trigger_whose_reply_is_lost_is_not_sent_again(emulation, fault):
    wire = dg645(emulation, timeout_s=0.4)

    def spoil_the_reply(crowbar):
        wire.fault = fault

    wire.instrument.part = SimpleNamespace(fire=spoil_the_reply)
    with Session(lab=emulation.file) as session, pytest.raises(DeviceError):
        session.lab.devices["bank"].backend.fire(True)
    assert wire.heard.count(b"*TRG\n") == 1


def test_a_write_to_a_plc_is_not_repeated_but_a_dump_is(emulation):
    plc, _ = bank(emulation)
    emulation.devices["bank"]["options"]["timeout_s"] = 0.3
    supply(emulation)  # which also writes lab.toml anew
    with Session(lab=emulation.file) as session:
        backend = session.lab.devices["bank"].backend
        plc.fault = "dropped"

        plc.heard.clear()
        with pytest.raises(DeviceError, match="no good"):
            backend.charge_to(100)
        assert len(plc.heard) == 1

        plc.heard.clear()
        with pytest.raises(DeviceError, match="STILL BE CHARGED"):
            backend.dump()
        assert len(plc.heard) == 6  # three points, each tried twice
        plc.fault = None


@pytest.mark.parametrize(
    ("role", "driver", "options", "cause"),
    [
        ("interlock", "plc", {"points": {"closd": {"discrete": 0}}}, "did you mean 'closed'"),
        ("shutter", "plc", {"points": {"open": {"discrete": 0}}}, "must be a coil"),
        (
            "blackbody",
            "plc",
            {"points": {"temperature_K": {"input": 0}}},
            "needs the points set_point_K",
        ),
        ("blackbody", "eurothem", {}, "did you mean 'eurotherm'"),
        ("blackbody", "eurotherm", {"units": 2}, "did you mean 'unit'"),
        ("blackbody", "esp300", {"axis": 1}, "esp300 has no set_point"),
    ],
)
def test_a_wrong_set_up_is_named_before_anything_is_sent(emulation, role, driver, options, cause):
    wire = connect(emulation, role, driver, emulated.Plc({}), **options)
    with pytest.raises(InputError, match=cause):
        Session(lab=emulation.file).open()
    assert wire.heard == []


def within_its_interval(result, truth):
    assert result.status == "success", result.error
    assert result.simulated
    assert result.truth is None
    for name, true in truth.items():
        assert abs(result[name].value - true) <= 3 * result[name].u, name


def spectroradiometer(lab, **options):
    """Returns the wire of the grating, which takes the options."""
    grating = spectrapro(lab, **options)
    photodiode = emulated.Electrometer(lab.parts["electrometer"])
    connect(lab, "electrometer", "keithley-electrometer", photodiode)
    selector(lab, "grating_shutter")
    selector(lab, "source_stage")
    return grating


def test_the_double_wavelength_technique_through_drivers(emulation):
    for role in ("furnace", "fixed_point"):
        controller = emulated.Eurotherm(emulation.parts[role])
        connect(emulation, role, "eurotherm", controller, keys={"poll_s": 60.0})
    spectroradiometer(emulation)
    assert kelvinlab.run("spectral-response", lab=emulation.file, points=21).status == "success"
    result = kelvinlab.run("sdwt", lab=emulation.file, points=21, monte_carlo_draws=0)
    within_its_interval(result, {"T1": emulation.parts["fixed_point"].freezing_K, "T2": 2760.0})
    assert result["T2"].u < 5


def test_an_instrument_that_falls_silent_fails_the_run_by_name_and_the_others_are_made_safe(
    emulation,
):
    furnace = emulated.Eurotherm(emulation.parts["furnace"])
    connect(emulation, "furnace", "eurotherm", furnace)
    grating = spectroradiometer(emulation, timeout_s=0.4, move_timeout_s=0.4)
    photodiode = emulation.parts["electrometer"]
    measure = photodiode.measure
    readings = itertools.count()

    def measure_until_the_grating_falls_silent():
        if next(readings) > 20:
            grating.fault = "silence"
        return measure()

    photodiode.measure = measure_until_the_grating_falls_silent
    result = kelvinlab.run("spectral-pyrometry", lab=emulation.file)
    assert result.status == "failed"
    assert result.events > 10
    assert result.error.startswith("grating: no good reply from")
    assert furnace.celsius == approx(19.85)
    assert emulation.parts["grating_shutter"].selected == "closed"


def shot_chamber(lab):
    chamber = lab.parts["shot_chamber"]
    valves = ("pump", "argon", "vent")

    def logic(coils, holding, written):
        chamber.open_only(first_that_is_on(valves, coils))

    plc = emulated.Plc({("i", 0): chamber.pressure_Pa}, logic)
    points = coil_points(valves) | {"pressure_Pa": {"input": 0, "type": "float32"}}
    connect(lab, "shot_chamber", "plc", plc, points=points)


def shot_optics(lab):
    for role, channels in (("pyrometer", [1, 2]), ("polarimeter", [1, 2, 3, 4, 5])):
        connect(lab, role, "keithley-meter", emulated.Meter(lab.parts[role]), channels=channels)
    axes = ("polarizer", "retarder", "coil")
    controller = lab.serve(emulated.Esp300([lab.parts[role] for role in axes]))
    for axis, role in enumerate(axes, start=1):
        lab.add(role, "esp300", controller, axis=axis)
    for role in ("pyrometer_view", "polarimeter_path", "retarder_slide", "filters"):
        selector(lab, role)


def test_a_shot_through_drivers(emulation):
    from kelvinlab.devices.sim.pulse.shot_truth import pulse_heating
    from kelvinlab.plans.pulse.wire_rig import WireRig

    lab = emulation
    bank(lab)
    scopes(lab)
    shot_chamber(lab)
    shot_optics(lab)
    chamber = lab.parts["shot_chamber"]
    chamber.load("niobium", WireRig(Session(lab=lab.file).lab, "niobium", True).specimen)
    result = kelvinlab.run(
        "pulse-heating", lab=lab.file, specimen_id="one", consent=True, monte_carlo_draws=0
    )
    seen = {"shot_time_s": 1e-6 * result.series["hot.time"].values}
    within_its_interval(result, pulse_heating(lab.world, result.settings, seen))
    assert len(lab.parts["bank"].shots) == 1
    assert lab.parts["bank"].voltage_V() == 0
