"""The callbacks that characterise the Fourier-transform spectrometer."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.converter import all_codes
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, outliers, trends
from kelvinlab.analysis.checks.traces import spikes
from kelvinlab.analysis.fourier.single_scans import SingleScans
from kelvinlab.analysis.fourier.transform import Transform, centre_burst
from kelvinlab.analysis.ft import characterisation as physics
from kelvinlab.analysis.ft.interferograms import Interferograms
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import root, standard_deviation, type_a
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.ft import CharacterisationSettings

FEWEST_STABILITY_SCANS = 32


class _Characterisation(Analysis):
    Settings = CharacterisationSettings
    settings: CharacterisationSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._first: Array = np.empty(0)
        self._peaks: list[float] = []

    @cached_property
    def scans(self) -> SingleScans:
        return SingleScans(
            self._first,
            self.settings.sample_spacing_cm,
            self.settings.window_per_cm,
            "blackman-harris",
        )

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            scan = np.asarray(data["spectrometer_interferogram"], dtype=float)
            self._first = self._first if self._first.size else scan
            self._peaks.append(np.abs(scan).max())
            self.take_scan(scan, data)

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        raise NotImplementedError

    def check_raw_scans(self, outcome: Outcome) -> None:
        if not self._first.size:
            raise AnalysisError("no scan has been taken")
        if self.scans.is_clipped(self._peaks, self.settings.full_scale):
            raise AnalysisError(
                "the interferogram is clipped at the converter's limit; use a cooler source"
            )
        all_codes(outcome.findings, "the spectrometer", self._first)


class FtStability(_Characterisation):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._interferogram, self._spectrum, self._time_s = (Moments() for _ in range(3))
        self._delays_cm: list[float] = []
        self._changes: list[
            float
        ] = []  # of the wings from each scan to the next, as the variance of one scan
        self._last: Array = np.empty(0)
        self._strengths: list[float] = []

    @cached_property
    def _wings(self) -> Array:
        distance = np.abs(np.arange(self.scans.transform.points) - self.scans.transform.centre)
        return distance > distance.max() / 2

    def _noise(self, findings: Findings) -> Uncertain:
        """Each scan's change from the last shows the noise a second time, if the scans are alike and independent."""
        wings = self._interferogram.variance[self._wings]
        dof = (len(self._strengths) - 1) * len(wings)
        noise = standard_deviation(wings.mean(), dof, f"{self.uid}:noise")
        difference = noise.value - np.sqrt(np.median(self._changes))
        return noise + findings.weigh(
            "independent",
            Evidence.of_departure(difference, 2 * noise.u),
            f"the scans' noise differs by {difference:+.2g} counts from the usual change between two of them",
            "some scans have spikes, or they are correlated or copies; turn off any running average, and repeat this",
        )

    def _sound_strengths(self, findings: Findings) -> Array:
        """Without single bad scans. A lasting step is not the random walk that the drift is taken for."""
        strengths = np.array(self._strengths) / np.median(self._strengths)
        evidence, heights = spikes(strengths)
        which = readings.numbered("scan", np.flatnonzero(heights)) if heights.any() else ""
        seen = f"{which} stood out from the rest by {100 * evidence.size:+.2g} %"
        findings.mend(
            "outlier", evidence, seen, "that is left out of the drift as a spike or a bad scan"
        )
        evidence, steps = outliers(Repeats(np.diff(strengths - heights)))
        findings.require(
            "step",
            evidence,
            f"the signal steps by {100 * evidence.size:+.2g} %"
            + (f" after scan {steps.argmax() + 1}" if steps.any() else ""),
            "the gain or the source jumped, which is no random walk; find the cause, and repeat this",
            ["drift_in_1_h", "best_scans"],
        )
        return strengths - heights

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        spectrum = self.scans.spectrum(scan)
        delay_cm = self.scans.delay_cm(spectrum)
        spectrum *= np.exp(2j * np.pi * self.scans.transform.per_cm * delay_cm)
        self._interferogram.add(scan)
        self._spectrum.add(spectrum.real)
        self._delays_cm.append(delay_cm)
        if self._last.size:
            self._changes.append(np.mean((scan - self._last)[self._wings] ** 2) / 2)
        self._last = scan
        self._time_s.add(data["time_s"])
        self._strengths.append(self.scans.strength(spectrum))

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self.check_raw_scans(outcome)
        count, transform = len(self._strengths), self.scans.transform
        if count < FEWEST_STABILITY_SCANS:
            raise AnalysisError(f"{count} scans are too few to tell noise from drift")
        path = np.arange(transform.points) - transform.centre
        outcome.add("noise", self._noise(outcome.findings), "counts")
        delays_cm = np.array(self._delays_cm)
        kept = readings.sound(
            outcome.findings, "the centre burst", Repeats(1e7 * delays_cm), "scan", "nm"
        )
        rms_cm = standard_deviation(
            delays_cm[kept].var(ddof=1), kept.sum() - 1, f"{self.uid}:phase"
        )
        outcome.add("phase_drift", 1e7 * rms_cm, "nm")
        outcome.add(
            "phase_drift_loss",
            -100 * physics.phase_drift_loss(self.scans.per_cm.mean(), rms_cm),
            "%",
        )

        strengths = self._sound_strengths(outcome.findings)
        scan_s = np.sqrt(12 * self._time_s.variance / (count * (count + 1)))
        white, walk = physics.noise_and_walk(strengths, f"{self.uid}:walk")
        outcome.add("drift_in_1_h", root(walk) * np.sqrt(3600 / scan_s), "")
        if walk.value > 2 * walk.u:
            outcome.add(
                "best_scans", np.sqrt(3 * white / walk), "scans"
            )  # where the Allan deviation is least
        else:
            outcome.warn(
                "drift is barely seen above the noise; take more scans to find where averaging stops helping"
            )

        band = np.abs(self._spectrum.mean) > 0.02 * np.abs(self._spectrum.mean).max()
        scatter = np.sqrt(smooth(self._spectrum.variance, 5)[band]) / np.abs(
            self._spectrum.mean[band]
        )
        sizes, deviation = physics.allan_deviation(strengths)
        for name, values, unit in (
            ("path_difference", path * transform.spacing_cm, "cm"),
            ("interferogram_scatter", np.sqrt(self._interferogram.variance), "counts"),
            ("wavenumber", transform.per_cm[band], "cm⁻¹"),
            ("spectrum_scatter", 100 * scatter, "%"),
            ("scans_averaged", sizes, ""),
            ("allan_deviation", deviation, ""),
            ("allan_model", np.sqrt(white.value / sizes + walk.value * sizes / 3), ""),
        ):
            outcome.add(name, values, unit)


class FtWavenumberCalibration(_Characterisation):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._sum = Interferograms()

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        self._sum.add(scan)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self.check_raw_scans(outcome)
        settings, findings = self.settings, outcome.findings
        average = self._sum.counts @ self._sum.rows
        transform = Transform(
            len(average), centre_burst(average), settings.sample_spacing_cm, "blackman-harris", 4
        )
        spectrum = transform.spectra(average, average)
        centres = physics.line_centres(transform.per_cm, spectrum, settings.lines_per_cm)
        if lost := [f"{line:g}" for line in settings.lines_per_cm if line not in centres]:
            outcome.warn(f"no line was found at {', '.join(lost)} cm⁻¹")
        true, seen = np.array(list(centres.items())).T
        kept = readings.sound(findings, "the scale", Repeats(true / seen), "line")
        true, seen = true[kept], seen[kept]
        scale = type_a(true / seen, "scatter of the lines", f"{self.uid}:lines")
        (trend,) = trends([Repeats(true / seen)])
        scale += findings.weigh(
            "one scale",
            trend,
            f"the scale changes by {trend.size:+.2g} from the lowest line to the highest",
            "the shift is not in proportion to the wavenumber; check the table of lines, and the alignment",
        )
        outcome.add_residuals("the lines", true, "cm⁻¹", true - seen * scale.value, "cm⁻¹")
        scale += shared(
            0.0,
            settings.line_u_per_cm * np.mean(1 / true),
            "table of lines",
            identity=f"{self.uid}:table",
        )
        outcome.add("wavenumber_scale", scale, "")
        outcome.require_within(
            "wavenumber_scale", 0.99, 1.01, "check sample_spacing_cm and the lines", None
        )
        outcome.add("solid_angle", 4e3 * np.pi * (1 - 1 / scale), "msr")
        shown = (transform.per_cm > true.min() - 100) & (transform.per_cm < true.max() + 100)
        outcome.add("wavenumber", transform.per_cm[shown], "cm⁻¹")
        outcome.add("spectrum", spectrum[shown] / spectrum[shown].max(), "")
        outcome.add("line", true, "cm⁻¹")
        outcome.add("line_shift", true - seen, "cm⁻¹")


class FtLinearity(_Characterisation):
    """A cycle is eight visits: the four states of the apertures, and then the same in reverse."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._cycles: defaultdict[int, defaultdict[str, Moments]] = defaultdict(
            lambda: defaultdict(Moments)
        )
        self._visits = 0

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        signal, peak = (
            self.scans.strength(self.scans.spectrum(scan)),
            np.abs(scan - scan.mean()).max(),
        )
        self._cycles[data["visit"] // 8][data["view"]].add(
            np.array([signal, peak / self.settings.full_scale])
        )
        self._visits = data["visit"] + 1

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self.check_raw_scans(outcome)
        found, ratios = [], []
        for cycle in list(self._cycles.values())[: self._visits // 8]:
            signals, levels = (
                {name: state.mean[i] for name, state in cycle.items()} for i in (0, 1)
            )
            net = {name: signal - signals["closed"] for name, signal in signals.items()}
            if (
                not min(net["a"], net["b"]) > 0.1 * net["both"]
                or abs(net["a"] + net["b"] - net["both"]) > 0.3 * net["both"]
            ):
                raise AnalysisError(
                    "the two apertures do not share the beam between them; check that they move"
                )
            ratios.append(net["both"] / (net["a"] + net["b"]))
            found.append(physics.aperture_nonlinearity(signals, levels))
        row, identity = "scatter of the cycles", f"{self.uid}:cycles"
        nonlinearity = readings.checked_mean(
            outcome.findings, "the test", found, row, identity, noun="cycle", unit=""
        )
        outcome.add("nonlinearity", nonlinearity, "")
        outcome.add("sum_ratio", readings.checked_mean(Findings(), "", ratios, row, identity), "")
        outcome.require_within(
            "nonlinearity", -0.2, 0.2, "the apertures overlap, or the detector is saturated", None
        )
        outcome.add("cycle_ratio", np.array(ratios), "")
