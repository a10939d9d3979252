"""The grating spectroradiometer and its sources."""

from matplotlib.figure import Figure
from sketch import INSTRUMENT, SOURCE, Sketch


def draw() -> Figure:
    sketch = Sketch(height=46)
    sketch.enclosure((1, 1), (33, 45), "source_stage", "puts one source before the grating")
    fixed_point = sketch.box((17, 36), 28, "fixed_point", "freezing copper, at T1", SOURCE)
    furnace = sketch.box((17, 28), 28, "furnace", "hot blackbody, at T2", SOURCE)
    lamps = sketch.box(
        (17, 18), 28, "", "standard lamp and argon lamp,\nfor the calibrations", SOURCE
    )
    tunable = sketch.box((17, 7), 28, "tunable_source", "for the response (optional)", SOURCE)
    detector = sketch.box((56, 7), 26, "reference_detector", "has a flat response", INSTRUMENT)
    grating = sketch.box((88, 36), 21, "grating", "monochromator,\n730 to 930 nm", INSTRUMENT)
    photodiode = sketch.box((88, 23), 21, "", "photodiode", INSTRUMENT)
    electrometer = sketch.box((88, 13), 21, "electrometer", "reads its current", INSTRUMENT)

    sketch.beam(fixed_point.right, grating.left)
    for source in (furnace, lamps):
        sketch.beam(source.right, (36, source.y), dashed=True)
    sketch.beam((36, tunable.y), (36, fixed_point.y), dashed=True)
    sketch.beam(tunable.right, detector.left, dashed=True)
    sketch.beam(grating.bottom, photodiode.top)
    sketch.cable(photodiode.bottom, electrometer.top)
    sketch.plate((46, 36))
    sketch.label((46, 30), "order_filter", "for stray-light")
    sketch.plate((57, 36))
    sketch.label((57, 42), "notch_filter", "for stray-light")
    sketch.plate((68, 36))
    sketch.label((68, 30), "grating_shutter", "for the dark")
    return sketch.figure
