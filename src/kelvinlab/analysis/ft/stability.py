"""The spectrometer's noise, phase drift and drift of gain (Dufour 1998, section 4 and Fig 5)."""

from functools import cached_property

import numpy as np
from scipy.fft import dct, irfft, rfft, rfftfreq

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, outliers
from kelvinlab.analysis.checks.traces import spikes
from kelvinlab.analysis.ft.source_scans import SourceScans
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import root, standard_deviation
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.errors import AnalysisError

FEWEST_SCANS = 32
_NM_PER_CM = 1e7
_FEWEST_DOF = 3.0  # the fewest at which Student's t has a variance
_BAND_EDGE = 0.02  # of the spectrum's peak


def phase_drift_loss(per_cm: Array | float, rms_cm: Real) -> Real:
    """The relative change of a co-added spectrum when the zero of path difference wanders.

    This is Dufour 1998, Eq 11.
    """
    return np.expm1(-2 * np.pi**2 * per_cm**2 * rms_cm**2)


def allan_deviation(values: Array) -> tuple[Array, Array]:
    """Numbers of scans averaged, and the overlapping Allan deviation at each."""
    sizes = np.unique(np.geomspace(1, len(values) // 4, 24).astype(int))
    running_sum = np.concatenate([[0.0], np.cumsum(values - values.mean())])
    deviations = []
    for size in sizes:
        means = (running_sum[size:] - running_sum[:-size]) / size
        steps = means[size:] - means[:-size]
        deviations.append(np.sqrt(np.mean(steps**2) / 2))
    return sizes, np.array(deviations)


def noise_and_walk(values: Array, identity: str) -> tuple[Uncertain, Uncertain]:
    """The variance of one scan's white noise, and the variance that a random walk gains in a scan.

    A cosine transform makes both uncorrelated, so maximum likelihood is a weighted fit to its
    squares. The first two terms, which hold the mean and most of any straight line, are left out.
    """
    orders = np.arange(2, len(values))
    squares = dct(values, norm="ortho")[orders] ** 2
    white_shape = np.ones(len(orders))
    walk_shape = 0.25 / np.sin(np.pi * orders / (2 * len(values))) ** 2
    shapes = np.array([white_shape, walk_shape])

    white_guess = np.median(squares) + 1e-300
    walk_guess = squares[:4].mean() / walk_shape[:4].mean()
    variances = np.array([white_guess, walk_guess])
    for _ in range(50):
        weighted = shapes / (variances @ shapes) ** 2
        inverse = np.linalg.inv(weighted @ shapes.T)
        fitted = np.maximum(inverse @ weighted @ squares, 0.0)
        variances = (variances + fitted) / 2  # half steps, as the weights rest on the fit

    def estimate(place: int) -> Uncertain:
        """Its u grows with it, so it has the degrees of freedom of a χ² as wide (JCGM 100, G.3)."""
        u = np.sqrt(2 * inverse[place, place])
        dof = max(variances[place] ** 2 / inverse[place, place], _FEWEST_DOF)
        own_identity = f"{identity}:{place}"
        return shared(
            variances[place], u, "number of scans", identity=own_identity, dof=dof, unit=""
        )

    return estimate(0), estimate(1)


class ScanStatistics:
    """Running statistics of single scans of a steady source.

    interferogram, spectrum: the moments at each point. A spectrum has its own shift taken out.
    delays_cm: each scan's shift of the zero of path difference.
    strengths: each scan's signal in the window, relative to the first's.
    step_variances: one scan's noise, as each change from a scan to the next shows it.
    """

    def __init__(self, source: SourceScans) -> None:
        self.source = source
        self.interferogram = Moments()
        self.spectrum = Moments()
        self.delays_cm: list[float] = []
        self.strengths: list[float] = []
        self.step_variances: list[float] = []
        self._time_s = Moments()
        self._last: Array = np.empty(0)

    @cached_property
    def wings(self) -> Array:
        """The mask of the samples far from the centre burst, which a shift hardly changes."""
        distance = np.abs(self.source.single.transform.offsets)
        return distance > distance.max() / 2

    @property
    def count(self) -> int:
        """Of the scans."""
        return len(self.strengths)

    @property
    def interval_s(self) -> float:
        """From one scan to the next, if they are evenly spaced."""
        steps_squared = self.count * (self.count + 1) / 12  # the variance of 1, 2, … count
        return np.float64(np.sqrt(self._time_s.variance / steps_squared))

    def add(self, scan: Array, time_s: float) -> None:
        """Add one interferogram, which the `source` has already been given."""
        single = self.source.single
        spectrum = single.spectrum(scan)
        delay_cm = single.delay_cm(spectrum)
        spectrum *= np.exp(2j * np.pi * single.transform.per_cm * delay_cm)
        self.interferogram.add(scan)
        self.spectrum.add(spectrum.real)
        self.delays_cm.append(delay_cm)
        self.strengths.append(single.strength(spectrum))
        self._time_s.add(time_s)
        if self._last.size:
            step = (scan - self._last)[self.wings]
            self.step_variances.append(np.mean(step**2) / 2)
        self._last = scan


def _variance_by_jitter(scans: ScanStatistics) -> float:
    """Narrow lines ring on into the wings, where a shift of the scan then passes for noise."""
    average = scans.interferogram.mean
    per_cm = rfftfreq(len(average), scans.source.single.transform.spacing_cm)
    slope = irfft(2j * np.pi * per_cm * rfft(average), len(average))
    return float(np.var(scans.delays_cm, ddof=1) * np.mean(slope[scans.wings] ** 2))


def _noise_counts(scans: ScanStatistics, identity: str, findings: Findings) -> Uncertain:
    """Of one sample. If scans are alike and independent, their steps show it a second time."""
    variances = scans.interferogram.variance[scans.wings]
    dof = (scans.count - 1) * len(variances)
    # A jitter that outweighs the noise is past what this first-order correction can mend.
    by_jitter = min(_variance_by_jitter(scans), variances.mean() / 2)
    noise = standard_deviation(variances.mean() - by_jitter, dof, f"{identity}:noise")
    difference = np.sqrt(variances.mean()) - np.sqrt(np.median(scans.step_variances))
    return noise + findings.weigh(
        "independent",
        Evidence.of_departure(difference, 2 * noise.u),
        f"the scans' noise differs by {difference:+.2g} counts from the usual change between two "
        "of them",
        "some scans have spikes, or they are correlated or copies; turn off any running average, "
        "and repeat this",
    )


def _add_phase_drift(scans: ScanStatistics, identity: str, outcome: Outcome) -> None:
    delays_cm = np.array(scans.delays_cm)
    delays_nm = Repeats(_NM_PER_CM * delays_cm)
    kept = readings.sound(outcome.findings, "the centre burst", delays_nm, "scan", "nm")
    rms_cm = standard_deviation(delays_cm[kept].var(ddof=1), kept.sum() - 1, f"{identity}:phase")
    change = phase_drift_loss(scans.source.single.per_cm.mean(), rms_cm)
    outcome.add("phase_drift", _NM_PER_CM * rms_cm, "nm")
    outcome.add("phase_drift_loss", -100 * change, "%")


def _without_spikes(strengths: Array, findings: Findings) -> Array:
    evidence, heights = spikes(strengths)
    which = readings.numbered("scan", np.flatnonzero(heights)) if heights.any() else ""
    findings.mend(
        "outlier",
        evidence,
        f"{which} stood out from the rest by {100 * evidence.size:+.2g} %",
        "that is left out of the drift as a spike or a bad scan",
    )
    return strengths - heights


def _check_for_a_step(strengths: Array, findings: Findings) -> None:
    """A lasting step is not the random walk that the drift is taken for."""
    evidence, steps = outliers(Repeats(np.diff(strengths)))
    where = f" after scan {steps.argmax() + 1}" if steps.any() else ""
    findings.require(
        "step",
        evidence,
        f"the signal steps by {100 * evidence.size:+.2g} %{where}",
        "the gain or the source jumped, which is no random walk; find the cause, and repeat this",
        ["drift_in_1_h", "best_scans"],
    )


def _add_drift(white: Uncertain, walk: Uncertain, interval_s: float, outcome: Outcome) -> None:
    outcome.add("drift_in_1_h", root(walk) * np.sqrt(3600 / interval_s), "")
    if walk.value > 2 * walk.u:
        least_allan_deviation_at = np.sqrt(3 * white / walk)
        outcome.add("best_scans", least_allan_deviation_at, "scans")
    else:
        outcome.warn(
            "drift is barely seen above the noise; "
            "take more scans to find where averaging stops helping"
        )


def _add_scatter(scans: ScanStatistics, outcome: Outcome) -> None:
    """The two curves of Dufour 1998, Fig 5."""
    transform = scans.source.single.transform
    outcome.add("path_difference", transform.offsets * transform.spacing_cm, "cm")
    outcome.add("interferogram_scatter", np.sqrt(scans.interferogram.variance), "counts")

    signal = np.abs(scans.spectrum.mean)
    band = signal > _BAND_EDGE * signal.max()
    scatter = np.sqrt(smooth(scans.spectrum.variance, 5)[band]) / signal[band]
    outcome.add("wavenumber", transform.per_cm[band], "cm⁻¹")
    outcome.add("spectrum_scatter", 100 * scatter, "%")


def _add_allan(strengths: Array, white: float, walk: float, outcome: Outcome) -> None:
    sizes, deviation = allan_deviation(strengths)
    outcome.add("scans_averaged", sizes, "")
    outcome.add("allan_deviation", deviation, "")
    outcome.add("allan_model", np.sqrt(white / sizes + walk * sizes / 3), "")


def analyse(scans: ScanStatistics, identity: str, outcome: Outcome) -> None:
    """Add the noise, the phase drift and the gain's random walk, with the curves that show them."""
    if scans.count < FEWEST_SCANS:
        raise AnalysisError(f"{scans.count} scans are too few to tell noise from drift")
    outcome.add("noise", _noise_counts(scans, identity, outcome.findings), "counts")
    _add_phase_drift(scans, identity, outcome)

    strengths = np.array(scans.strengths) / np.median(scans.strengths)
    strengths = _without_spikes(strengths, outcome.findings)
    _check_for_a_step(strengths, outcome.findings)
    white, walk = noise_and_walk(strengths, f"{identity}:walk")
    _add_drift(white, walk, scans.interval_s, outcome)

    _add_scatter(scans, outcome)
    _add_allan(strengths, white.value, walk.value, outcome)
