"""Back ends for a lab.toml, on the wall clock, whose state a test can read and change from another process."""

from pathlib import Path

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
        for name, value in {"room": 295, "door": 1, "furnace": 300, "broken": 0}.items():
            self.put(name, value)
        devices = {
            ("room", "Room"): "",
            ("interlock", "Door"): "",
            ("blackbody", "Furnace"): f"min_K = 300\nmax_K = 1100\nstandby_K = {self.STANDBY_K}\ndwell_s = 0",
            ("spectrometer", "Spectrometer"): f"points = 1024\nsample_spacing_cm = {SPACING_CM}\n"
            "band_per_cm = [500, 4000]\nscan_time_s = 0.05",
        }
        self.file = folder / "lab.toml"
        self.file.write_text(
            "simulated = true\n"
            + "".join(
                f"[devices.{role}]\ndriver = 'emulators:{kind}'\noptions = {{ folder = '{folder}' }}\n{keys}\n"
                for (role, kind), keys in devices.items()
            )
        )

    @property
    def is_safe(self):
        return self.get("furnace") == self.STANDBY_K
