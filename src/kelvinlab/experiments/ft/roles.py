"""The roles of Fourier-transform thermometry, each with the keys of its simulated device."""

from kelvinlab.devices.ft.apertures import Apertures
from kelvinlab.devices.ft.sources import ReferenceBlackbody, SampleSource, ViewMirror
from kelvinlab.devices.sim.ft.air import WATER_LINES_PER_CM
from kelvinlab.devices.sim.ft.sources import SimulatedEmitter, SimulatedSample
from kelvinlab.devices.sim.ft.spectrometer import SimulatedApertures, SimulatedSpectrometer
from kelvinlab.devices.sim.motion import SimulatedSelector
from kelvinlab.devices.spectrometer import Spectrometer
from kelvinlab.experiments.role import Role, limited_by
from kelvinlab.formats.ft.emissivity import with_emissivity_table
from kelvinlab.settings.ranges.ft import RANGES

_BLACKBODY = Role(
    device=ReferenceBlackbody,
    simulator=SimulatedEmitter,
    read_files=with_emissivity_table,
    simulated_config={
        "min_K": 300.0,
        "max_K": 1300.0,
        "standby_K": 323.15,
        # The thermocouple's calibration and its reading (Dufour 1998, section 3).
        "thermometer_error_K": {"value": 0.0, "u": 0.7},
        "reading_error_K": {"value": 0.0, "u": 0.4},
    },
)
_SAMPLE_SOURCE = Role(
    device=SampleSource,
    simulator=SimulatedSample,
    read_files=with_emissivity_table,
    simulated_config={
        "min_K": 300.0,
        "max_K": 1100.0,
        "standby_K": 300.0,
        "thermometer_error_K": {"value": 0.0, "u": 1.0},
        "reading_error_K": {"value": 0.0, "u": 0.5},
        "peak_emissivity": {"value": 0.97, "u": 0.003},
        "surroundings_K": {"value": 295.0, "u": 1.0},
    },
)
_SPECTROMETER = Role(
    device=Spectrometer,
    simulator=SimulatedSpectrometer,
    simulated_config={
        "points": 4096,
        "sample_spacing_cm": 6.3292e-5,  # a helium–neon laser's wavelength
        "band_per_cm": [400.0, 5000.0],
        "scan_time_s": 3.5,
        "full_scale": 2.0**23,
        "wavenumber_scale": {"value": 1.00016, "u": 1e-4},
        "nonlinearity": {"value": 0.0, "u": 1e-3},
        "drift_bound": 0.005,
        "lines_per_cm": list(WATER_LINES_PER_CM),
    },
)
_APERTURES = Role(device=Apertures, simulator=SimulatedApertures)

_ROLES = {
    "blackbody": _BLACKBODY,
    "spectrometer": _SPECTROMETER,
    "apertures": _APERTURES,
    "sample_source": _SAMPLE_SOURCE,
    "view_mirror": Role(device=ViewMirror, simulator=SimulatedSelector),
}
ROLES = limited_by(RANGES, _ROLES)
