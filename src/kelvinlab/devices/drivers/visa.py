"""Instruments that talk in lines of text, through PyVISA."""

import re
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, Literal, TypeVar

from pydantic import PositiveInt

from kelvinlab.devices.drivers.driver import Addressed, Driver, Link, Place
from kelvinlab.errors import DeviceError, optional_import

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?"
_T = TypeVar("_T")
_MOST_ERRORS = 30
_PARITIES = {"N": "none", "E": "even", "O": "odd"}


class VisaOptions(Addressed):
    """`address` is a VISA resource. With no `visa_library`, PyVISA takes a vendor's VISA if there is one."""

    visa_library: str = ""
    baud_rate: PositiveInt | None = None
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1
    parity: Literal["N", "E", "O"] = "N"
    flow_control: Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"] | None = None
    read_termination: str | None = None
    write_termination: str | None = None


def matched(pattern: str, reply: str) -> re.Match[str]:
    if (found := re.fullmatch(pattern, reply.strip(), re.ASCII)) is None:
        raise ValueError(f"it answered {reply[:60]!r}")
    return found


def number(reply: str) -> float:
    return float(matched(NUMBER, reply)[0])


def scpi_errors(port: Any) -> list[str]:
    errors = list[str]()
    while (
        int(matched(r"([+-]?\d+) ?,.*", reply := port.query(":SYST:ERR?"))[1])
        and len(errors) < _MOST_ERRORS
    ):
        errors.append(reply.strip())
    return errors


class VisaDriver(Driver):
    """Every exchange ends by reading the instrument's errors."""

    Options: ClassVar[type[VisaOptions]] = VisaOptions
    ENDS = ("\n", "\n")  # of what it sends, and of what it is sent
    BAUD_RATE = 9600
    FLOW_CONTROL = "none"
    SERIAL_HINT = "check baud_rate, stop_bits, parity and flow_control"
    MODELS = ""  # a pattern that the identity of each of its instruments holds

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        self.link = self.link_to(options.address)

    def link_to(self, address: str) -> Link:
        link = self.place.link(address, lambda: self._open(address))
        if address.upper().startswith(("ASRL", "COM")) and not link.users:
            link.hint = f"; {self.SERIAL_HINT}"
        link.users.append(self)
        return link

    def _set_line(self, port: Any) -> None:
        constants, options = optional_import("pyvisa.constants", "instruments"), self.options
        port.baud_rate = options.baud_rate or self.BAUD_RATE
        port.data_bits = options.data_bits
        port.stop_bits = (
            constants.StopBits.two if options.stop_bits == 2 else constants.StopBits.one
        )
        port.parity = constants.Parity[_PARITIES[options.parity]]
        port.flow_control = constants.ControlFlow[options.flow_control or self.FLOW_CONTROL]

    def _open(self, address: str) -> Any:
        pyvisa, options = optional_import("pyvisa", "instruments"), self.options
        milliseconds = 1000 * options.timeout_s
        port = pyvisa.ResourceManager(options.visa_library).open_resource(
            address,
            open_timeout=int(milliseconds),
            timeout=milliseconds,
            read_termination=options.read_termination or self.ENDS[0],
            write_termination=options.write_termination or self.ENDS[1],
            encoding="latin-1",
        )
        if isinstance(port, pyvisa.resources.SerialInstrument):
            self._set_line(port)
        elif isinstance(port, pyvisa.resources.TCPIPSocket):
            # Vendors' VISAs send at once. PyVISA-py holds a question that follows a command for 40 ms, and its
            # attribute for that cannot be set.
            with suppress(AttributeError, KeyError):
                port.visalib.sessions[port.session].interface.setsockopt(
                    socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
                )
        else:
            port.clear()
        return port

    def errors(self, port: Any) -> list[str]:
        return scpi_errors(port)

    def _checked(self, work: Callable[[Any], _T]) -> Callable[[Any], _T]:
        def exchange(port: Any) -> _T:
            if waiting := getattr(
                port, "bytes_in_buffer", 0
            ):  # on a serial line, a late reply outlives the connection
                port.read_bytes(waiting)
            answer = work(port)
            if errors := self.errors(port):
                raise DeviceError(f"it reports {'; '.join(errors)}")
            return answer

        return exchange

    def ask(self, work: Callable[[Any], _T], link: Link | None = None) -> _T:
        return (link or self.link).ask(self._checked(work))

    def act(self, work: Callable[[Any], object], link: Link | None = None) -> None:
        (link or self.link).act(self._checked(work))

    def send(self, *commands: str, link: Link | None = None) -> None:
        self.act(lambda port: [port.write(command) for command in commands], link)

    def ask_number(self, question: str, link: Link | None = None) -> float:
        return self.ask(lambda port: number(port.query(question)), link)

    def greet(
        self, link: Link, question: str = "*IDN?", pattern: str = r"[ -~]+(,[ -~]*){3}"
    ) -> str:
        """Errors from before this connection are not ours, and are dropped."""
        return link.ask(
            lambda port: (matched(pattern, port.query(question))[0], self.errors(port))[0]
        )

    def identity(self) -> str:
        return self.greet(self.link)

    def is_its_kind(self, identity: str) -> bool:
        return all(re.search(self.MODELS, one, re.IGNORECASE) for one in identity.split("; "))
