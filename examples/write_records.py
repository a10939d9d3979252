"""Writes the example records from the simulated laboratory: python examples/write_records.py"""

import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

import kelvinlab
from kelvinlab.analysis.camera.blackbody import POINTS
from kelvinlab.analysis.fourier.single_scans import SingleScans
from kelvinlab.callbacks.plot import STYLE
from kelvinlab.devices.sim.camera.imager import RESPONSE
from kelvinlab.devices.sim.sdwt.sources import blackbody, certified_lamp
from kelvinlab.experiments.registry import Registry

HERE = Path(__file__).parent
LAB = """
[devices.blackbody]
driver = "simulated"
[devices.spectrometer]
driver = "simulated"
points = 1024
"""


def ft_thermometry(data: Path) -> None:
    (data / "lab.toml").write_text(LAB)
    result = kelvinlab.run("ft-thermometry", scans=4, seed=1, data=data, lab=data / "lab.toml")
    events = kelvinlab.catalog(data=data)[result.uid]["primary"].read()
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
        record += f"temperature_K = {{ value = {kelvin}, u = 0.4 }}\n" if kelvin else ""
    (folder / "record.toml").write_text(record)


def nesr(data: Path) -> None:
    """The transfer spectrometer's own scans, from 9 to 11 µm."""
    result = kelvinlab.run("nesr", scans=12, seed=1, data=data)
    events = kelvinlab.catalog(data=data)[result.uid]["primary"].read()
    interferograms = events["transfer_spectrometer_interferogram"].values
    scans = SingleScans(interferograms[0], 2.53168e-4, [[1e4 / 11, 1e4 / 9]], "boxcar")
    spectra = np.array([scans.spectrum(scan).real[scans.window] for scan in interferograms]) / 1e3
    folder = HERE / "nesr"
    folder.mkdir(exist_ok=True)
    record = 'experiment = "nesr"\nsimulated = true\nreport_at_um = 10.0\nthermometer_error_K = { value = 0.0, u = 0.05 }\n'
    header = ",".join(["wavelength_um", *(f"scan_{number}" for number in range(1, 13))])
    for name, kelvin in (("cold", 293.0), ("hot", 323.0), ("high", None), ("low", None)):
        table = np.column_stack([1e4 / scans.per_cm, *spectra[events["view"].values == name]])[::-1]
        np.savetxt(folder / f"{name}.csv", table, "%.6g", ",", header=header, comments="")
        record += (
            f'\n[[view]]\nname = "{name}"\nfile = "{name}.csv"\n'
            + f"temperature_K = {kelvin}\n" * bool(kelvin)
        )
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
    events, folder = (
        kelvinlab.catalog(data=data)[result.uid]["primary"].read(),
        HERE / "polarimeter-calibration",
    )
    retarder = np.where(
        events["retarder_slide_setpoint"].values == "in", events["retarder"].values, np.nan
    )
    signals = dict(
        zip(("i0", "i1", "i2", "i3", "reference"), events["polarimeter"].values.T, strict=True)
    )
    _table(
        folder / "sweep.csv",
        {"polarizer_deg": events["polarizer"].values, "retarder_deg": retarder} | signals,
    )
    (folder / "record.toml").write_text(
        'experiment = "polarimeter-calibration"\nsimulated = true\nfile = "sweep.csv"\n'
    )


def pulse_heating(data: Path) -> None:
    """Its record.toml is not generated: it states the simulated lab's constants."""
    result = kelvinlab.run("pulse-heating", seed=1, data=data)
    events = kelvinlab.catalog(data=data)[result.uid]["primary"].read()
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
    response = kelvinlab.run("spectral-response", data=data).series["response"].values
    series = kelvinlab.run("sdwt", data=data).series
    columns = {"wavelength_nm": "wavelength", "signal_low": "low", "signal_high": "high"}
    _table(
        HERE / "sdwt/sweep.csv",
        {key: series[name].values for key, name in columns.items()} | {"response": response},
    )
    nm, high = series["wavelength"].values, series["high"].values
    filters = {
        f"response_{name}": np.exp(-(((nm - at) / 15) ** 2))
        for name, at in (("first", 770), ("second", 890))
    }
    _table(
        HERE / "two-filter/filters.csv",
        {"wavelength_nm": nm} | {k: v * response for k, v in filters.items()},
    )
    record = 'experiment = "two-filter"\nsimulated = true\nfile = "filters.csv"\nmedium = "air"\n'
    for name, passed in filters.items():
        # The ideal ratios: this method does not correct a monochromator's faults.
        cold, hot = (
            np.trapezoid(passed * response * blackbody(nm, kelvin)) for kelvin in (1357.8, 2760.0)
        )
        record += f"{name.removeprefix('response_')}_ratio = {{ value = {hot / cold:.9g}, u = {1e-6 * hot / cold:.2g} }}\n"
    (HERE / "two-filter/record.toml").write_text(
        record + "bracket_K = [2300, 3300]\nresponse_tilt_u = 1e-4\nresponse_curvature_u = 3e-5\n"
    )
    _table(HERE / "spectral-pyrometry/source.csv", {"wavelength_nm": nm, "signal": high})
    _table(
        HERE / "spectral-pyrometry/lamp.csv",
        {"wavelength_nm": nm, "signal": response * certified_lamp(nm)},
    )
    wider = np.arange(720.0, 941.0, 2.0)
    _table(
        HERE / "spectral-pyrometry/certificate.csv",
        {"wavelength_nm": wider, "radiance": certified_lamp(wider)},
    )


def picture(data: Path) -> None:
    """The README's."""
    plots = {
        plot.title: plot
        for plot in Registry().figures_of(kelvinlab.run("pulse-heating", seed=1, data=data))
    }
    with matplotlib.rc_context(STYLE):
        figure = Figure((10, 2.6), layout="constrained")
        for axes, title in zip(
            figure.subplots(1, 2), ("Temperature", "Fitted heat capacity"), strict=True
        ):
            plots[title].on(axes, simulated=True)
        figure.savefig(HERE.parent / "docs/shot.png", dpi=90, metadata={"Software": None})


def transmittance(data: Path) -> None:
    """Also a blackbody's check and a thermogram. The records are not generated: they state the lab's constants."""
    check = kelvinlab.run("blackbody-check", seed=1, data=data)
    events = kelvinlab.catalog(data=data)[check.uid]["primary"].read()
    readings = dict(
        zip(POINTS, events["reference_thermometer"].values.reshape(-1, 5).T, strict=True)
    )
    keys = {
        "temperature_K": "area_blackbody_setpoint",
        "emissivity": "reference_thermometer_emissivity",
    }
    _table(
        HERE / "blackbody-check/readings.csv",
        {k: events[key].values[::5] for k, key in keys.items()} | readings,
    )
    folder, steps = HERE / "transmittance", kelvinlab.run("camera-calibration", data=data).series
    _table(
        folder / "response.csv",
        dict(zip(("wavelength_um", "response"), np.transpose(RESPONSE), strict=True)),
    )
    celsius = steps["steps.temperature"].values - 273.15
    _table(
        folder / "calibration.csv", {"temperature_C": celsius, "gray": steps["steps.gray"].values}
    )
    scene = kelvinlab.run("thermogram", frames=1, data=data)
    frame = kelvinlab.catalog(data=data)[scene.uid]["primary"]["camera_frame"].read()[0]
    np.savetxt(HERE / "thermogram/frame.csv", frame[:24, :32], "%d", ",")
    field = kelvinlab.run("transmittance", data=data)
    events = kelvinlab.catalog(data=data)[field.uid]["primary"].read()
    grays = (
        events["camera_frame"]
        .values[:, field.series["region"].values > 0]
        .mean(axis=1)
        .reshape(9, -1)
    )
    _table(
        folder / "field.csv",
        {"gray_high": (grays[:-1:2] + grays[2::2]).ravel() / 2, "gray_low": grays[1::2].ravel()},
    )


if __name__ == "__main__":
    for write in (
        ft_thermometry,
        nesr,
        polarimeter_calibration,
        pulse_heating,
        sdwt,
        transmittance,
        picture,
    ):
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch))
