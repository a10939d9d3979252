"""Each driver, through its real library and a real socket or pseudo-terminal, against an emulator."""

import termios

import bluesky.plans as bp
import instruments as emulated
import pytest
from pytest import approx
from registered import ROLES

import kelvinlab
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.profile.session import Session

FLOAT = {"type": "float32"}
BANK = {"charge_V": {"holding": 0}, "charger": {"coil": 0}, "dump": {"coil": 1}}
BANK |= {"voltage_V": {"input": 0} | FLOAT, "door_closed": {"discrete": 0}}


class Steady:
    def __init__(self, value):
        self.measure = lambda: value

    def set_range(self, amperes):
        pass


def bank(lab, serial=False, **options):
    part = lab.parts["bank"]

    def logic(coils, holding, written):
        if coils.get(1):
            part.dump()
        elif written == ("c", 0) and coils[0]:
            part.charge_to(holding[0])

    plc = lab.serve(emulated.Plc({("i", 0): part.voltage_V, ("d", 0): part.door_closed}, logic))
    lab.add("bank", "plc", plc, points=BANK)
    lab.add(
        "bank",
        "dg645",
        generator := lab.serve(emulated.Dg645(part), serial),
        crowbar_s=8e-5,
        **options,
    )
    return plc, generator


def scopes(lab, serial=False, **options):
    volts = dict.fromkeys(lab.world.configs["digitizer"].full_scale, 1.0) | {
        "current_A": 1e-4,
        "voltage_V": 0.01,
    }
    wires = [
        lab.serve(emulated.Scope(lab.parts["digitizer"], list(volts.items())[at : at + 4]))
        for at in (0, 4)
    ]
    channels = {
        name: {"channel": n % 4 + 1, "scale": 1 / v, "address": wires[n // 4].address}
        for n, (name, v) in enumerate(volts.items())
    }
    lab.add("digitizer", "keysight-scope", wires[0], channels=channels, **options)
    return wires[0]


def simple(role, driver, instrument, **fixed):
    def build(lab, serial=False, **options):
        lab.add(role, driver, wire := lab.serve(instrument(lab.parts), serial), **fixed | options)
        return wire

    return build


def selector(lab, role, first_coil):
    positions = ROLES[role].device.positions

    def logic(coils, holding, written):
        lab.parts[role].select(
            next(
                (p for n, p in enumerate(positions[1:]) if coils.get(first_coil + n)), positions[0]
            )
        )

    points = {position: {"coil": first_coil + n} for n, position in enumerate(positions[1:])}
    lab.add(role, "plc", lab.serve(emulated.Plc({}, logic)), points=points)
    logic({}, {}, None)


# Each driver's role, how to set it up, a reading, and what that should give.
DRIVERS = {
    "eurotherm": (
        "blackbody",
        simple("blackbody", "eurotherm", lambda p: emulated.Eurotherm(p["blackbody"])),
        "temperature_K",
        323.15,
    ),
    "plc": (
        "room",
        simple(
            "room",
            "plc",
            lambda p: emulated.Plc({("i", 3): lambda: 218}),
            points={"temperature_K": {"input": 3, "scale": 0.1, "offset": 273.15}},
        ),
        "temperature_K",
        294.95,
    ),
    "meter": (
        "pyrometer",
        simple(
            "pyrometer",
            "keithley-meter",
            lambda p: emulated.Meter(Steady([1.5, -2.5])),
            channels=[2, 1],
        ),
        "measure",
        [-2.5, 1.5],
    ),
    "electrometer": (
        "electrometer",
        simple(
            "electrometer", "keithley-electrometer", lambda p: emulated.Electrometer(Steady(3e-9))
        ),
        "measure",
        3e-9,
    ),
    "supply": (
        "lamp",
        simple("lamp", "scpi-supply", emulated.Supply, limit_V=15, output=2),
        "position",
        0.003,
    ),
    "esp300": (
        "mirror",
        simple("mirror", "esp300", lambda p: emulated.Esp300([None, p["mirror"]]), axis=2),
        "position",
        0.0,
    ),
    "spectrapro": (
        "grating",
        simple("grating", "spectrapro", lambda p: emulated.SpectraPro(p["grating"])),
        "position",
        350.0,
    ),
    "scope": ("digitizer", scopes, "is_armed", False),
    "dg645": (
        "bank",
        lambda lab, serial, **options: bank(lab, serial, **options)[1],
        "_require_single_shots",
        None,
    ),
}
SERIAL = ("eurotherm", "meter", "esp300", "spectrapro")


@pytest.mark.parametrize(
    ("name", "serial"), [(name, False) for name in DRIVERS] + [(name, True) for name in SERIAL]
)
def test_silence_a_garbled_reply_and_a_dropped_connection_are_errors_and_it_then_recovers(
    emulation, name, serial
):
    role, build, method, expected = DRIVERS[name]
    wire = build(emulation, serial, timeout_s=0.4)
    with Session(lab=emulation.file) as session:
        session.guard.stop()
        read = getattr(session.lab.devices[role].backend, method)
        for wire.fault in ("silence", "garbled", "dropped")[: 2 if serial else 3]:
            with pytest.raises(DeviceError, match=f"no good reply from {wire.address}"):
                read()
            wire.fault = None
            assert read() == (expected and approx(expected, rel=1e-4))


@pytest.mark.parametrize("least_A", [-5.0, 0.0, 5.0])
def test_a_supply_is_left_off_whatever_its_range(emulation, least_A):
    wire = emulation.serve(supply := emulated.Supply(emulation.parts))
    emulation.add("lamp", "scpi-supply", wire, {"min": least_A, "ramp_per_s": 1e3}, limit_V=15)
    with Session(lab=emulation.file) as session:
        session.lab.devices["lamp"].set(20).wait()
        assert supply.on
    assert (supply.on, supply.history) == (False, (20.0, 0.0))


def test_check_tells_each_identity_or_cause_and_moves_nothing(emulation, cli):
    wires = {
        name: build(emulation, False, timeout_s=0.4) for name, (_, build, *_) in DRIVERS.items()
    }
    emulation.parts["bank"].charge_to(900.0)
    emulation.world.clock.elapsed += 10
    wires["esp300"].fault = "silence"
    reply = cli("check", "--lab", emulation.file, "--json")
    rows = {row["role"]: row for row in reply.objects}
    assert (reply.code, [role for role in rows if not rows[role]["ok"]]) == (1, ["mirror"])
    assert (
        "6517B" in rows["electrometer"]["identity"],
        "no good reply" in rows["mirror"]["error"],
    ) == (True, True)
    for wire in emulation.wires:
        if isinstance(wire.instrument, emulated.Modbus):
            assert {request[7] for request in wire.heard} <= {1, 2, 3, 4}
        else:
            orders = {
                request.strip().rpartition(b";")[2] for request in wire.heard if b"?" not in request
            }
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
    instrument = DRIVERS[name][1](emulation, False).instrument
    with Session(lab=emulation.file) as session:
        vars(instrument).update(damage)
        with pytest.raises(DeviceError, match=cause):
            action(session.lab.devices[DRIVERS[name][0]])
        assert not getattr(instrument, "on", False)


def test_an_alarm_that_the_lab_does_not_count_is_no_fault(emulation):
    DRIVERS["eurotherm"][1](emulation, alarms=[2]).instrument.status = 1
    assert [row["ok"] for row in kelvinlab.check(lab=emulation.file)] == [True]


@pytest.mark.parametrize("name", ["meter", "electrometer", "scope", "dg645"])
def test_check_refuses_a_supply_in_the_place_of_another_instrument(emulation, name):
    DRIVERS[name][1](emulation, False).instrument.identity = "Agilent Technologies,E3632A,0,1.0"
    (row,) = kelvinlab.check(lab=emulation.file)
    assert (row["ok"], "E3632A" in row["error"]) == (False, True)


def test_a_stated_identity_is_required_and_stored_with_each_run(emulation):
    instrument = DRIVERS["supply"][1](emulation, keys={"identity": "a17"}).instrument
    with Session(lab=emulation.file) as session:
        session.RE(bp.count([session.lab.devices["lamp"]]))
    assert kelvinlab.show().to_json()["instruments"] == {"lamp": "Emulated,Supply,A17,1"}
    instrument.identity = "Emulated,Supply,B52,1"
    with pytest.raises(InputError, match=r"B52.*expects 'a17'"):
        Session(lab=emulation.file).open()


def test_the_zero_check_of_a_6514_is_seen_in_its_status_word(emulation):
    wire = emulation.serve(meter := emulated.Electrometer6514(Steady(3e-9)))
    emulation.add("electrometer", "keithley-electrometer", wire)
    with Session(lab=emulation.file) as session:
        backend = session.lab.devices["electrometer"].backend
        assert backend.measure() == approx(3e-9)
        meter.zero_check = True
        with pytest.raises(DeviceError, match="zero check"):
            backend.measure()


def test_a_scanner_is_never_read_without_a_channel_or_by_the_wrong_numbers(emulation):
    wire = DRIVERS["meter"][1](emulation)
    wire.instrument.identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,0,emulated"
    assert "start at 101" in kelvinlab.check(lab=emulation.file)[0]["error"]
    emulation.add("photodiode", "keithley-meter", wire)
    assert "photodiode shares a scanner" in kelvinlab.check(lab=emulation.file)[1]["error"]


def test_an_axis_has_arrived_only_when_it_says_that_it_has_stopped(emulation):
    controller = DRIVERS["esp300"][1](emulation).instrument
    with Session(lab=emulation.file) as session:
        controller.creeping = 5
        session.lab.devices["mirror"].set(1.0).wait()
        assert controller.creeping < 0


@pytest.mark.parametrize("unit", [" nm", ""])
def test_a_spectrapro_arrives_within_what_it_can_tell(emulation, unit):
    DRIVERS["spectrapro"][1](emulation, keys={"tolerance": 0.001}).instrument.unit = unit
    with Session(lab=emulation.file) as session:
        session.lab.devices["grating"].set(738.398).wait()
        assert session.lab.devices["grating"].position == 738.40


def test_a_serial_line_takes_its_options_and_a_silent_one_names_them(emulation):
    wire = DRIVERS["supply"][1](
        emulation, True, stop_bits=2, flow_control="rts_cts", remote=True, baud_rate=4800
    )
    with Session(lab=emulation.file):
        _, _, flags, _, speed, *_ = termios.tcgetattr(wire._other_end)
    assert (bool(flags & termios.CSTOPB), bool(flags & termios.CRTSCTS), speed) == (
        True,
        True,
        termios.B4800,
    )
    assert wire.heard[0] == b":SYST:REM\n"
    DRIVERS["meter"][1](emulation, True, timeout_s=0.2).fault = "silence"
    assert "baud_rate = 4800" in kelvinlab.check(lab=emulation.file)[1]["error"]


def test_moves(emulation):
    DRIVERS["eurotherm"][1](emulation, True, decimals=1, keys={"band_K": 0.2})
    DRIVERS["esp300"][1](emulation, True)
    supply = DRIVERS["supply"][1](emulation, keys={"ramp_per_s": 50.0}).instrument
    with Session(lab=emulation.file) as session:
        for role, target in (("blackbody", 600.05), ("mirror", 123.4567), ("lamp", 30.0)):
            session.lab.devices[role].set(target).wait()
            assert session.lab.devices[role].position == approx(
                target, abs=0.003 if role == "mirror" else 0.2
            )
    assert (supply.history, supply.on) == (
        (10, 20, 30, approx(20, abs=0.1), approx(10, abs=0.1), 0),
        False,
    )


@pytest.mark.parametrize("fault", ["silence", "garbled", "dropped"])
def test_a_trigger_whose_reply_is_lost_is_not_sent_again(emulation, fault):
    _, wire = bank(emulation, timeout_s=0.4)
    wire.instrument.part = type("Bank", (), {"fire": lambda crowbar: setattr(wire, "fault", fault)})
    with Session(lab=emulation.file) as session, pytest.raises(DeviceError):
        session.lab.devices["bank"].backend.fire(True)
    assert wire.heard.count(b"*TRG\n") == 1


def test_a_write_to_a_plc_is_not_repeated_but_a_dump_is(emulation):
    plc, _ = bank(emulation)
    emulation.devices["bank"]["options"]["timeout_s"] = 0.3
    DRIVERS["supply"][1](emulation)
    with Session(lab=emulation.file) as session:
        backend, plc.fault = session.lab.devices["bank"].backend, "dropped"
        for action, writes, cause in (
            (lambda: backend.charge_to(100), 1, "no good"),
            (backend.dump, 6, "STILL BE CHARGED"),
        ):
            plc.heard.clear()
            with pytest.raises(DeviceError, match=cause):
                action()
            assert len(plc.heard) == writes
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
    emulation.add(role, driver, wire := emulation.serve(emulated.Plc({})), **options)
    with pytest.raises(InputError, match=cause):
        Session(lab=emulation.file).open()
    assert wire.heard == []


def within_its_interval(result, truth):
    assert (result.status, result.simulated, result.truth) == ("success", True, None), result.error
    for name, true in truth.items():
        assert abs(result[name].value - true) <= 3 * result[name].u, name


def test_the_double_wavelength_technique_through_drivers(emulation):
    lab, parts = emulation, emulation.parts
    for role in ("furnace", "fixed_point"):
        lab.add(role, "eurotherm", lab.serve(emulated.Eurotherm(parts[role])), {"poll_s": 60.0})
    lab.add("grating", "spectrapro", lab.serve(emulated.SpectraPro(parts["grating"])))
    lab.add(
        "electrometer",
        "keithley-electrometer",
        lab.serve(emulated.Electrometer(parts["electrometer"])),
    )
    for role in ("grating_shutter", "source_stage"):
        selector(lab, role, 0)
    assert kelvinlab.run("spectral-response", lab=lab.file, points=21).status == "success"
    result = kelvinlab.run("sdwt", lab=lab.file, points=21, monte_carlo_draws=0)
    within_its_interval(result, {"T1": parts["fixed_point"].freezing_K, "T2": 2760.0})
    assert result["T2"].u < 5


def test_an_instrument_that_falls_silent_fails_the_run_by_name_and_the_others_are_made_safe(
    emulation,
):
    lab, parts = emulation, emulation.parts
    furnace = lab.serve(emulated.Eurotherm(parts["furnace"]))
    lab.add("furnace", "eurotherm", furnace)
    lab.add(
        "grating",
        "spectrapro",
        grating := lab.serve(emulated.SpectraPro(parts["grating"])),
        timeout_s=0.4,
        move_timeout_s=0.4,
    )
    lab.add(
        "electrometer",
        "keithley-electrometer",
        lab.serve(emulated.Electrometer(parts["electrometer"])),
    )
    for role in ("grating_shutter", "source_stage"):
        selector(lab, role, 0)
    measure, readings = parts["electrometer"].measure, iter(range(99))
    parts["electrometer"].measure = lambda: (
        setattr(grating, "fault", "silence" * (next(readings) > 20) or None) or measure()
    )
    result = kelvinlab.run("spectral-pyrometry", lab=lab.file)
    assert (result.status, result.events > 10, result.error[:27]) == (
        "failed",
        True,
        "grating: no good reply from",
    )
    assert (furnace.instrument.celsius, parts["grating_shutter"].selected) == (
        approx(19.85),
        "closed",
    )


def test_a_shot_through_drivers(emulation):
    from kelvinlab.devices.sim.pulse.truth import pulse_heating
    from kelvinlab.plans.pulse.wire_rig import WireRig

    lab, parts = emulation, emulation.parts
    bank(lab)
    scopes(lab)
    chamber, valves = parts["shot_chamber"], ("pump", "argon", "vent")
    plc = emulated.Plc(
        {("i", 0): chamber.pressure_Pa},
        lambda coils, *_: chamber.open_only(
            next((valve for n, valve in enumerate(valves) if coils.get(n)), None)
        ),
    )
    points = {valve: {"coil": n} for n, valve in enumerate(valves)} | {
        "pressure_Pa": {"input": 0} | FLOAT
    }
    lab.add("shot_chamber", "plc", lab.serve(plc), points=points)
    for role, count in (("pyrometer", 2), ("polarimeter", 5)):
        lab.add(
            role,
            "keithley-meter",
            lab.serve(emulated.Meter(parts[role])),
            channels=list(range(1, count + 1)),
        )
    axes = ("polarizer", "retarder", "coil")
    controller = lab.serve(emulated.Esp300([parts[role] for role in axes]))
    for axis, role in enumerate(axes, 1):
        lab.add(role, "esp300", controller, axis=axis)
    for role in ("pyrometer_view", "polarimeter_path", "retarder_slide", "filters"):
        selector(lab, role, 0)
    chamber.load("niobium", WireRig(Session(lab=lab.file).lab, "niobium", True).specimen)
    result = kelvinlab.run(
        "pulse-heating", lab=lab.file, specimen_id="one", consent=True, monte_carlo_draws=0
    )
    within_its_interval(result, pulse_heating(lab.world, {}, {"shot_time_s": 0}))
    assert (len(parts["bank"].shots), parts["bank"].voltage_V()) == (1, 0)
