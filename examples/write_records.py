"""Writes the example records from the simulated laboratory: python examples/write_records.py"""

import tempfile
from pathlib import Path

import numpy as np

import kelvinlab
from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.analysis.fourier.single_scans import SingleScans
from kelvinlab.devices.sim.camera.imager import RESPONSE
from kelvinlab.devices.sim.sdwt.sources import blackbody, certified_lamp

HERE = Path(__file__).parent
LAB = """
[devices.blackbody]
driver = "simulated"
[devices.spectrometer]
driver = "simulated"
points = 1024
"""


def _events(result: kelvinlab.Result, data: Path):
    """A run's primary stream."""
    return kelvinlab.catalog(data=data)[result.uid]["primary"].read()


def ft_thermometry(data: Path) -> None:
    (data / "lab.toml").write_text(LAB)
    result = kelvinlab.run("ft-thermometry", scans=4, seed=1, data=data, lab=data / "lab.toml")
    events = _events(result, data)
    folder = HERE / "ft-thermometry"
    folder.mkdir(exist_ok=True)
    record = f"""experiment = "ft-thermometry"
simulated = true
note = "From kelvinlab's simulator; the sample was at {result.truth["sample.temperature"]:.2f} K."
sample_spacing_cm = 6.3292e-5
window_per_cm = [2460, 2900]
wavenumber_scale = {{ value = 1.00016, u = 0.0001 }}
nonlinearity = {{ value = 0.0, u = 0.0004 }}
drift_bound = 0.005
thermometer_error_K = {{ value = 0.0, u = 0.7, source = "example thermocouple" }}
"""
    for name, kelvin in (("low", 492.8), ("high", 1000.0), ("sample", None)):
        rows = events["view"].values == name
        scans = events["spectrometer_interferogram"].values[rows]
        np.savetxt(
            folder / f"{name}.csv",
            scans.T,
            "%d",
            ",",
            header="scan_1,scan_2,scan_3,scan_4",
            comments="",
        )
        seconds = events["time_s"].values[rows].mean() - events["time_s"].values[0]
        record += f'\n[[view]]\nname = "{name}"\nfile = "{name}.csv"\ntime_s = {seconds:.0f}\n'
        if kelvin:
            record += f"temperature_K = {{ value = {kelvin}, u = 0.4 }}\n"
    (folder / "record.toml").write_text(record)


def nesr(data: Path) -> None:
    """The transfer spectrometer's own scans, from 9 to 11 µm."""
    result = kelvinlab.run("nesr", scans=12, seed=1, data=data)
    events = _events(result, data)
    interferograms = events["transfer_spectrometer_interferogram"].values
    scans = SingleScans(interferograms[0], 2.53168e-4, [[1e4 / 11, 1e4 / 9]], "boxcar")
    spectra = np.array([scans.spectrum(scan).real[scans.window] for scan in interferograms]) / 1e3
    folder = HERE / "nesr"
    folder.mkdir(exist_ok=True)
    record = """experiment = "nesr"
simulated = true
report_at_um = 10.0
thermometer_error_K = { value = 0.0, u = 0.05 }
"""
    header = ",".join(["wavelength_um", *(f"scan_{number}" for number in range(1, 13))])
    for name, kelvin in (("cold", 293.0), ("hot", 323.0), ("high", None), ("low", None)):
        table = np.column_stack([1e4 / scans.per_cm, *spectra[events["view"].values == name]])[::-1]
        np.savetxt(folder / f"{name}.csv", table, "%.6g", ",", header=header, comments="")
        record += f'\n[[view]]\nname = "{name}"\nfile = "{name}.csv"\n'
        if kelvin:
            record += f"temperature_K = {kelvin}\n"
    (folder / "record.toml").write_text(record)


def _table(path: Path, columns: dict) -> None:
    path.parent.mkdir(exist_ok=True)
    rows = (
        ",".join("" if np.isnan(cell) else f"{cell:.6g}" for cell in row)
        for row in zip(*columns.values(), strict=True)
    )
    path.write_text("\n".join([",".join(columns), *rows, ""]))


def polarimeter_calibration(data: Path) -> None:
    result = kelvinlab.run("polarimeter-calibration", seed=1, data=data)
    events = _events(result, data)
    folder = HERE / "polarimeter-calibration"
    has_retarder = events["retarder_slide_setpoint"].values == "in"
    angles = {
        "polarizer_deg": events["polarizer"].values,
        "retarder_deg": np.where(has_retarder, events["retarder"].values, np.nan),
    }
    channels = ("i0", "i1", "i2", "i3", "reference")
    signals = dict(zip(channels, events["polarimeter"].values.T, strict=True))
    _table(folder / "sweep.csv", angles | signals)
    (folder / "record.toml").write_text(
        'experiment = "polarimeter-calibration"\nsimulated = true\nfile = "sweep.csv"\n'
    )


def pulse_heating(data: Path) -> None:
    """Its record.toml is not generated: it states the simulated lab's constants."""
    result = kelvinlab.run("pulse-heating", seed=1, data=data)
    events = _events(result, data)
    names = (
        "shot_time_s",
        "current_A",
        "voltage_V",
        "pyrometer_V",
        "pyrometer_high_V",
        "i0",
        "i1",
        "i2",
        "i3",
    )
    _table(
        HERE / "pulse-heating/shot.csv",
        {name.removeprefix("shot_"): events[name].values[0] for name in names},
    )


def sdwt(data: Path) -> None:
    """Its record.toml is not generated: it states the simulated lab's constants."""
    for name in ("wavelength-calibration", "stray-light"):
        kelvinlab.run(name, seed=1, data=data)
    calibration = kelvinlab.run("spectral-response", data=data)
    response = calibration.series["response"].values
    series = kelvinlab.run("sdwt", data=data).series
    columns = {"wavelength_nm": "wavelength", "signal_low": "low", "signal_high": "high"}
    _table(
        HERE / "sdwt/sweep.csv",
        {key: series[name].values for key, name in columns.items()} | {"response": response},
    )
    nm = series["wavelength"].values
    _two_filter(nm, response)
    _spectral_pyrometry(nm, series["high"].values, _net_lamp(calibration, data))
    _suppliers_table()


def _net_lamp(calibration: kelvinlab.Result, data: Path) -> np.ndarray:
    """The mean of the two sweeps that gave the response, less their dark."""
    events = _events(calibration, data)
    amperes = events["electrometer"].values
    is_dark = events["view"].values == "dark"
    return amperes[~is_dark].reshape(2, -1).mean(axis=0) - amperes[is_dark].mean()


def _suppliers_table() -> None:
    """The simulated grating's broad peak, as its maker might list it."""
    nm = np.arange(700.0, 961.0, 10.0)
    columns = {
        "wavelength (nm)": nm,
        "responsivity (A/W)": 0.42 * np.exp(-0.5 * ((nm - 800) / 150) ** 2),
        "U (k=2) (%)": np.interp(nm, [700, 800, 960], [0.3, 0.2, 0.5]),
    }
    _table(HERE / "spectral-response/responsivity.csv", columns)


def _two_filter(nm: np.ndarray, response: np.ndarray) -> None:
    """With the ideal ratios: this method does not correct a monochromator's faults."""
    columns = {"wavelength_nm": nm}
    record = 'experiment = "two-filter"\nsimulated = true\nfile = "filters.csv"\nmedium = "air"\n'
    for name, centre_nm in (("first", 770), ("second", 890)):
        filtered = np.exp(-(((nm - centre_nm) / 15) ** 2)) * response
        columns[f"response_{name}"] = filtered
        cold = np.trapezoid(filtered * blackbody(nm, 1357.8))
        hot = np.trapezoid(filtered * blackbody(nm, 2760.0))
        ratio = hot / cold
        record += f"{name}_ratio = {{ value = {ratio:.9g}, u = {1e-6 * ratio:.2g} }}\n"
    record += "bracket_K = [2300, 3300]\nresponse_tilt_u = 1e-4\nresponse_curvature_u = 3e-5\n"
    _table(HERE / "two-filter/filters.csv", columns)
    (HERE / "two-filter/record.toml").write_text(record)


def _spectral_pyrometry(nm: np.ndarray, source: np.ndarray, lamp: np.ndarray) -> None:
    folder = HERE / "spectral-pyrometry"
    _table(folder / "source.csv", {"wavelength_nm": nm, "signal": source})
    _table(folder / "lamp.csv", {"wavelength_nm": nm, "signal": lamp})
    wider_nm = np.arange(720.0, 941.0, 2.0)
    certificate = {"wavelength_nm": wider_nm, "radiance": certified_lamp(wider_nm)}
    _table(folder / "certificate.csv", certificate)


def _blackbody_check(data: Path) -> None:
    events = _events(kelvinlab.run("blackbody-check", seed=1, data=data), data)
    points = len(POINTS)
    settings = {
        "temperature_K": events["area_blackbody_setpoint"].values[::points],
        "emissivity": events["reference_thermometer_emissivity"].values[::points],
    }
    by_point = events["reference_thermometer"].values.reshape(-1, points).T
    readings = dict(zip(POINTS, by_point, strict=True))
    _table(HERE / "blackbody-check/readings.csv", settings | readings)


def _camera_calibration(data: Path) -> None:
    folder = HERE / "transmittance"
    wavelength_um, response = np.transpose(RESPONSE)
    _table(folder / "response.csv", {"wavelength_um": wavelength_um, "response": response})
    series = kelvinlab.run("camera-calibration", data=data).series
    celsius = series["steps.temperature"].values - 273.15
    steps = {"temperature_C": celsius, "gray": series["steps.gray"].values}
    _table(folder / "calibration.csv", steps)


def _thermogram(data: Path) -> None:
    scene = kelvinlab.run("thermogram", frames=1, data=data)
    frame = kelvinlab.catalog(data=data)[scene.uid]["primary"]["camera_frame"].read()[0]
    np.savetxt(HERE / "thermogram/frame.csv", frame[:24, :32], "%d", ",")


def transmittance(data: Path) -> None:
    """Also a blackbody's check and a thermogram, on the same bench.

    The records are not generated: they state the simulated lab's constants.
    """
    _blackbody_check(data)
    _camera_calibration(data)
    _thermogram(data)
    field = kelvinlab.run("transmittance", data=data)
    region = field.series["region"].values > 0
    frames = _events(field, data)["camera_frame"].values
    by_visit = frames[:, region].mean(axis=1).reshape(9, -1)
    # Each low view lies between two high ones.
    high = (by_visit[:-1:2] + by_visit[2::2]) / 2
    low = by_visit[1::2]
    _table(HERE / "transmittance/field.csv", {"gray_high": high.ravel(), "gray_low": low.ravel()})


def thermometer_calibration(data: Path) -> None:
    """The record is not generated: it states the simulated lab's constants."""
    result = kelvinlab.run("thermometer-calibration", readings=5, seed=1, data=data)
    events = _events(result, data)
    keys = {
        "set_point_C": "calibration_source_setpoint",
        "reference_C": "source_probe",
        "reading_C": "thermometer",
    }
    columns = {name: events[key].values - 273.15 for name, key in keys.items()}
    _table(HERE / "thermometer-calibration/readings.csv", columns)


def scale(data: Path) -> None:
    """Also a reading on the same bench. The records are not generated."""
    events = _events(kelvinlab.run("sakuma-hattori", seed=1, data=data), data)
    views = events["view"].values
    rows = [views == view for view in dict.fromkeys(views) if view != "dark"]
    points = {
        "temperature_K": [events["source_probe"].values[own].mean() for own in rows],
        "signal_A": [events["standard_pyrometer"].values[own].mean() for own in rows],
    }
    _table(HERE / "sakuma-hattori/points.csv", points)
    events = _events(kelvinlab.run("thermometer-reading", readings=10, data=data), data)
    is_lit = events["view"].values != "dark"
    time_s = events["time_s"].values[is_lit]
    log = {"time_s": time_s - time_s[0], "signal_A": events["standard_pyrometer"].values[is_lit]}
    _table(HERE / "thermometer-reading/readings.csv", log)


def size_of_source(data: Path) -> None:
    """A row has the spot and the open source of one visit, and the mean of the darks."""
    result = kelvinlab.run("size-of-source", readings=1, seed=1, data=data)
    events = _events(result, data)
    views = events["view"].values
    signals = events["signal"].values
    columns = {"diameter_mm": events["source_aperture_diameter"].values[views == "open"]}
    columns |= {"spot": signals[views == "spot"], "signal": signals[views == "open"]}
    columns["dark"] = np.full(len(columns["spot"]), signals[views == "dark"].mean())
    _table(HERE / "size-of-source/readings.csv", columns)


def linearity(data: Path) -> None:
    result = kelvinlab.run("linearity", flux_levels=[17, 18, 19, 20, 21], seed=1, data=data)
    events = _events(result, data)
    views = events["view"].values
    columns = {view: events["signal"].values[views == view] for view in ("first", "second", "both")}
    _table(HERE / "linearity/readings.csv", columns)


def fixed_point_plateau(data: Path) -> None:
    """As a logger would write it, from ten in the morning. The record is not generated."""
    events = _events(kelvinlab.run("fixed-point-plateau", seed=1, data=data), data)
    since_s = np.rint(events["time_s"].values - events["time_s"].values[0])
    clock = [f"10:{seconds // 60:02.0f}:{seconds % 60:02.0f}" for seconds in since_s]
    rows = zip(clock, events["standard_pyrometer"].values, strict=True)
    lines = [f"{time},{signal:.7e}\n" for time, signal in rows]
    (HERE / "fixed-point-plateau/log.csv").write_text("time,signal_A\n" + "".join(lines))


if __name__ == "__main__":
    for write in (
        fixed_point_plateau,
        ft_thermometry,
        linearity,
        nesr,
        polarimeter_calibration,
        pulse_heating,
        scale,
        sdwt,
        size_of_source,
        thermometer_calibration,
        transmittance,
    ):
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch))
