"""Back ends for a lab.toml, on the wall clock, whose state a test can read and change from another process."""

from pathlib import Path

import numpy as np
from synthetic import SPACING_CM, Interferometer, Scene


class InFiles:
    def __init__(self, folder):
        self.folder = Path(folder)

    def get(self, name):
        return float((self.folder / name).read_text())

    def put(self, name, value):
        (self.folder / f".{name}").write_text(str(value))
        (self.folder / f".{name}").replace(self.folder / name)


class Room(InFiles):
    def temperature_K(self):
        return self.get("room")


class Door(InFiles):
    def is_closed(self):
        return bool(self.get("door"))


class Furnace(InFiles):
    def set_point(self, kelvin):
        self.put("furnace", kelvin)

    def temperature_K(self):
        return self.get("furnace")


class Spectrometer(InFiles):
    def __init__(self, folder):
        super().__init__(folder)
        self.optics = Interferometer(points=1024, centre=500.2, scans=1)

    def start_scan(self):
        if self.get("broken"):
            raise OSError("the laser is off")

    def interferogram(self):
        return self.optics.interferograms(Scene("", self.get("furnace")))[0]


class EmulatedLab(InFiles):
    STANDBY_K = 310.0

    def __init__(self, folder):
        super().__init__(folder)
        folder.mkdir()
        for name, value in {
            "room": 295,
            "door": 1,
            "furnace": 300,
            "broken": 0,
            "volts": 0,
            "stuck": 0,
            "shots": 0,
            "armed": 0,
        }.items():
            self.put(name, value)
        devices = {
            ("room", "Room"): "",
            ("interlock", "Door"): "",
            (
                "blackbody",
                "Furnace",
            ): f"min_K = 300\nmax_K = 1100\nstandby_K = {self.STANDBY_K}\ndwell_s = 0",
            ("spectrometer", "Spectrometer"): f"points = 1024\nsample_spacing_cm = {SPACING_CM}\n"
            "band_per_cm = [500, 4000]\nscan_time_s = 0.05",
        }
        self.file = folder / "lab.toml"
        self.file.write_text(
            "simulated = true\n"
            + "".join(
                f"[devices.{role}]\ndriver = 'emulators:{kind}'\noptions = {{ folder = '{folder}' }}\n{keys}\n"
                for (role, kind), keys in (devices | RIG).items()
            )
        )

    @property
    def is_safe(self):
        return self.get("furnace") == self.STANDBY_K


class Bank(InFiles):
    """Charges at once unless `stuck`; a shot makes the digitizer's traces ready."""

    def charge_to(self, volts):
        self.put("volts", volts / 2 if self.get("stuck") else volts)

    def voltage_V(self):
        return self.get("volts")

    def door_closed(self):
        return True

    def fire(self, crowbar):
        self.put("shots", self.get("shots") + 1)
        self.put("armed", 0)
        self.dump()

    def dump(self):
        self.put("volts", 0)


class Digitizer(InFiles):
    def arm(self):
        self.put("armed", 1)

    def is_armed(self):
        return bool(self.get("armed"))

    def traces(self):
        if self.get("broken"):
            raise OSError("the transfer failed")
        table = np.genfromtxt(
            Path(__file__).parents[1] / "examples/pulse-heating/shot.csv", delimiter=",", names=True
        )
        return {name: table[name] for name in table.dtype.names}


class Valves(InFiles):
    pressure = 1e5

    def open_only(self, valve):
        self.pressure = {"pump": 1.0, "argon": 2.5e5, "vent": 1e5}.get(valve, self.pressure)

    def pressure_Pa(self):
        return self.pressure

    def load(self, wire, specimen):
        pass


class Pyrometer(InFiles):
    def measure(self):
        return np.zeros(2)


RIG = {
    ("bank", "Bank"): "max_V = 20000",
    ("digitizer", "Digitizer"): "rate_Hz = 2e6\nsamples = 216\npretrigger_samples = 40\n"
    "full_scale = { current_A = 5e4, voltage_V = 600, pyrometer_V = 10 }",
    (
        "pyrometer",
        "Pyrometer",
    ): "wavelength_nm = 656.3\ncalibration_temperature_K = 2373.15\ncalibration_signal_V = 2.3",
    (
        "shot_chamber",
        "Valves",
    ): "[devices.shot_chamber.wires.niobium]\ncharge_V = 6650\nmolar_mass_kg_per_mol = 0.09291\n"
    "density_kg_per_m3 = 8570\nlinear_density_kg_per_m = 0.01682\neffective_length_mm = 23",
}
