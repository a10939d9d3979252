"""The experiments of the NESR facility."""

from collections.abc import Mapping, Sequence

from kelvinlab.analysis.nesr.conditions import STATED_COMPONENTS
from kelvinlab.callbacks.nesr import figures
from kelvinlab.callbacks.nesr.sensor import Nesr
from kelvinlab.callbacks.nesr.sphere import SphereCharacterisation
from kelvinlab.devices.sim.nesr import truth
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.nesr import readings
from kelvinlab.formats.records.nesr import NesrRecord
from kelvinlab.formats.records.readings import Stream
from kelvinlab.plans.nesr import sensor, sphere
from kelvinlab.plans.parameters import Plan

# Calibrated values, each with the role of the device that it describes.
_CAVITY_SCALE = {"thermometer_error_K": "cavity"}
_SPHERE_COMPONENTS = dict.fromkeys(STATED_COMPONENTS, "sphere")


def _of_the_sphere(
    plan: Plan, streams: Sequence[Stream], uses: Mapping[str, str] | None = None
) -> Experiment:
    """The whole characterisation and its parts differ only in their plans."""
    return Experiment(
        plan=plan,
        callback=SphereCharacterisation,
        figures=figures.sphere,
        truth=truth.sphere,
        readings=streams,
        uses=uses or {},
        calibrates="sphere",
    )


EXPERIMENTS = [
    Experiment(
        plan=sensor.nesr,
        callback=Nesr,
        figures=figures.nesr,
        truth=truth.nesr,
        readings=readings.NESR,
        record=NesrRecord,
        uses=_SPHERE_COMPONENTS | _CAVITY_SCALE,
    ),
    _of_the_sphere(sphere.sphere_characterization, readings.CHARACTERISATION, uses=_CAVITY_SCALE),
    _of_the_sphere(sphere.sphere_repeatability, readings.REPEATABILITY),
    _of_the_sphere(sphere.sphere_mirror_angle, readings.MIRROR_ANGLE),
    _of_the_sphere(sphere.sphere_instability, readings.INSTABILITY),
    _of_the_sphere(sphere.sphere_port_uniformity, readings.PORT_UNIFORMITY),
    _of_the_sphere(sphere.sphere_angular_uniformity, readings.ANGULAR_UNIFORMITY),
    _of_the_sphere(sphere.sphere_nonlinearity, readings.NONLINEARITY, uses=_CAVITY_SCALE),
    _of_the_sphere(sphere.sphere_background, readings.BACKGROUND),
]
