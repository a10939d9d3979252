"""The callbacks that calibrate a grating spectroradiometer."""

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt import response
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.solutions import TemperaturePair
from kelvinlab.analysis.sdwt.stray_light import NotchFilter, add_unwanted_light
from kelvinlab.analysis.sdwt.supplied_response import ResponseTable, add_supplied_response
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.sdwt.wavelength_scale import add_wavelength_scale
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.sdwt.responses import certified_errors
from kelvinlab.callbacks.sdwt.sweeps import SweepAnalysis
from kelvinlab.errors import InputError
from kelvinlab.settings.sdwt import LinesSettings, ResponseSettings, StraySettings, required_lamp


class WavelengthCalibration(SweepAnalysis):
    """Each line of the argon lamp is a view."""

    MODEL = """\
Each argon line's place is the centroid of its net sweep.
A straight line is fitted to read − true: offset + slope × (λ − 808 nm).
The slit's width is that at half height of a triangle with the lines' mean variance, √6 σ."""

    Settings = LinesSettings
    settings: LinesSettings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        add_wavelength_scale(views, self.settings.lines_nm, outcome)


class SpectralResponse(SweepAnalysis):
    """Its view is `lamp`, `tunable` or `low`, according to the standard.

    A supplier's table is the view `response`, and may have a `certificate_u`.
    """

    MODEL = """\
The relative response is R(λ) = I(λ) / L(λ): the net signal over the light that made it.
L is a lamp's certified radiance, a flat detector's reading, or Planck's law at a fixed point
(Briaudeau 2020, Eq 27). A lamp's and a fixed point's L include the grating's unwanted light.
ln R is kept as a polynomial, which carries the shared errors, and its fine structure.
A supplier's table is kept as it is, and is interpolated by a cubic spline of ln R."""

    Settings = ResponseSettings
    settings: ResponseSettings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        if self.settings.against == "table":
            self._from_a_table(views, outcome)
            return
        view = {"lamp": "lamp", "detector": "tunable", "fixed-point": "low"}[self.settings.against]
        (sweep,) = views.aligned([view], outcome)
        response.require_enough_points(sweep)
        if self.settings.against == "fixed-point":
            self._against_the_fixed_point(sweep, outcome)
        else:
            self._against_a_standard(sweep, views, outcome)

    def _from_a_table(self, views: SweptViews, outcome: Outcome) -> None:
        settings = self.settings
        if not views.has("response"):
            raise InputError('against = "table" needs the table of responsivity, named in file')
        nm, listed = views.sweep("response", outcome)
        errors = certified_errors(views, settings, self.uid, outcome)
        if errors is None:
            self.warn_of_unstated(outcome, "response_tilt_u")
        in_air = settings.medium == "air"
        table = ResponseTable(nm, listed.value, errors, in_air, self.is_default("medium"))
        factor = settings.curve_errors().factor(nm, "table", f"{self.uid}:standard")
        add_supplied_response(table, factor, self.uid, outcome)
        outcome.findings.cannot("smooth misfit", "a supplier's table holds no readings to check")

    def _against_the_fixed_point(self, sweep: Sweep, outcome: Outcome) -> None:
        assumed_K = self.stated(self.settings.freezing_K, "assumed temperature")
        optics = self.grating().optics(sweep.nm, outcome)
        light = response.light_of_fixed_point(sweep, optics, assumed_K)
        outcome.warn(
            "this response rests on an assumed temperature, so what uses it is not thermodynamic"
        )
        response.add_response(sweep, light, assumed_K, outcome)

    def _against_a_standard(self, sweep: Sweep, views: SweptViews, outcome: Outcome) -> None:
        settings = self.settings
        if settings.against == "detector":
            light = response.light_by_detector(sweep, views.readings["power"])
        else:
            spectrum = required_lamp(settings.lamp_spectrum)
            light = response.light_of_lamp(sweep, self.grating(), spectrum, outcome)
        errors = settings.curve_errors().factor(sweep.nm, settings.against, f"{self.uid}:standard")
        self.warn_of_unstated(outcome, "response_tilt_u")
        response.add_response(sweep, light * errors, Uncertain(0.0), outcome)


class StrayLight(SweepAnalysis):
    """Its views are `low` and `high`, alone or followed by `order`, `notch` or `whole`."""

    MODEL = """\
Second order: each source is read bare and through a long-pass filter (Briaudeau 2020, Eq 38).
The cold source gives the filter's transmittance, and the hot one R(λ/2) / R(808 nm).
Stray light: the signal through a notch filter, over that without it, is OOB of Eq 33.
OOB = D₀ ∫exp(s (λ − 808 nm)) P(λ, T) dλ / P(λ, T) at the notch; two sources give D₀ and s."""

    Settings = StraySettings
    settings: StraySettings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        notch = NotchFilter(
            centre_nm=self.settings.notch_nm,
            width_nm=self.settings.notch_width_nm,
            transmittance=self.stated(self.settings.notch_transmittance, "notch filter"),
        )
        kelvin = TemperaturePair(*self.settings.temperatures_K)
        scale = self.grating(["wavelength_offset_nm", "wavelength_slope"])
        add_unwanted_light(views, scale, notch, kelvin, outcome)
        advice = "a filter did not move, or a source drifted; repeat this"
        for name in ("stray_per_nm", "second_order"):
            limits = self.calibrated[name]
            outcome.require_within(name, limits.low, limits.high, advice, affects=None)
