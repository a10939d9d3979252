"""Emulated instruments on loopback sockets and pseudo-terminals. Behind them are parts of the simulated bench."""

import os
import random
import re
import select
import socket
import struct
import threading
import time
import tty
from contextlib import suppress

import numpy as np


class Wire:
    """Serves one instrument. While `fault` is set, each reply is lost, garbled, or answered by hanging up.

    Each request is obeyed after `latency_s`, give or take half of that. `on_request` sees it first, and may block.
    """

    def __init__(self, instrument, serial=False, latency_s=0.0):
        self.instrument, self.fault, self.heard = instrument, None, []
        self.latency_s, self.on_request = latency_s, lambda request: None
        self._jitter, self._cut_until = random.Random(0), 0.0
        self._stop, self._clients, self._listener, self._other_end = (
            threading.Event(),
            {},
            None,
            None,
        )
        if serial:
            own, self._other_end = os.openpty()
            tty.setraw(self._other_end)
            self._clients[own], name = b"", os.ttyname(self._other_end)
            self.address = name if isinstance(instrument, Modbus) else f"ASRL{name}::INSTR"
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            port = self._listener.getsockname()[1]
            self.address = (
                f"tcp://127.0.0.1:{port}"
                if isinstance(instrument, Modbus)
                else f"TCPIP::127.0.0.1::{port}::SOCKET"
            )
        instrument.serial = serial
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def cut(self, seconds):
        """The connection is lost, with the rest of any command that was on its way, and cannot be made for so long."""
        self._cut_until = time.monotonic() + seconds

    def _serve(self):
        while not self._stop.is_set():
            for ready in select.select(
                [*filter(None, [self._listener]), *self._clients], [], [], 0.02
            )[0]:
                if ready is self._listener:
                    client = ready.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._clients[client.detach()] = b""
                elif not self._answer(ready):
                    del self._clients[ready]
                    os.close(ready)

    def _answer(self, client):
        with suppress(OSError):
            self._clients[client] += (received := os.read(client, 4096))
            while size := self.instrument.whole(self._clients[client]):
                request, self._clients[client] = (
                    self._clients[client][:size],
                    self._clients[client][size:],
                )
                self.on_request(request)
                time.sleep(self.latency_s * self._jitter.uniform(0.5, 1.5))
                if time.monotonic() < self._cut_until:
                    return False
                self.heard.append(request)
                reply = self.instrument.reply(request)
                if reply and self.fault == "dropped":
                    return False
                if reply and self.fault != "silence":
                    os.write(client, reply[:1] + b"\xb7#" + reply[3:] if self.fault else reply)
            return bool(received)

    def close(self):
        self._stop.set()
        self._thread.join()
        for descriptor in (*self._clients, *filter(None, [self._other_end])):
            os.close(descriptor)
        if self._listener:
            self._listener.close()


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return struct.pack("<H", value)


class Modbus:
    """`read` and `write` take the table's letter (c, d, h, i) and an address, and raise KeyError for none such."""

    def whole(self, data):
        if self.serial:
            size = 9 + data[6] if len(data) > 6 and data[1] == 16 else 8
        else:
            size = 6 + int.from_bytes(data[4:6]) if len(data) > 5 else 7
        return size if len(data) >= size else 0

    def reply(self, request):
        unit, function, address, value = struct.unpack_from(
            ">BBHH", body := request[:-2] if self.serial else request[6:]
        )
        try:
            if function <= 4:
                words = self.read(" cdhi"[function], address, value)
                data = bytes([words[0]]) if function <= 2 else struct.pack(f">{value}H", *words)
                answer = bytes([unit, function, len(data)]) + data
            else:
                words = struct.unpack_from(f">{value}H", body, 7) if function == 16 else [value]
                self.write("c" if function == 5 else "h", address, words)
                answer = body[:6]
        except KeyError:
            answer = bytes([unit, function | 0x80, 2])
        return (
            answer + crc(answer)
            if self.serial
            else request[:4] + struct.pack(">H", len(answer)) + answer
        )


def float_words(value):
    return struct.unpack(">HH", struct.pack(">f", value))


def words_float(words):
    return struct.unpack(">f", struct.pack(">HH", *words))[0]


class Eurotherm(Modbus):
    def __init__(self, part):
        self.part, self.status, self.celsius, self.highest = part, 0, 20.0, 3000.0
        self.history = []

    def read(self, table, address, count):
        if address == 75:
            return [self.status]
        value = {1: self.part.temperature_K() - 273.15, 2: self.celsius}[
            address if count == 1 else (address - 0x8000) / 2
        ]
        return [round(10 * value) & 0xFFFF] if count == 1 else float_words(value)

    def write(self, table, address, words):
        self.celsius = min(
            {2: lambda: words[0] / 10, 0x8004: lambda: words_float(words)}[address](), self.highest
        )
        self.history.append(self.celsius + 273.15)
        if not self.status & 16:  # in manual mode the output ignores the set point
            self.part.set_point(self.celsius + 273.15)


class Plc(Modbus):
    """`inputs` give floats or bits by table and address; `logic` is told of every write."""

    def __init__(self, inputs, logic=lambda coils, holding, address: None):
        self.inputs, self.logic, self.coils, self.holding = inputs, logic, {}, {}

    def read(self, table, address, count):
        value = (
            {"c": self.coils, "h": self.holding}[table].get(address, 0)
            if table in "ch"
            else self.inputs[table, address]()
        )
        return float_words(value) if count == 2 else [int(value)]

    def write(self, table, address, words):
        if table == "c":
            self.coils[address] = bool(words[0])
        else:
            self.holding[address] = words_float(words) if len(words) == 2 else words[0]
        self.logic(self.coils, self.holding, (table, address))


class Text:
    """`commands` maps patterns to what answers them. Any other line is an error in the queue."""

    sent, sends, identity = b"\n", "\n", "Emulated,Instrument,0,1"

    def __init__(self, part):
        self.part, self.errors = part, []

    def whole(self, data):
        return data.find(self.sent) + 1

    def next_error(self):
        return f'{self.errors.pop(0)},"An error"' if self.errors else '+0,"No error"'

    def unknown(self):
        self.errors.append(-113)

    def answer(self, line):
        commands = {
            r"\*IDN\?": lambda: self.identity,
            r":SYST:ERR\?": self.next_error,
        } | self.commands()
        for pattern, action in commands.items():
            if found := re.fullmatch(pattern, line):
                return (action or (lambda: None))(*found.groups())
        return self.unknown()

    def reply(self, request):
        answers = [self.answer(line) for line in request.decode().strip().split(";")]
        return (
            answers[-1]
            if answers[-1] is None or isinstance(answers[-1], bytes)
            else f"{answers[-1]}{self.sends}".encode()
        )


class Meter(Text):
    identity, channel = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,0,emulated", 1

    def commands(self):
        return {
            r":CONF:VOLT:DC|:SENS:VOLT:DC:NPLC \S+": None,
            r":ROUT:CLOS \(@(\d+)\)": lambda channel: setattr(self, "channel", int(channel)),
            r":READ\?": lambda: f"{np.ravel(self.part.measure())[self.channel - 1]:+.8E}",
        }


class Electrometer(Text):
    identity, zero_check, top_A = "KEITHLEY INSTRUMENTS INC.,MODEL 6517B,0,emulated", True, 0.02

    def set_range(self, amperes):
        self.top_A = float(amperes)
        self.part.set_range(self.top_A)

    def reading(self):
        amperes = self.part.measure()
        value, status = (
            (9.91e37, "Z")
            if self.zero_check
            else (9.9e37, "O")
            if amperes >= 1.05 * self.top_A
            else (amperes, "N")
        )
        return f"{value:+.6E}{status}ADC,+0000012.345678secs,+00001RDNG#"

    def commands(self):
        return {
            r":SENS:FUNC 'CURR'|:SENS:CURR:NPLC \S+|:SENS:CURR:RANG:AUTO [01]|:INIT:CONT OFF": None,
            r":SYST:ZCH (ON|OFF)": lambda state: setattr(self, "zero_check", state == "ON"),
            r":SENS:CURR:RANG (\S+)": self.set_range,
            r":READ\?": self.reading,
        }


class Electrometer6514(Electrometer):
    """It tells of its zero check only in its status word."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6514,0,emulated"

    def reading(self):
        amperes, status = (3e-15, 512) if self.zero_check else (self.part.measure(), 0)
        return f"{amperes:+.6E},+1.234567E+01,{status:+.6E}"

    def commands(self):
        return super().commands() | {":ABOR": None}


class Supply(Text):
    """Its meter has a gain and an offset of its own. With `is_stuck` its output relay does not open."""

    identity = "Emulated,Supply,A17,1"
    amperes, on, history = 0.0, False, ()
    gain, offset_A, is_stuck = 0.999, 0.003, False
    most_A, _stuck_A = 38.0, 0.0

    @property
    def flowing_A(self):
        return self.amperes if self.on else self._stuck_A * self.is_stuck

    def switch(self, state):
        self._stuck_A = self.flowing_A
        self.on = state == "ON"

    def set_current(self, amperes):
        if float(amperes) > self.most_A:
            return self.errors.append(-222)
        self.amperes, self.history = float(amperes), (*self.history, float(amperes))
        return None

    def commands(self):
        return {
            r":VOLT \S+|:INST:NSEL 2|:SYST:REM": None,
            r":CURR (\S+)": self.set_current,
            r":CURR\?": lambda: f"{self.amperes:+.6E}",
            r":OUTP (ON|OFF)": self.switch,
            r":OUTP\?": lambda: int(self.on),
            r":MEAS:CURR\?": lambda: f"{self.flowing_A * self.gain + self.offset_A:+.6E}",
        }


class Esp300(Text):
    """`part` is a list of its axes' motors."""

    sent, sends = b"\r", "\r\n"
    creeping = 0  # for so many more questions it says that it has not stopped

    def unknown(self):
        self.errors.append(6)

    def is_done(self):
        self.creeping = max(self.creeping - 1, -1)
        return int(self.creeping < 0)

    def commands(self):
        return {
            r"VE\?": lambda: "ESP300 Version 3.08 emulated",
            r"TE\?": lambda: self.errors.pop(0) if self.errors else 0,
            r"\dMO": None,
            r"\dMD\?": self.is_done,
            r"(\d)PA(\S+)": lambda axis, place: self.part[int(axis) - 1].move_to(float(place)),
            r"(\d)TP": lambda axis: f"{self.part[int(axis) - 1].position():.5f}",
            r"(\d)ST": lambda axis: self.part[int(axis) - 1].halt(),
        }


class SpectraPro(Text):
    sent, sends = b"\r", "\r\n"

    unit = " nm"

    def answer(self, line):
        if found := re.fullmatch(r"(\S+) GOTO", line):
            self.part.move_to(float(found[1]))
        known = {
            "?NM": f"{self.part.position():.2f}{self.unit}",
            "MODEL": "SP-2-300i",
            "SERIAL": "0",
        }
        return line * self.serial + (
            f" {known.get(line, '')}  ok" if found or line in known else " ?"
        )


class Dg645(Text):
    identity = "Stanford Research Systems,DG645,s/n0,emulated"
    sends, source = "\r\n", 5

    def __init__(self, part):
        super().__init__(part)
        self.delays = {}

    def commands(self):
        return {
            r"LERR\?": lambda: abs(self.errors.pop(0)) if self.errors else 0,
            r"TSRC\?": lambda: self.source,
            r"BURM\?": lambda: 0,
            r"DLAY (\d),\d,(\S+)": lambda channel, seconds: self.delays.update(
                {int(channel): float(seconds)}
            ),
            r"\*TRG": lambda: self.part.fire(self.delays[5] > 0),
        }


class Scope(Text):
    """`channels` pair a trace's name with its unit's volts. It samples four times faster than the digitizer asks.

    It was left in peak-detect mode, and with its "waiting" bit latched. It arms only when it has been asked twice.
    """

    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,0,emulated"
    kind, is_latched, arming = "PEAK", True, 0

    def single(self):
        self.arming = 2

    def condition(self):
        if self.arming:
            self.arming -= 1
            if not self.arming:
                self.part.arm()
                self.is_latched = True
        return f"{8 * bool(self.arming or self.part.is_armed()) + 32 * self.is_latched:+}"

    def armed_event(self):
        was, self.is_latched = self.is_latched, False
        return int(was)

    def __init__(self, part, channels):
        super().__init__(part)
        self.channels, self.source = channels, 1

    def screen(self):
        name, volts = self.channels[self.source - 1]
        return name, volts, 1.02 * self.part.config.full_scale[name] * volts / 32000

    def preamble(self):
        config = self.part.config
        step_s, first_s = (
            0.25 / config.rate_Hz,
            -(config.pretrigger_samples + 0.375) / config.rate_Hz,
        )
        return f"+1,+0,{4 * config.samples:+},+1,{step_s:E},{first_s:.9E},+0,{self.screen()[2]:.9E},+0.0E+00,+32768"

    def data(self):
        name, volts, per_code = self.screen()
        trace = np.repeat(self.part.traces()[name], 8 if self.kind == "PEAK" else 4)
        codes = np.where(
            trace >= self.part.config.full_scale[name],
            0xFF00,
            np.rint(trace * volts / per_code + 32768),
        )
        return b"#8%08d" % (2 * len(codes)) + codes.astype("<u2").tobytes() + b"\n"

    def commands(self):
        return {
            r":STOP|:TIM:(?:MODE|REF|RANG|POS) \S+|:CHAN\d:DISP 1|:TRIG:SWE NORM": None,
            r":WAV:(?:FORM WORD|BYT LSBF|UNS 1|POIN:MODE RAW|POIN MAX)": None,
            r"\*OPC\?": lambda: 1,
            r":ACQ:TYPE (\S+)": lambda kind: setattr(self, "kind", kind),
            r":SING": self.single,
            r":AER\?": self.armed_event,
            r":OPER:COND\?": self.condition,
            r":WAV:SOUR CHAN(\d)": lambda channel: setattr(self, "source", int(channel)),
            r":WAV:PRE\?": self.preamble,
            r":WAV:DATA\?": self.data,
        }
