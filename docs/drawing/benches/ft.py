"""The bench of Fourier-transform thermometry."""

from matplotlib.figure import Figure
from sketch import INSTRUMENT, SOURCE, Sketch


def draw() -> Figure:
    sketch = Sketch(height=29)
    note = "low reference, high reference,\nthen the unknown; each is\nread by its thermocouple"
    blackbody = sketch.box((15, 22), 27, "blackbody", note, SOURCE)
    sample = sketch.box((15, 5), 27, "sample_source", "another unknown (optional)", SOURCE)
    note = "Fourier-transform;\nrecords interferograms"
    spectrometer = sketch.box((87, 22), 23, "spectrometer", note, INSTRUMENT)

    mirror = (42, 22)
    sketch.beam(blackbody.right, spectrometer.left)
    sketch.beam(sample.right, (42, 5), mirror, dashed=True)
    sketch.mirror((40, 20), (44, 24))
    sketch.label((43.5, 12), "view_mirror", "selects the source\n(optional)", align="left")
    sketch.plate((66, 22))
    sketch.label((66, 16.5), "apertures", "for ft-linearity")
    return sketch.figure
