"""Values in a Modbus device, over TCP or a serial line, through pymodbus."""

import logging
import math
import re
import struct
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from kelvinlab.devices.drivers.driver import Addressed, Driver, Place
from kelvinlab.errors import DeviceError, optional_import
from kelvinlab.settings.model import Model

_Address = Annotated[int, Field(ge=0, le=65535)] | None
_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}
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
    """`address` is `tcp://HOST:PORT`, `rtu://HOST:PORT` for a serial line behind a converter, or a serial port."""

    unit: Annotated[int, Field(ge=0, le=255)] = 1
    baud_rate: PositiveInt = 9600
    parity: Literal["N", "E", "O"] = "N"


class Point(Model):
    """One of the four tables, and an address in it from 0. The value is the raw one × `scale` + `offset`, or with
    `logarithmic` ten to that power. A raw value outside `valid` means a broken sensor."""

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
        if sum(getattr(self, table) is not None for table in _READS) != 1 or not self.scale:
            raise ValueError(
                "a point has one of coil, discrete, holding and input, and a scale that is not 0"
            )
        return self

    @property
    def table(self) -> str:
        return next(table for table in _READS if getattr(self, table) is not None)

    @property
    def is_a_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def words(self) -> int:
        return 1 if self.is_a_bit else struct.calcsize(_CODES[self.type]) // 2

    def decoded(self, registers: list[int]) -> float:
        packed = struct.pack(f">{self.words}H", *registers[:: -1 if self.low_word_first else 1])
        (raw,) = struct.unpack(f">{_CODES[self.type]}", packed)
        # PLCs give the ends of a 16-bit range for an input that is open or out of range.
        low, high = self.valid or {"int16": (-32767, 32766), "uint16": (0, 65534)}.get(
            self.type, (-1e37, 1e37)
        )
        if not low <= raw <= high:
            raise DeviceError(
                f"{self.table} {getattr(self, self.table)} holds {raw:g}: its sensor is broken or overloaded"
            )
        value = raw * self.scale + self.offset
        return 10.0 ** min(value, 300) if self.logarithmic else value

    def encoded(self, value: float) -> list[int]:
        raw = ((math.log10(value) if self.logarithmic else value) - self.offset) / self.scale
        try:
            packed = struct.pack(
                f">{_CODES[self.type]}", raw if self.type == "float32" else round(raw)
            )
        except (struct.error, OverflowError):
            raise DeviceError(
                f"{value:g} does not fit holding register {self.holding}; check its type and scale"
            ) from None
        return list(struct.unpack(f">{self.words}H", packed))[:: -1 if self.low_word_first else 1]


class ModbusDriver(Driver):
    Options: ClassVar[type[ModbusOptions]] = ModbusOptions

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        self.link = place.link(options.address, self._connect)

    def _connect(self) -> Any:
        clients, options = optional_import("pymodbus.client", "instruments"), self.options
        logging.getLogger("pymodbus").setLevel(
            logging.CRITICAL
        )  # each failure is raised, and explained, here
        common = {"timeout": options.timeout_s, "retries": 0}  # the library would repeat writes too
        if network := re.fullmatch(r"(tcp|rtu)://(.+?)(?::(\d+))?", options.address):
            framer = optional_import("pymodbus", "instruments").FramerType(
                "rtu" if network[1] == "rtu" else "socket"
            )
            client = clients.ModbusTcpClient(
                network[2], port=int(network[3] or 502), framer=framer, **common
            )
        else:
            client = clients.ModbusSerialClient(
                options.address, baudrate=options.baud_rate, parity=options.parity, **common
            )
        if not client.connect():
            raise OSError("it cannot be reached")
        return client

    def _request(
        self, client: Any, function: str, address: int, *values: Any, **options: Any
    ) -> Any:
        reply = getattr(client, function)(address, *values, device_id=self.options.unit, **options)
        if reply.isError():
            cause = _REFUSALS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise DeviceError(f"it refused {function.replace('_', ' ')} at {address}: {cause}")
        return reply

    def get(self, point: Point) -> float:
        def read(client: Any) -> float:
            reply = self._request(
                client, _READS[point.table], getattr(point, point.table), count=point.words
            )
            return (
                float(reply.bits[0] != point.invert)
                if point.is_a_bit
                else point.decoded(reply.registers)
            )

        return self.link.ask(read)

    def put(self, point: Point, value: float, *, harmless_twice: bool = False) -> None:
        if point.table == "coil":
            function, data = "write_coil", bool(value) != point.invert
        elif point.words == 1:
            function, data = "write_register", point.encoded(value)[0]  # type: ignore[assignment]
        else:
            function, data = "write_registers", point.encoded(value)  # type: ignore[assignment]
        exchange: Callable[..., Any] = self.link.ask if harmless_twice else self.link.act
        exchange(lambda client: self._request(client, function, getattr(point, point.table), data))
