"""Back ends for a lab.toml, on the wall clock.

Their state is in files, so that a test can read and change it from another process.
"""

from pathlib import Path

import numpy as np
from synthetic import SPACING_CM, Interferometer, Scene

STANDBY_K = 310.0
SHOT = Path(__file__).parents[1] / "examples/pulse-heating/shot.csv"
FIRST_STATE = {
    "room": 295,
    "door": 1,
    "furnace": 300,
    "broken": 0,
    "volts": 0,
    "stuck": 0,
    "shots": 0,
    "armed": 0,
}
LAB_TOML = """\
simulated = true

[devices.room]
driver = 'emulators:Room'
{options}

[devices.interlock]
driver = 'emulators:Door'
{options}

[devices.blackbody]
driver = 'emulators:Furnace'
{options}
min_K = 300
max_K = 1100
standby_K = {standby_K}
dwell_s = 0

[devices.spectrometer]
driver = 'emulators:Spectrometer'
{options}
points = 1024
sample_spacing_cm = {spacing_cm}
band_per_cm = [500, 4000]
scan_time_s = 0.05

[devices.bank]
driver = 'emulators:Bank'
{options}
max_V = 20000

[devices.digitizer]
driver = 'emulators:Digitizer'
{options}
rate_Hz = 2e6
samples = 216
pretrigger_samples = 40
full_scale = {{ current_A = 5e4, voltage_V = 600, pyrometer_V = 10 }}

[devices.pyrometer]
driver = 'emulators:Pyrometer'
{options}
wavelength_nm = 656.3
calibration_temperature_K = 2373.15
calibration_signal_V = 2.3

[devices.shot_chamber]
driver = 'emulators:Valves'
{options}

[devices.shot_chamber.wires.niobium]
charge_V = 6650
molar_mass_kg_per_mol = 0.09291
density_kg_per_m3 = 8570
linear_density_kg_per_m = 0.01682
effective_length_mm = 23
"""


class InFiles:
    def __init__(self, folder):
        self.folder = Path(folder)

    def get(self, name):
        return float((self.folder / name).read_text())

    def put(self, name, value):
        """In one step, so that no reader sees half a value."""
        draft = self.folder / f".{name}"
        draft.write_text(str(value))
        draft.replace(self.folder / name)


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
        table = np.genfromtxt(SHOT, delimiter=",", names=True)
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


class EmulatedLab(InFiles):
    """A new folder with the state of all these back ends, and the lab.toml that names them."""

    STANDBY_K = STANDBY_K

    def __init__(self, folder):
        super().__init__(folder)
        folder.mkdir()
        for name, value in FIRST_STATE.items():
            self.put(name, value)
        options = f"options = {{ folder = '{folder}' }}"
        text = LAB_TOML.format(options=options, standby_K=STANDBY_K, spacing_cm=SPACING_CM)
        self.file = folder / "lab.toml"
        self.file.write_text(text)

    @property
    def is_safe(self):
        return self.get("furnace") == STANDBY_K
