"""The readings of each experiment of pulse heating, for their records."""

from dataclasses import replace

from kelvinlab.analysis.pulse.traces import DETECTORS, OUTPUTS
from kelvinlab.formats.records.readings import Reading, Stream, labels


def _trace(key: str, unit: str, about: str, *, optional: bool = False) -> Reading:
    return Reading(key, unit, about, kind="trace", column=key, optional=optional)


_ELECTRICAL = [
    Reading("shot_time_s", "s", "from the start of the discharge", kind="trace", column="time_s"),
    _trace("current_A", "A", "through the wire"),
    _trace("voltage_V", "V", "across its effective length"),
]
_LOW_GAIN = _trace("pyrometer_V", "V", "the pyrometer's output")
_OTHER_OPTICS = [
    _trace("pyrometer_high_V", "V", "its output of high gain", optional=True),
    *(_trace(name, "", "a detector of the polarimeter", optional=True) for name in DETECTORS),
]
_PYROMETER = Reading(
    "pyrometer", "V", "its outputs, of low and of high gain", parts=OUTPUTS, spare_parts=1
)
_POLARIMETER = Reading(
    "polarimeter", "", "the four detectors, and the flux monitor", parts=[*DETECTORS, "reference"]
)
_MONOCHROMATOR = Reading("monochromator", "nm", "its setting")
_SWEEP = labels("with the shutter closed, or open", ["dark", "sweep"], ["dark", "sweep"])
_PREHEATING = ["cold", "heating", "holding"]
_COOLING = ["cooling", "cooled"]

SHOT = [Stream("primary", [*_ELECTRICAL, _LOW_GAIN, *_OTHER_OPTICS], "the shot")]
COIL_TUNING = [
    Stream(
        "primary",
        [
            Reading("coil", "°", "the compensating coil's angle"),
            *_ELECTRICAL,
            replace(_LOW_GAIN, optional=True),
            *_OTHER_OPTICS,
        ],
        "a trial discharge",
    )
]
LAMP = [
    Stream(
        "primary",
        [
            *labels("the output that is calibrated, or the dark", ["dark", *OUTPUTS], ["dark"]),
            _PYROMETER,
            Reading("lamp", "A", "the lamp's current"),
        ],
        "a reading of the lamp",
    )
]
EFFECTIVE_WAVELENGTH = [
    Stream("primary", [*_SWEEP, _MONOCHROMATOR, _PYROMETER], "a reading through the pyrometer"),
    Stream(
        "photodiode",
        [*_SWEEP, _MONOCHROMATOR, Reading("photodiode", "", "its signal, in any unit")],
        "a reading by the bare photodiode",
    ),
]
STATES = [
    Stream(
        "primary",
        [
            Reading("polarizer", "°", "its angle"),
            Reading("retarder", "°", "its angle; any, if it is out"),
            Reading(
                "retarder_slide_setpoint",
                "",
                "whether the retarder is in the beam",
                kind="word",
                column="slide",
                words=["in", "out"],
                default="in",
            ),
            _POLARIMETER,
        ],
        "a generated state",
    )
]
PRISM = [
    Stream(
        "primary",
        [*labels("any name for the filter", only="clear"), replace(_POLARIMETER, spare_parts=1)],
        "a reading of the prism's reflection",
    )
]
PREHEAT = [
    Stream(
        "primary",
        [
            *labels("the wire's state", [*_PREHEATING, *_COOLING], _PREHEATING, time="needed"),
            _PYROMETER,
            replace(_POLARIMETER, spare_parts=1),
        ],
        "a reading of the wire",
    )
]


def _steps(quantity: str, unit: str) -> list[Stream]:
    readings = [
        Reading(f"{quantity}_standard", unit, "the step's height, as the standard reads it"),
        Reading("shot_time_s", "s", "from the step's edge", kind="trace", column="time_s"),
        _trace(f"{quantity}_{unit}", unit, "as the channel records it, by its nominal scale"),
    ]
    unused = []
    for other in (*_ELECTRICAL[1:], _LOW_GAIN, *_OTHER_OPTICS):
        if other.key != readings[-1].key:
            unused.append(replace(other, about="not used", optional=True))
    return [Stream("primary", readings + unused, "a step of the standard", fewest=2)]


CURRENT_STEPS = _steps("current", "A")
VOLTAGE_STEPS = _steps("voltage", "V")
