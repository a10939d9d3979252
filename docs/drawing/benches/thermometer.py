"""The bench on which radiation thermometers are calibrated."""

from matplotlib.figure import Figure
from sketch import INSTRUMENT, SOURCE, Sketch


def draw() -> Figure:
    sketch = Sketch(height=45)
    source = sketch.box(
        (15, 33), 27, "calibration_source", "blackbody cavity or flat plate", SOURCE
    )
    probe = sketch.box((15, 21), 27, "source_probe", "contact reference thermometer", INSTRUMENT)
    sketch.cable(source.bottom, probe.top)
    sketch.enclosure((65, 20), (99, 44), "thermometer_stage", "moves each before the source")
    thermometer = sketch.box((83, 33), 28, "thermometer", "under test", INSTRUMENT)
    sketch.box((83, 25), 28, "", "further thermometers", INSTRUMENT)
    sketch.beam(source.right, thermometer.left)
    sketch.plate((47, 33))
    sketch.label((47, 39), "source_aperture", "for size-of-source")

    furnace = sketch.box((15, 6), 27, "point_furnace", "holds a fixed-point cell", SOURCE)
    note = "for scales and plateaus"
    pyrometer = sketch.box((83, 6), 28, "standard_pyrometer", note, INSTRUMENT)
    sketch.beam(furnace.right, pyrometer.left)
    sketch.beam((source.right[0], 31), (pyrometer.left[0], 7.5), dashed=True)
    sketch.label((47, 9.5), "pyrometer_aim", "selects the source")
    return sketch.figure
