"""The procedure for each component of the sphere's uncertainty (Huang 2023, section 2.2).

Each function checks what it will command, and returns its steps without taking them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.nesr.components import SWEEP_STEPS
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.nesr.facility import Facility
from kelvinlab.plans.nesr.radiometer import PortAim, PortRadiometer
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import settle, wait_until

_SWEEPS = 8
_SWEEP_SCANS = 2
_READINGS = 4  # at each place, as in Huang 2023, sections 2.2.8 and 2.2.9
_MOMENTS = 30
_CHAMBER_STEP_K = 20.0
_CAVITY_STEP_K = 15.0
_ANGLES_DEG = range(-20, 21)
_CENTRE = PortAim()


@dataclass(frozen=True)
class SphereSetup:
    """The bench, and the parameters of the plan that its parts need."""

    lab: Lab
    facility: Facility
    cavity_K: float
    scans: int
    duration_s: float
    grid: int


@dataclass(frozen=True)
class SphereSteps:
    """A part's steps, and the number of events that they will emit."""

    steps: Messages
    events: int


def mirror_angle(setup: SphereSetup) -> SphereSteps:
    """u2 and u3: sweep the mirror across the cavity, and then across the sphere."""
    facility = setup.facility
    config = facility.sphere.config
    offsets = np.tile(SWEEP_STEPS, _SWEEPS)  # in tolerances

    def steps() -> Messages:
        for offset_deg in offsets * config.cavity_tolerance_deg:
            yield from facility.view_cavity("u2", _SWEEP_SCANS, float(offset_deg))
        for offset_deg in offsets * config.sphere_tolerance_deg:
            yield from facility.view_sphere("u3", _SWEEP_SCANS, float(offset_deg))

    return SphereSteps(steps(), events=2 * len(offsets) * _SWEEP_SCANS)


def background(setup: SphereSetup) -> SphereSteps:
    """u4: view the cavity with the calibration chamber at two temperatures."""
    usual_K = setup.facility.chamber_K
    temperatures_K = [usual_K, usual_K + _CHAMBER_STEP_K]
    return _at_each(setup, "u4", setup.facility.calibration_chamber, temperatures_K, usual_K)


def repeatability(setup: SphereSetup) -> SphereSteps:
    """u5 and u6: scan the cavity and the sphere again and again."""

    def steps() -> Messages:
        yield from setup.facility.view_cavity("u5", setup.scans)
        yield from setup.facility.view_sphere("u6", setup.scans)

    return SphereSteps(steps(), events=2 * setup.scans)


def nonlinearity(setup: SphereSetup) -> SphereSteps:
    """u7: view the cavity at three temperatures."""
    usual_K = setup.cavity_K
    temperatures_K = [usual_K - _CAVITY_STEP_K, usual_K, usual_K + _CAVITY_STEP_K]
    return _at_each(setup, "u7", setup.facility.cavity, temperatures_K, usual_K)


def instability(setup: SphereSetup) -> SphereSteps:
    """u8 and u9: follow the cavity with the spectrometer, and the sphere with the radiometer."""
    radiometer = PortRadiometer(setup.lab, setup.facility)

    def steps() -> Messages:
        yield from radiometer.aim(_CENTRE)
        began_s = setup.lab.clock.now()
        for elapsed_s in np.linspace(0.0, setup.duration_s, _MOMENTS):
            yield from wait_until(setup.lab, began_s + elapsed_s)
            yield from setup.facility.view_cavity("u8", _READINGS)
            yield from radiometer.read("u9", _READINGS)

    return SphereSteps(steps(), events=2 * _MOMENTS * _READINGS)


def port_uniformity(setup: SphereSetup) -> SphereSteps:
    """u10: read the points of a square grid that lie on the port."""
    radius_mm = setup.facility.sphere.config.port_diameter_mm / 2
    cell_centres = (np.arange(setup.grid) + 0.5) / setup.grid
    line_mm = (cell_centres * 2 - 1) * radius_mm
    square = [PortAim(x_mm, y_mm) for y_mm in line_mm for x_mm in line_mm]
    on_the_port = [aim for aim in square if np.hypot(aim.x_mm, aim.y_mm) < radius_mm]
    return _against_centre(setup, "u10", on_the_port)


def angular_uniformity(setup: SphereSetup) -> SphereSteps:
    """u11: read the centre of the port from each angle."""
    return _against_centre(setup, "u11", [PortAim(angle_deg=angle) for angle in _ANGLES_DEG])


def _at_each(
    setup: SphereSetup,
    view: str,
    thermostat: Thermostat,
    temperatures_K: Sequence[float],
    afterwards_K: float,
) -> SphereSteps:
    """View the cavity with a thermostat at each temperature."""
    for kelvin in temperatures_K:
        thermostat.check_value(kelvin)

    def steps() -> Messages:
        for kelvin in temperatures_K:
            yield from settle(thermostat, kelvin)
            yield from setup.facility.view_cavity(view, setup.scans)
        yield from settle(thermostat, afterwards_K)

    return SphereSteps(steps(), events=len(temperatures_K) * setup.scans)


def _against_centre(setup: SphereSetup, view: str, aims: Sequence[PortAim]) -> SphereSteps:
    """Each aim is followed by the centre, so that the sphere's own drift cancels."""
    radiometer = PortRadiometer(setup.lab, setup.facility)
    for aim in aims:
        radiometer.check_aim(aim)

    def steps() -> Messages:
        for aim in aims:
            yield from radiometer.aim(aim)
            yield from radiometer.read(view, _READINGS)
            yield from radiometer.aim(_CENTRE)
            yield from radiometer.read(f"{view} centre", _READINGS)

    return SphereSteps(steps(), events=2 * len(aims) * _READINGS)
