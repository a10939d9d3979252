"""The facility for noise-equivalent spectral radiance."""

from matplotlib.figure import Figure
from sketch import INSTRUMENT, SOURCE, Sketch


def draw() -> Figure:
    sketch = Sketch(height=48)
    sketch.enclosure((1, 1), (28, 47), "source_chamber")
    sphere = sketch.disc((14, 24), 10.5)
    sketch.label((14, 24), "sphere", "integrating sphere,\nat a high and\na low radiance")

    sketch.enclosure((31, 22), (99, 47), "calibration_chamber")
    note = "reference blackbody, hot and cold"
    cavity = sketch.box((82, 31), 30, "cavity", note, SOURCE)
    note = "compares sphere and cavity"
    spectrometer = sketch.box((50, 39.5), 27, "transfer_spectrometer", note, INSTRUMENT)
    sketch.beam(sphere.right, (50, 31), spectrometer.bottom)
    sketch.beam(cavity.left, (51, 31), dashed=True)
    sketch.mirror((48.4, 28.8), (51.6, 33.2))
    sketch.label((52, 25.5), "mirror", "turns to sphere or cavity")

    sketch.enclosure((31, 1), (99, 20), "")
    sketch.label((98, 18), "work_chamber", align="right")
    sensor = sketch.box((64, 15), 28, "sensor", "the spectrometer under test", INSTRUMENT)
    radiometer = sketch.box((64, 6), 28, "radiometer", "maps the sphere's port", INSTRUMENT)
    sketch.label((89, 7.5), "stage_x\nstage_y\nstage_z\nstage_rotation", "aim the radiometer")
    sketch.beam(sphere.right, sensor.left)
    sketch.beam(sphere.right, radiometer.left, dashed=True)
    return sketch.figure
