"""The experiments of the infrared camera and its blackbody."""

from kelvinlab.callbacks.camera import figures, path
from kelvinlab.callbacks.camera.blackbody_check import BlackbodyCheck
from kelvinlab.callbacks.camera.calibration import CameraCalibration
from kelvinlab.callbacks.camera.thermogram import Thermogram
from kelvinlab.callbacks.camera.transmittance import Transmittance
from kelvinlab.devices.sim.camera import truth
from kelvinlab.experiments.camera import readings
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.records.camera.blackbody_check import BlackbodyCheckRecord
from kelvinlab.formats.records.camera.steps import CameraCalibrationRecord, TransmittanceRecord
from kelvinlab.formats.records.camera.thermogram import ThermogramRecord
from kelvinlab.plans.camera.blackbody_check import blackbody_check
from kelvinlab.plans.camera.calibration import camera_calibration
from kelvinlab.plans.camera.thermogram import thermogram
from kelvinlab.plans.camera.transmittance import transmittance

# Each calibrated value, and the role of the device that it belongs to.
_OF_THE_CAMERA = {"gray_gain": "camera"}
_OF_THE_BLACKBODY = {
    "thermometer_error_K": "area_blackbody",
    "thermometer_slope": "area_blackbody",
    "repeatability_K": "area_blackbody",
    "non_uniformity": "area_blackbody",
}

EXPERIMENTS = [
    Experiment(
        plan=transmittance,
        callback=Transmittance,
        figures=figures.transmittance,
        truth=truth.transmittance,
        readings=readings.TRANSMITTANCE,
        record=TransmittanceRecord,
        uses=_OF_THE_CAMERA | _OF_THE_BLACKBODY,
        calibrates="camera",
    ),
    Experiment(
        plan=blackbody_check,
        callback=BlackbodyCheck,
        figures=figures.blackbody_check,
        truth=truth.blackbody_check,
        readings=readings.BLACKBODY_CHECK,
        record=BlackbodyCheckRecord,
        calibrates="area_blackbody",
    ),
    Experiment(
        plan=camera_calibration,
        callback=CameraCalibration,
        figures=figures.calibration,
        truth=truth.calibration,
        readings=readings.CALIBRATION,
        record=CameraCalibrationRecord,
        uses=_OF_THE_BLACKBODY,
        calibrates="camera",
    ),
    Experiment(
        plan=thermogram,
        callback=Thermogram,
        figures=figures.thermogram,
        truth=truth.thermogram,
        readings=readings.THERMOGRAM,
        record=ThermogramRecord,
        uses=_OF_THE_CAMERA | {"path_radiance": "camera"},
        suits={"path_radiance": path.suits},
    ),
]
