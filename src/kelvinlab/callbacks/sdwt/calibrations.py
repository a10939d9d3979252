"""The callbacks that calibrate a grating spectroradiometer."""

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt import response
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.solutions import TemperaturePair
from kelvinlab.analysis.sdwt.stray_light import NotchFilter, add_unwanted_light
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.sdwt.wavelength_scale import add_wavelength_scale
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.sdwt.sweeps import SweepAnalysis
from kelvinlab.settings.sdwt import LinesSettings, ResponseSettings, StraySettings, required_lamp


class WavelengthCalibration(SweepAnalysis):
    """Each line of the argon lamp is a view."""

    Settings = LinesSettings
    settings: LinesSettings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        add_wavelength_scale(views, self.settings.lines_nm, outcome)


class SpectralResponse(SweepAnalysis):
    """Its view is `lamp`, `tunable` or `low`, according to the standard."""

    Settings = ResponseSettings
    settings: ResponseSettings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        view = {"lamp": "lamp", "detector": "tunable", "fixed-point": "low"}[self.settings.against]
        (sweep,) = views.aligned([view], outcome)
        response.require_enough_points(sweep)
        if self.settings.against == "fixed-point":
            self._against_the_fixed_point(sweep, outcome)
        else:
            self._against_a_standard(sweep, views, outcome)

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
            optics = self.grating().optics(sweep.nm, outcome)
            light = response.light_of_lamp(sweep, optics, required_lamp(settings.lamp_spectrum))
        errors = settings.curve_errors().factor(sweep.nm, settings.against, f"{self.uid}:standard")
        self.warn_of_unstated(outcome, "response_tilt_u")
        response.add_response(sweep, light * errors, Uncertain(0.0), outcome)


class StrayLight(SweepAnalysis):
    """Its views are `low` and `high`, alone or followed by `order`, `notch` or `whole`."""

    Settings = StraySettings
    settings: StraySettings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        notch = NotchFilter(
            centre_nm=self.settings.notch_nm,
            width_nm=self.settings.notch_width_nm,
            transmittance=self.stated(self.settings.notch_transmittance, "notch filter"),
        )
        kelvin = TemperaturePair(*self.settings.temperatures_K)
        add_unwanted_light(views, self.grating(), notch, kelvin, outcome)
        advice = "a filter did not move, or a source drifted; repeat this"
        for name in ("stray_per_nm", "second_order"):
            limits = self.calibrated[name]
            outcome.require_within(name, limits.low, limits.high, advice, affects=None)
