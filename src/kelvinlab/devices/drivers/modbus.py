"""Values in a Modbus device, over TCP or a serial line, through pymodbus."""

import logging
import math
import re
import struct
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from kelvinlab.devices.drivers.driver import Addressed, Driver, Place
from kelvinlab.errors import DeviceError, optional_import
from kelvinlab.settings.model import Model

_Address = Annotated[int, Field(ge=0, le=65535)] | None
_STRUCT_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}
# PLCs give the ends of a 16-bit range for an input that is open or out of range.
_VALID = {"int16": (-32767, 32766), "uint16": (0, 65534)}
_FINITE = (-1e37, 1e37)
_LARGEST_POWER = 300  # of ten, that a float can hold
_NETWORK_ADDRESS = r"(?P<scheme>tcp|rtu)://(?P<host>.+?)(?::(?P<port>\d+))?"
_USUAL_PORT = 502
# The four tables, and what reads each.
_READS = {
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
    "holding": "read_holding_registers",
    "input": "read_input_registers",
}
_REFUSALS = {
    1: "it lacks that function",
    2: "it has no such address",
    3: "the value is not allowed",
}


class ModbusOptions(Addressed):
    """`address` is a serial port or `tcp://HOST:PORT`.

    A serial line behind a converter is `rtu://HOST:PORT`.
    """

    unit: Annotated[int, Field(ge=0, le=255)] = 1
    baud_rate: PositiveInt = 9600
    parity: Literal["N", "E", "O"] = "N"


class Point(Model):
    """One of the four tables, and an address in it from 0.

    The value is the raw one × `scale` + `offset`, or with `logarithmic` ten to that power.
    A raw value outside `valid` means a broken sensor.
    """

    coil: _Address = None
    discrete: _Address = None
    holding: _Address = None
    input: _Address = None
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    low_word_first: bool = False
    scale: float = 1.0
    offset: float = 0.0
    logarithmic: bool = False
    invert: bool = False
    valid: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _in_one_table(self) -> Self:
        tables = [table for table in _READS if getattr(self, table) is not None]
        if len(tables) != 1 or not self.scale:
            raise ValueError(
                "a point has one of coil, discrete, holding and input, and a scale that is not 0"
            )
        return self

    @property
    def table(self) -> str:
        return next(table for table in _READS if getattr(self, table) is not None)

    @property
    def address(self) -> int:
        return getattr(self, self.table)

    @property
    def is_a_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def words(self) -> int:
        return 1 if self.is_a_bit else struct.calcsize(_STRUCT_CODES[self.type]) // 2

    def _ordered(self, registers: list[int]) -> list[int]:
        """From the device's order of words to the high word first, or back."""
        return registers[::-1] if self.low_word_first else registers

    def decoded(self, registers: list[int]) -> float:
        """The value that these registers stand for."""
        packed = struct.pack(f">{self.words}H", *self._ordered(registers))
        (raw,) = struct.unpack(f">{_STRUCT_CODES[self.type]}", packed)
        low, high = self.valid or _VALID.get(self.type, _FINITE)
        if not low <= raw <= high:
            raise DeviceError(
                f"{self.table} {self.address} holds {raw:g}: its sensor is broken or overloaded"
            )
        value = raw * self.scale + self.offset
        return 10.0 ** min(value, _LARGEST_POWER) if self.logarithmic else value

    def encoded(self, value: float) -> list[int]:
        """The inverse of `decoded`."""
        linear = math.log10(value) if self.logarithmic else value
        raw = (linear - self.offset) / self.scale
        try:
            if self.type != "float32":
                raw = round(raw)
            packed = struct.pack(f">{_STRUCT_CODES[self.type]}", raw)
        except (struct.error, OverflowError):
            raise DeviceError(
                f"{value:g} does not fit holding register {self.holding}; check its type and scale"
            ) from None
        return self._ordered(list(struct.unpack(f">{self.words}H", packed)))


def _client(options: ModbusOptions) -> Any:
    """pymodbus's client, not yet connected. It gets no retries, since it would repeat writes."""
    clients = optional_import("pymodbus.client", "instruments")
    # Each failure is raised and explained here, so the library need not log it too.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    network = re.fullmatch(_NETWORK_ADDRESS, options.address)
    if network is None:
        return clients.ModbusSerialClient(
            options.address,
            baudrate=options.baud_rate,
            parity=options.parity,
            timeout=options.timeout_s,
            retries=0,
        )
    framers = optional_import("pymodbus", "instruments").FramerType
    return clients.ModbusTcpClient(
        network["host"],
        port=int(network["port"] or _USUAL_PORT),
        framer=framers("rtu" if network["scheme"] == "rtu" else "socket"),
        timeout=options.timeout_s,
        retries=0,
    )


class ModbusDriver(Driver):
    """Reads and writes the points of one unit."""

    Options: ClassVar[type[ModbusOptions]] = ModbusOptions
    options: ModbusOptions

    def __init__(self, options: ModbusOptions, place: Place) -> None:
        super().__init__(options, place)
        self.link = place.link(options.address, self._connect)

    def _connect(self) -> Any:
        client = _client(self.options)
        if not client.connect():
            raise OSError("it cannot be reached")
        return client

    def _request(
        self, client: Any, function: str, address: int, *values: object, **options: object
    ) -> Any:
        """Call one of the client's functions, and return its reply unless that is a refusal."""
        reply = getattr(client, function)(address, *values, device_id=self.options.unit, **options)
        if reply.isError():
            cause = _REFUSALS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise DeviceError(f"it refused {function.replace('_', ' ')} at {address}: {cause}")
        return reply

    def get(self, point: Point) -> float:
        """A point's value. That of a bit is 0 or 1."""

        def read(client: Any) -> float:
            reply = self._request(client, _READS[point.table], point.address, count=point.words)
            if point.is_a_bit:
                return float(reply.bits[0] != point.invert)
            return point.decoded(reply.registers)

        return self.link.ask(read)

    def put(self, point: Point, value: float, *, harmless_twice: bool = False) -> None:
        """Write to a point. Only a write that is `harmless_twice` is tried again."""
        data: bool | int | list[int]
        if point.table == "coil":
            function = "write_coil"
            data = bool(value) != point.invert
        elif point.words == 1:
            function = "write_register"
            data = point.encoded(value)[0]
        else:
            function = "write_registers"
            data = point.encoded(value)

        def write(client: Any) -> None:
            self._request(client, function, point.address, data)

        if harmless_twice:
            self.link.ask(write)
        else:
            self.link.act(write)
