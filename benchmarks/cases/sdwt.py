"""Spectral pyrometry from a simulated array spectrometer's files, and a supplier's response."""

import tempfile
from pathlib import Path

import numpy as np
from trials import Bench, Trial, alarm_of, one_bench

import kelvinlab
from kelvinlab.devices.sim.sdwt.sources import blackbody, certified_lamp

NM = np.linspace(550.0, 900.0, 300)
SOURCE_K = 1900.0
STANDARD_K = 1500.0
BIAS = 600.0  # counts, as are the next two
READ_NOISE = 12.0
PEAK = 40_000.0
TABLE_NM = np.arange(500.0, 951.0, 10.0)
TABLE_U = 0.003 + 0.005 * ((TABLE_NM - 800) / 300) ** 2


def response(nm):
    return np.exp(-0.5 * ((nm - 700.0) / 130.0) ** 2)


def counts(radiance):
    """The light, exposed so as to fill most of the sensor's range."""
    light = response(NM) * radiance
    return PEAK * light / light.max()


def dark_counts(exposure_s):
    """The bias, and a dark current that differs from pixel to pixel."""
    return BIAS + 300.0 * exposure_s * (1 + 0.3 * np.sin(NM**2))


def frames(rng, count, light=0.0, exposure_s=1.0):
    """With read noise and shot noise."""
    level = light + dark_counts(exposure_s)
    return rng.normal(level, np.sqrt(READ_NOISE**2 + level - BIAS), (count, len(NM)))


def save(path, nm, rows, header=None):
    rows = np.atleast_2d(rows)
    names = ["wavelength_nm", *(f"frame_{number + 1}" for number in range(len(rows)))]
    table = np.column_stack([nm, rows.T])
    np.savetxt(path, table, delimiter=",", header=header or ",".join(names), comments="")


def imported(folder, text, experiment="spectral-pyrometry"):
    head = f'experiment = "{experiment}"\nsimulated = true\nmedium = "air"\nmonte_carlo_draws = 0\n'
    (folder / "record.toml").write_text(head + text, encoding="utf-8")
    return kelvinlab.import_record(folder / "record.toml", data=folder / "data")


def table_errors(rng, distance_nm):
    """The relative errors of a certificate's rows. With no distance, they are independent."""
    apart = (TABLE_NM - TABLE_NM[:, None]) / (distance_nm or 1e-9)
    correlation = np.exp(-0.5 * apart**2)
    return TABLE_U * rng.multivariate_normal(np.zeros(len(TABLE_NM)), correlation, method="eigh")


def save_table(path, values):
    save(path, TABLE_NM, [values, 200 * TABLE_U], "wavelength_nm,value,U (k=2) (%)")


def _bench(result, seed, **truth):
    alarm = alarm_of(result)
    alarms = {result.experiment: alarm and f"seed {seed}: {alarm}"}
    if result.status != "success":
        return Bench({}, alarms[result.experiment], alarms)
    trials = {name: Trial.of(result[name], true) for name, true in truth.items()}
    return Bench(trials, None, alarms)


def _against_a_blackbody(seed, count, text="", wander_K=0.0, others=None):
    """`count` frames of the source, and as many of the `others` unless that is given."""
    others = others or count
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        light = counts(blackbody(NM, SOURCE_K))
        each_K = rng.normal(SOURCE_K, wander_K, (count, 1))
        light = light * blackbody(NM, each_K) / blackbody(NM, SOURCE_K)
        standard = counts(blackbody(NM, rng.normal(STANDARD_K, 0.1)))
        save(folder / "source.csv", NM, frames(rng, count, light))
        save(folder / "standard.csv", NM, frames(rng, others, standard, exposure_s=2.0))
        save(folder / "dark.csv", NM, frames(rng, others))
        save(folder / "standard_dark.csv", NM, frames(rng, others, exposure_s=2.0))
        text += (
            'file = "source.csv"\ndark_file = "dark.csv"\nstandard_file = "standard.csv"\n'
            'standard_dark_file = "standard_dark.csv"\n'
            f"standard_K = {{ value = {STANDARD_K}, u = 0.1 }}\n"
        )
        return _bench(imported(folder, text), seed, temperature=SOURCE_K)


def eight_frames(seed):
    return _against_a_blackbody(seed, 8)


def two_frames(seed):
    return _against_a_blackbody(seed, 2)


def frames_of_the_source_alone(seed):
    return _against_a_blackbody(seed, 8, others=1)


def wandering_source(seed):
    return _against_a_blackbody(seed, 8, wander_K=10.0)


def one_frame_with_equal_weights(seed):
    return _against_a_blackbody(seed, 1)


def one_frame_with_relative_weights(seed):
    return _against_a_blackbody(seed, 1, 'weighting = "relative"\n')


def _against_a_lamp(seed, distance_nm, text):
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save(folder / "source.csv", NM, frames(rng, 8, counts(blackbody(NM, SOURCE_K))))
        save(folder / "lamp.csv", NM, frames(rng, 8, counts(certified_lamp(NM))))
        save(folder / "dark.csv", NM, frames(rng, 8))
        certified = certified_lamp(TABLE_NM) * (1 + table_errors(rng, distance_nm))
        save_table(folder / "certificate.csv", certified)
        text += (
            'file = "source.csv"\ndark_file = "dark.csv"\nlamp_file = "lamp.csv"\n'
            'certificate_file = "certificate.csv"\n'
        )
        return _bench(imported(folder, text), seed, temperature=SOURCE_K)


def correlated_certificate(seed):
    return _against_a_lamp(seed, 80.0, "certificate_correlation_nm = 80\n")


def independent_certificate(seed):
    return _against_a_lamp(seed, 0.0, 'certificate_correlation = "independent"\n')


def sdwt_with_a_suppliers_table(seed):
    rng = np.random.default_rng(seed)
    nm = np.linspace(730.0, 930.0, 41)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_table(folder / "table.csv", response(TABLE_NM) * (1 + table_errors(rng, 80.0)))
        text = 'file = "table.csv"\ncertificate_correlation_nm = 80\n'
        table = imported(folder, text, "spectral-response")
        sweeps = response(nm) * blackbody(nm, np.array([[1357.8], [2760.0]]))
        sweeps *= rng.normal(1.0, 1e-4, sweeps.shape)
        save(folder / "sweep.csv", nm, sweeps, "wavelength_nm,signal_low,signal_high")
        text = f'file = "sweep.csv"\nsignal_relative_u = 1e-4\ncalibrations = ["{table.uid}"]\n'
        return _bench(imported(folder, text, "sdwt"), seed, T1=1357.8, T2=2760.0)


def against_the_fixed_point(seed):
    return one_bench(["spectral-pyrometry"], seed, against="fixed-point", points=21)


def against_the_response(seed):
    chain = ["spectral-response", "spectral-pyrometry"]
    return one_bench(chain, seed, against="response", points=21)


CASES = {
    "pyrometry-eight-frames": eight_frames,
    "pyrometry-two-frames": two_frames,
    "pyrometry-source-frames-alone": frames_of_the_source_alone,
    "pyrometry-wandering-source": wandering_source,
    "pyrometry-equal-weights": one_frame_with_equal_weights,
    "pyrometry-relative-weights": one_frame_with_relative_weights,
    "pyrometry-correlated-certificate": correlated_certificate,
    "pyrometry-independent-certificate": independent_certificate,
    "pyrometry-fixed-point": against_the_fixed_point,
    "pyrometry-response": against_the_response,
    "sdwt-suppliers-table": sdwt_with_a_suppliers_table,
}
