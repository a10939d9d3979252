"""The sensitivity studies of Briaudeau 2020, for planning a measurement, and their figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.design import exact_sweeps, planned_optics, planned_response
from kelvinlab.analysis.sdwt.fault_errors import errors_of_faults, zeros_nm
from kelvinlab.analysis.sdwt.sensitivities import relative_sensitivities
from kelvinlab.analysis.sdwt.solutions import TemperaturePair
from kelvinlab.callbacks.plot import STYLE, Plot
from kelvinlab.errors import InputError
from kelvinlab.settings.plausibility import require_possible
from kelvinlab.settings.ranges.sdwt import RANGES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NARROW_BAND = "λm / nm"
_MOST_POINTS = 1000
_PANEL_INCHES = (6.0, 2.9)
_COLOURS = {"T1": "C0", "T2": "C1", "T90": "C2"}
# Each cause's title, and what its relative error is of.
_CAUSES = {
    "radiance": ("noise on every signal", "u(L)/L"),
    "wavelength": ("an error of λm alone", "u(λ)/λ"),
    "wavelength_offset": ("an offset of all wavelengths", "u(λ)/λ"),
    "response_tilt": ("a tilt of the response over 200 nm", "u(R)/R"),
    "emissivity_ratio": ("unequal emissivities", "u(ε)/ε"),
}


def _draw_errors(nm: Array, errors_K: Mapping[str, Array], axes: "Axes") -> None:
    axes.axhline(0.0, color="black", linewidth=0.8)
    for name, error_K in errors_K.items():
        label = name
        if zeros := zeros_nm(nm, error_K):
            label += f", zero at {zeros[0]:.0f} nm"
        axes.plot(nm, error_K, color=_COLOURS[name], label=label)


def errors_plot(fault: str, nm: Array, errors_K: Mapping[str, Array]) -> Plot:
    """One fault's errors if it is not corrected, as in Briaudeau 2020, figures 12 to 14."""
    title = f"Error if uncorrected: {fault.replace('_', ' ')}"
    return Plot(title, NARROW_BAND, "error / K", partial(_draw_errors, nm, errors_K))


def _draw_sensitivities(nm: Array, curves: Mapping[str, Array], axes: "Axes") -> None:
    for name, values in curves.items():
        if values.any():
            axes.plot(nm, values, color=_COLOURS[name], label=name)
    axes.set_ylim(bottom=0.0)


@dataclass(frozen=True)
class SdwtStudy:
    """What `sdwt_study` returns. Each curve is of `T1`, `T2` or `T90`, against `wavelength_nm`.

    sensitivities: by cause, the relative u of a temperature over that of the cause.
    errors_K: by fault and in `total`, the error of a temperature that is not corrected.
    """

    wavelength_nm: Array
    sensitivities: dict[str, dict[str, Array]]
    errors_K: dict[str, dict[str, Array]]

    @property
    def zeros_nm(self) -> dict[str, dict[str, list[float]]]:
        """The λm at which each of `errors_K` passes zero. A list is empty if it never does."""
        zeros = {}
        for fault, curves in self.errors_K.items():
            zeros[fault] = {name: zeros_nm(self.wavelength_nm, curves[name]) for name in curves}
        return zeros

    def _plots(self) -> list[Plot]:
        nm = self.wavelength_nm
        plots = []
        for cause, (title, relative_u) in _CAUSES.items():
            draw = partial(_draw_sensitivities, nm, self.sensitivities[cause])
            y_label = f"u(T)/T over {relative_u}"
            plots.append(Plot(f"Sensitivity to {title}", NARROW_BAND, y_label, draw))
        return plots + [errors_plot(fault, nm, curves) for fault, curves in self.errors_K.items()]

    def figure(self) -> "Figure":
        """All the curves on one matplotlib figure, whose `savefig` writes it to a file."""
        import matplotlib
        from matplotlib.figure import Figure

        plots = self._plots()
        rows = (len(plots) + 1) // 2
        width, height = _PANEL_INCHES
        with matplotlib.rc_context(STYLE):
            figure = Figure((2 * width, rows * height), layout="constrained")
            figure.suptitle("The double-wavelength technique at each λm (calculated, not measured)")
            for number, plot in enumerate(plots, start=1):
                plot.on(figure.add_subplot(rows, 2, number), simulated=False)
        return figure


def sdwt_study(
    band_nm: tuple[float, float] = (730.0, 930.0),
    points: int = 101,
    temperatures_K: tuple[float, float] = (1357.77, 2760.0),
    *,
    response: Sequence[tuple[float, float]] | None = None,
    stray_per_nm: float = 5e-7,
    stray_slope_per_nm: float = 0.0,
    second_order: float = 2.32e-3,
    second_order_slope_per_nm: float = 0.0,
    slit_width_nm: float = 0.0,
    calibrated_on_cold_source: bool = False,
) -> SdwtStudy:
    """The sensitivities and the systematic errors at each λm (Briaudeau 2020, figures 8 to 14).

    It needs no data, and uses the analysis's own model. The defaults are the paper's.

    band_nm, points, temperatures_K: as for `sdwt_design`.
    response: pairs of a wavelength in nm and the relative response; flat if there are none.
    stray_per_nm, second_order, their slopes, slit_width_nm: the grating's faults; 0 for none.
    calibrated_on_cold_source: whether the response comes from that source, as in the paper's Eq 27.

    Returns a study, with `sensitivities`, `errors_K`, `zeros_nm` and `figure()`.

        study = kelvinlab.sdwt_study(band_nm=(730, 930), stray_per_nm=5e-7)
        study.zeros_nm["total"]["T2"]  # [842.7]
        study.figure().savefig("study.png")
    """
    if not points <= _MOST_POINTS:
        raise InputError(
            f"a study solves at every wavelength, so points may be {_MOST_POINTS} at most"
        )
    faults = {
        "stray_per_nm": stray_per_nm,
        "stray_slope_per_nm": stray_slope_per_nm,
        "second_order": second_order,
        "second_order_slope_per_nm": second_order_slope_per_nm,
        "slit_width_nm": slit_width_nm,
    }
    require_possible(faults, RANGES)
    optics = planned_optics(band_nm, points, temperatures_K, **faults)
    kelvin = TemperaturePair(*temperatures_K)
    relative = planned_response(response, optics.wavelength_nm)
    optics = optics.shaped_by(relative * optics.ideal().seen(kelvin.high_K), kelvin.high_K)
    bracket_K = (kelvin.high_K / 2, 2 * kelvin.high_K)
    return SdwtStudy(
        optics.wavelength_nm,
        relative_sensitivities(exact_sweeps(optics.ideal(), relative, kelvin), kelvin),
        errors_of_faults(optics, relative, kelvin, bracket_K, calibrated_on_cold_source),
    )
