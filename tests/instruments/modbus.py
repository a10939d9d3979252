"""Emulated instruments that speak Modbus."""

import struct

TABLE_READ_BY = {1: "c", 2: "d", 3: "h", 4: "i"}  # each of Modbus's functions that read


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            carry = value & 1
            value >>= 1
            if carry:
                value ^= 0xA001
    return struct.pack("<H", value)


def float_words(value):
    return struct.unpack(">HH", struct.pack(">f", value))


def words_float(words):
    return struct.unpack(">f", struct.pack(">HH", *words))[0]


class Modbus:
    """A subclass has `read` and `write`, which raise KeyError for an address that it lacks.

    They take a table's letter: coil, discrete input, holding register or input register.
    """

    WRITE_COIL = 5
    WRITE_REGISTERS = 16
    NO_SUCH_ADDRESS = 2

    def _size(self, data):
        if not self.serial:
            return 6 + int.from_bytes(data[4:6]) if len(data) > 5 else 7
        if len(data) > 6 and data[1] == self.WRITE_REGISTERS:
            return 9 + data[6]
        return 8

    def whole(self, data):
        """The length of the first request, or 0 if it has not all come."""
        size = self._size(data)
        return size if len(data) >= size else 0

    def _obey(self, body):
        unit, function, address, value = struct.unpack_from(">BBHH", body)
        if function in TABLE_READ_BY:
            table = TABLE_READ_BY[function]
            words = self.read(table, address, value)
            data = bytes([words[0]]) if table in "cd" else struct.pack(f">{value}H", *words)
            return bytes([unit, function, len(data)]) + data
        if function == self.WRITE_REGISTERS:
            self.write("h", address, struct.unpack_from(f">{value}H", body, 7))
        else:
            self.write("c" if function == self.WRITE_COIL else "h", address, [value])
        return body[:6]

    def reply(self, request):
        body = request[:-2] if self.serial else request[6:]
        try:
            answer = self._obey(body)
        except KeyError:
            answer = bytes([body[0], body[1] | 0x80, self.NO_SUCH_ADDRESS])
        if self.serial:
            return answer + crc(answer)
        return request[:4] + struct.pack(">H", len(answer)) + answer


class Eurotherm(Modbus):
    """Its whole-number registers hold tenths of a degree. It takes no set point above `highest`."""

    PROCESS_VALUE = 1
    SET_POINT = 2
    STATUS = 75
    FLOATS = 0x8000
    MANUAL_MODE = 16

    def __init__(self, part):
        self.part = part
        self.status = 0
        self.celsius = 20.0
        self.highest = 3000.0
        self.history = []

    def read(self, table, address, count):
        if address == self.STATUS:
            return [self.status]
        values = {
            self.PROCESS_VALUE: self.part.temperature_K() - 273.15,
            self.SET_POINT: self.celsius,
        }
        if count == 1:
            return [round(10 * values[address]) & 0xFFFF]
        return float_words(values[(address - self.FLOATS) / 2])

    def write(self, table, address, words):
        if address == self.SET_POINT:
            wanted = words[0] / 10
        elif address == self.FLOATS + 2 * self.SET_POINT:
            wanted = words_float(words)
        else:
            raise KeyError(address)
        self.celsius = min(wanted, self.highest)
        self.history.append(self.celsius + 273.15)
        if not self.status & self.MANUAL_MODE:  # in which the output ignores the set point
            self.part.set_point(self.celsius + 273.15)


class Plc(Modbus):
    """`inputs` give floats or bits by table and address; `logic` is told of every write."""

    def __init__(self, inputs, logic=lambda coils, holding, address: None):
        self.inputs = inputs
        self.logic = logic
        self.coils = {}
        self.holding = {}

    def read(self, table, address, count):
        if table == "c":
            value = self.coils.get(address, 0)
        elif table == "h":
            value = self.holding.get(address, 0)
        else:
            value = self.inputs[table, address]()
        return float_words(value) if count == 2 else [int(value)]

    def write(self, table, address, words):
        if table == "c":
            self.coils[address] = bool(words[0])
        else:
            self.holding[address] = words_float(words) if len(words) == 2 else words[0]
        self.logic(self.coils, self.holding, (table, address))
