"""The pulse-heating rig, without the devices that only its calibrations use."""

from matplotlib.figure import Figure
from sketch import INSTRUMENT, SOURCE, Sketch


def draw() -> Figure:
    sketch = Sketch(height=50)
    sketch.enclosure((43, 25), (68, 45), "")
    sketch.label((59.5, 43), "shot_chamber")
    wire = sketch.box((48, 35), 6, "", "the\nwire", SOURCE)

    preheater = sketch.box((9, 35), 16, "preheater", "cleans the wire")
    bank = sketch.box((29, 35), 20, "bank", "capacitors, with\nswitch and crowbar")
    for supply in (preheater, bank):
        sketch.cable(supply.top, (supply.x, 48), (wire.x, 48), wire.top)
        sketch.cable(supply.bottom, (supply.x, 21), (wire.x, 21), wire.bottom)
    monitor = sketch.box((38.5, 21), 15, "", "current monitor", INSTRUMENT)

    laser = sketch.box((84, 46), 24, "", "polarised laser", SOURCE)
    pyrometer = sketch.box((84, 35), 24, "pyrometer", "radiance temperature", INSTRUMENT)
    polarimeter = sketch.box((84, 23), 24, "polarimeter", "four detectors; emittance", INSTRUMENT)
    sketch.beam((laser.left[0], 44.5), (wire.right[0], 35.5))
    sketch.beam(wire.right, pyrometer.left)
    sketch.beam((wire.right[0], 34.5), (polarimeter.left[0], 25.5))

    note = "records the current, the voltage, the pyrometer and the polarimeter"
    digitizer = sketch.box((63, 4), 66, "digitizer", note, INSTRUMENT)
    coil = sketch.box((57, 13), 26, "coil", "cancels the induced voltage")
    sketch.cable((50, wire.bottom[1]), (50, coil.top[1]))
    sketch.label((51, 20), note="voltage probes", align="left")
    for device in (monitor, coil, polarimeter):
        sketch.cable(device.bottom, (device.x, digitizer.top[1]))
    sketch.cable(pyrometer.right, (98.5, pyrometer.y), (98.5, digitizer.y), digitizer.right)
    return sketch.figure
