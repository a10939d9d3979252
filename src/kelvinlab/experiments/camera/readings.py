"""The readings of each experiment of the infrared camera, for their records."""

from dataclasses import replace

from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.analysis.camera.weather import WEATHER
from kelvinlab.formats.records.readings import Reading, Stream, labels

_LEVELS = ["high", "low"]
_FRAMES = [
    Reading("camera_frame", "", "gray levels", kind="frame", column="frames"),
    Reading("camera_housing", "K", "the temperature of the camera's housing", optional=True),
]
_BLACKBODY = Reading("area_blackbody_temperature", "K", "by the blackbody's own thermometer")
_WEATHER = [
    Reading(f"weather_{name}", known.unit, "along the path", optional=True)
    for name, known in WEATHER.items()
]

TRANSMITTANCE = [
    Stream(
        "primary",
        [
            *labels("the distant blackbody's level", _LEVELS, _LEVELS),
            *_FRAMES,
            _BLACKBODY,
            *_WEATHER,
        ],
        "a frame",
    )
]
CALIBRATION = [
    Stream(
        "primary",
        [
            *labels("the blackbody at close range", ["calibration"], only="calibration"),
            *_FRAMES,
            replace(_BLACKBODY, marks_visit=True, steady_within=0.3),
            Reading("room_temperature", "K", "of what the blackbody reflects", optional=True),
        ],
        "a frame",
    )
]
THERMOGRAM = [
    Stream(
        "primary",
        [*labels("what is seen", ["scene"], only="scene"), *_FRAMES, *_WEATHER],
        "a frame",
    )
]
BLACKBODY_CHECK = [
    Stream(
        "primary",
        [
            *labels("the blackbody's level", _LEVELS, _LEVELS),
            Reading(
                "thermometer_aim_setpoint",
                "",
                "where on its face",
                kind="word",
                column="point",
                words=POINTS,
                needed=POINTS,
            ),
            Reading("reference_thermometer", "K", "what the reference thermometer reads"),
            Reading("reference_thermometer_emissivity", "", "its setting", column="emissivity"),
            _BLACKBODY,
        ],
        "a reading of one point; a visit is one test of all points, at every emissivity setting",
    )
]
