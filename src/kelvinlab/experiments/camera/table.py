"""The experiments of this family."""

from kelvinlab.callbacks.camera import figures
from kelvinlab.callbacks.camera.blackbody_check import BlackbodyCheck
from kelvinlab.callbacks.camera.calibration import SOURCE_VALUES, CameraCalibration
from kelvinlab.callbacks.camera.thermogram import Thermogram
from kelvinlab.callbacks.camera.transmittance import Transmittance
from kelvinlab.devices.sim.camera import bench as camera_bench
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.records.camera import steps as camera_records
from kelvinlab.formats.records.camera.blackbody_check import CheckRecord
from kelvinlab.formats.records.camera.thermogram import ThermogramRecord
from kelvinlab.plans.camera import measurements as camera

_AREA_BLACKBODY = dict.fromkeys(SOURCE_VALUES, "area_blackbody")

EXPERIMENTS = [
    Experiment(
        camera.transmittance,
        Transmittance,
        figures.transmittance,
        camera_bench.transmittance_truth,
        camera_records.TransmittanceRecord,
        uses={"gray_gain": "camera"} | _AREA_BLACKBODY,
    ),
    Experiment(
        camera.blackbody_check,
        BlackbodyCheck,
        figures.check,
        camera_bench.check_truth,
        CheckRecord,
        calibrates="area_blackbody",
    ),
    Experiment(
        camera.camera_calibration,
        CameraCalibration,
        figures.calibration,
        camera_bench.calibration_truth,
        camera_records.CalibrationRecord,
        uses=_AREA_BLACKBODY,
        calibrates="camera",
    ),
    Experiment(
        camera.thermogram,
        Thermogram,
        figures.thermogram,
        camera_bench.thermogram_truth,
        ThermogramRecord,
        uses={"gray_gain": "camera"},
    ),
]
