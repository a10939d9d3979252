"""Emulated instruments that talk in lines of text."""

import re

import numpy as np


class Text:
    """A subclass's `commands` maps patterns to what answers them, or to None if nothing need.

    Any other line is an error in the queue.
    """

    request_ending = b"\n"
    reply_ending = "\n"
    identity = "Emulated,Instrument,0,1"

    def __init__(self, part):
        self.part = part
        self.errors = []

    def whole(self, data):
        """The length of the first request, or 0 if it has not all come."""
        return data.find(self.request_ending) + 1

    def next_error(self):
        return f'{self.errors.pop(0)},"An error"' if self.errors else '+0,"No error"'

    def unknown(self):
        self.errors.append(-113)

    def answer(self, line):
        of_all = {r"\*IDN\?": lambda: self.identity, r":SYST:ERR\?": self.next_error}
        for pattern, action in (of_all | self.commands()).items():
            if found := re.fullmatch(pattern, line):
                return action(*found.groups()) if action else None
        return self.unknown()

    def reply(self, request):
        """Each command of a line is obeyed, and the last is answered."""
        for command in request.decode().strip().split(";"):
            answer = self.answer(command)
        if answer is None or isinstance(answer, bytes):
            return answer
        return f"{answer}{self.reply_ending}".encode()


class Meter(Text):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,0,emulated"
    channel = 1

    def close_channel(self, channel):
        self.channel = int(channel)

    def reading(self):
        volts = np.ravel(self.part.measure())[self.channel - 1]
        return f"{volts:+.8E}"

    def commands(self):
        return {
            r":CONF:VOLT:DC|:SENS:VOLT:DC:NPLC \S+": None,
            r":ROUT:CLOS \(@(\d+)\)": self.close_channel,
            r":READ\?": self.reading,
        }


class Electrometer(Text):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6517B,0,emulated"
    zero_check = True
    top_A = 0.02

    def set_range(self, amperes):
        self.top_A = float(amperes)
        self.part.set_range(self.top_A)

    def set_zero_check(self, state):
        self.zero_check = state == "ON"

    def reading(self):
        amperes = self.part.measure()
        if self.zero_check:
            first_field = f"{9.91e37:+.6E}ZADC"
        elif amperes >= 1.05 * self.top_A:
            first_field = f"{9.9e37:+.6E}OADC"
        else:
            first_field = f"{amperes:+.6E}NADC"
        return f"{first_field},+0000012.345678secs,+00001RDNG#"

    def commands(self):
        return {
            r":SENS:FUNC 'CURR'|:SENS:CURR:NPLC \S+|:SENS:CURR:RANG:AUTO [01]|:INIT:CONT OFF": None,
            r":SYST:ZCH (ON|OFF)": self.set_zero_check,
            r":SENS:CURR:RANG (\S+)": self.set_range,
            r":READ\?": self.reading,
        }


class Electrometer6514(Electrometer):
    """It tells of its zero check only in its status word."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6514,0,emulated"

    def reading(self):
        amperes = 3e-15 if self.zero_check else self.part.measure()
        status = 512 if self.zero_check else 0
        return f"{amperes:+.6E},+1.234567E+01,{status:+.6E}"

    def commands(self):
        return super().commands() | {":ABOR": None}


class Supply(Text):
    """Its meter has a gain and an offset of its own. With `is_stuck` its relay does not open."""

    identity = "Emulated,Supply,A17,1"
    amperes = 0.0
    on = False
    history = ()
    gain = 0.999
    offset_A = 0.003
    most_A = 38.0
    is_stuck = False
    _stuck_A = 0.0

    @property
    def flowing_A(self):
        if self.on:
            return self.amperes
        return self._stuck_A if self.is_stuck else 0.0

    def switch(self, state):
        self._stuck_A = self.flowing_A
        self.on = state == "ON"

    def set_current(self, amperes):
        if float(amperes) > self.most_A:
            self.errors.append(-222)
            return
        self.amperes = float(amperes)
        self.history += (self.amperes,)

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

    request_ending = b"\r"
    reply_ending = "\r\n"
    creeping = 0  # for so many more questions it says that it has not stopped

    def unknown(self):
        self.errors.append(6)

    def motor(self, axis):
        return self.part[int(axis) - 1]

    def is_done(self):
        self.creeping = max(self.creeping - 1, -1)
        return int(self.creeping < 0)

    def commands(self):
        return {
            r"VE\?": lambda: "ESP300 Version 3.08 emulated",
            r"TE\?": lambda: self.errors.pop(0) if self.errors else 0,
            r"\dMO": None,
            r"\dMD\?": self.is_done,
            r"(\d)PA(\S+)": lambda axis, place: self.motor(axis).move_to(float(place)),
            r"(\d)TP": lambda axis: f"{self.motor(axis).position():.5f}",
            r"(\d)ST": lambda axis: self.motor(axis).halt(),
        }


class SpectraPro(Text):
    """On a serial line it echoes each command."""

    request_ending = b"\r"
    reply_ending = "\r\n"
    unit = " nm"

    def answer(self, line):
        echo = line if self.serial else ""
        if move := re.fullmatch(r"(\S+) GOTO", line):
            self.part.move_to(float(move[1]))
            return f"{echo}   ok"
        answers = {
            "?NM": f"{self.part.position():.2f}{self.unit}",
            "MODEL": "SP-2-300i",
            "SERIAL": "0",
        }
        if line not in answers:
            return f"{echo} ?"
        return f"{echo} {answers[line]}  ok"


class Dg645(Text):
    identity = "Stanford Research Systems,DG645,s/n0,emulated"
    reply_ending = "\r\n"
    source = 5  # single shots
    CROWBAR_WIDTH = 5  # channel D, counted from C

    def __init__(self, part):
        super().__init__(part)
        self.delays = {}

    def set_delay(self, channel, seconds):
        self.delays[int(channel)] = float(seconds)

    def commands(self):
        return {
            r"LERR\?": lambda: abs(self.errors.pop(0)) if self.errors else 0,
            r"TSRC\?": lambda: self.source,
            r"BURM\?": lambda: 0,
            r"DLAY (\d),\d,(\S+)": self.set_delay,
            r"\*TRG": lambda: self.part.fire(self.delays[self.CROWBAR_WIDTH] > 0),
        }


class Scope(Text):
    """`channels` pair each trace's name with the volts for one of its units.

    It samples four times faster than the digitizer asks. It was left in peak-detect mode, and with
    its "waiting" bit latched. It arms only when it has been asked twice.
    """

    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,0,emulated"
    RUNNING = 8
    WAITING = 32
    MIDDLE_CODE = 32768
    CLIPPED_CODE = 0xFF00

    def __init__(self, part, channels):
        super().__init__(part)
        self.channels = channels
        self.source = 1
        self.kind = "PEAK"
        self.is_latched = True
        self.arming = 0

    def set_kind(self, kind):
        self.kind = kind

    def set_source(self, channel):
        self.source = int(channel)

    def single(self):
        self.arming = 2

    def condition(self):
        if self.arming:
            self.arming -= 1
            if not self.arming:
                self.part.arm()
                self.is_latched = True
        running = self.RUNNING if self.arming or self.part.is_armed() else 0
        waiting = self.WAITING if self.is_latched else 0
        return f"{running | waiting:+}"

    def armed_event(self):
        was_latched = self.is_latched
        self.is_latched = False
        return int(was_latched)

    def volts_per_code(self):
        name, volts = self.channels[self.source - 1]
        return 1.02 * self.part.config.full_scale[name] * volts / 32000

    def preamble(self):
        config = self.part.config
        step_s = 0.25 / config.rate_Hz
        first_s = -(config.pretrigger_samples + 0.375) / config.rate_Hz
        of_time = f"{step_s:E},{first_s:.9E},+0"
        of_volts = f"{self.volts_per_code():.9E},+0.0E+00,{self.MIDDLE_CODE:+}"
        return f"+1,+0,{4 * config.samples:+},+1,{of_time},{of_volts}"

    def data(self):
        name, volts = self.channels[self.source - 1]
        trace = np.repeat(self.part.traces()[name], 8 if self.kind == "PEAK" else 4)
        codes = np.rint(trace * volts / self.volts_per_code() + self.MIDDLE_CODE)
        codes[trace >= self.part.config.full_scale[name]] = self.CLIPPED_CODE
        block = codes.astype("<u2").tobytes()
        return b"#8%08d" % len(block) + block + b"\n"

    def commands(self):
        return {
            r":STOP|:TIM:(?:MODE|REF|RANG|POS) \S+|:CHAN\d:DISP 1|:TRIG:SWE NORM": None,
            r":WAV:(?:FORM WORD|BYT LSBF|UNS 1|POIN:MODE RAW|POIN MAX)": None,
            r"\*OPC\?": lambda: 1,
            r":ACQ:TYPE (\S+)": self.set_kind,
            r":SING": self.single,
            r":AER\?": self.armed_event,
            r":OPER:COND\?": self.condition,
            r":WAV:SOUR CHAN(\d)": self.set_source,
            r":WAV:PRE\?": self.preamble,
            r":WAV:DATA\?": self.data,
        }
