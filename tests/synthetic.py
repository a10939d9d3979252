"""Records from a forward model that shares nothing with kelvinlab."""

from dataclasses import dataclass, field

import numpy as np

SPACING_CM = 6.33e-5


def radiance(per_cm, kelvin):
    return 1.191042972e-8 * per_cm**3 / np.expm1(1.4388 * per_cm / kelvin)


@dataclass
class Scene:
    name: str
    kelvin: float
    keys: str = ""
    time_s: float | None = None
    emissivity: object = 1.0
    gain: float = 1.0
    water: float = 1.0
    shift: float = 0.0


def reference(name, kelvin, u=0.01, **options):
    keys = (
        f'temperature_K = {{ value = {kelvin}, u = {u}, source = "{kelvin} K" }}\n'
        + options.pop("keys", "")
    )
    return Scene(name, kelvin, keys, **options)


def three_views(kelvin=752.3, **options):
    return [reference("low", 492.8), reference("high", 1000.0), Scene("sample", kelvin, **options)]


@dataclass
class Interferometer:
    points: int = 4096
    centre: float = 2048.3
    polarity: int = 1
    noise: float = 3.0
    scans: int = 4
    flicker: float = 0.0
    clip: float = np.inf
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def interferograms(self, scene):
        length = 4 * self.points
        per_cm = np.fft.rfftfreq(length, SPACING_CM) + 1e-9
        response = np.exp(-(((per_cm - 2200) / 1900) ** 6)) * np.exp(
            1j * (0.5 - per_cm / 4000) ** 2
        )
        depth = 0.15 * np.exp(-(((per_cm - 1600) / 200) ** 2)) + np.exp(
            -(((per_cm - 2350) / 25) ** 2)
        )
        emissivity = scene.emissivity(per_cm) if callable(scene.emissivity) else scene.emissivity
        source = emissivity * radiance(per_cm, scene.kelvin) * np.exp(-scene.water * depth)
        spectrum = response * (source + 0.8j * radiance(per_cm, 300.0))
        spectrum *= np.exp(-2j * np.pi * per_cm * (self.centre + scene.shift) * SPACING_CM)
        scan = self.polarity * scene.gain * 2e6 * np.fft.irfft(spectrum, length)[: self.points]
        gains = 1 + self.flicker * self.rng.standard_normal((self.scans, 1))
        noise = self.noise * self.rng.standard_normal((self.scans, self.points))
        return np.clip(gains * scan + noise + 500.0, -self.clip, self.clip)

    def record(self, folder, scenes, keys="window_per_cm = [2460, 2900]"):
        folder.mkdir(exist_ok=True)
        text = f'experiment = "ft-thermometry"\nsample_spacing_cm = {SPACING_CM}\n{keys}\n'
        for number, scene in enumerate(scenes):
            header = ",".join(f"scan_{i}" for i in range(self.scans))
            np.savetxt(
                folder / f"{number}.csv",
                self.interferograms(scene).T,
                "%.2f",
                ",",
                header=header,
                comments="",
            )
            text += f'[[view]]\nname = "{scene.name}"\nfile = "{number}.csv"\n{scene.keys}\n'
            if scene.time_s is not None:
                text += f"time_s = {scene.time_s}\n"
        (folder / "record.toml").write_text(text)
        return folder / "record.toml"


def holds_the_truth(result):
    return all(
        abs(result[name].value - true) < 3 * result[name].u for name, true in result.truth.items()
    )
