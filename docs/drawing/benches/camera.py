"""The infrared camera and its distant blackbody."""

from matplotlib.figure import Figure
from sketch import INSTRUMENT, SOURCE, Sketch


def draw() -> Figure:
    sketch = Sketch(height=37)
    note = "at a high and\na low temperature"
    blackbody = sketch.box((12, 25), 21, "area_blackbody", note, SOURCE)
    sketch.enclosure((74, 18), (99, 35), "camera_enclosure", "sets the camera's temperature")
    camera = sketch.box((87, 25), 20, "camera", "mid-wave infrared", INSTRUMENT)
    note = "reads five points of the face,\nfor blackbody-check"
    thermometer = sketch.box((16, 5), 29, "reference_thermometer", note, INSTRUMENT)
    note = "the air's temperature, humidity,\npressure and visibility"
    sketch.box((56, 13), 30, "weather", note, INSTRUMENT)

    sketch.beam(blackbody.right, camera.left)
    sketch.label(
        (48, 30),
        "distance",
        "close for the calibration;\nfar, through the air, for the measurement",
    )
    sketch.beam(blackbody.bottom, (12, thermometer.top[1]), dashed=True)
    sketch.label((13.5, 15), "thermometer_aim", "selects the point", align="left")
    return sketch.figure
