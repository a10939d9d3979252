"""Warnings of what the settings of `ft-thermometry` leave out of its budget."""

from collections import Counter
from collections.abc import Collection

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.settings.ft import FtSettings, FtView
from kelvinlab.settings.ft.emissivity import SpectralEmissivity
from kelvinlab.settings.quantity import Quantity


def _with_a_u(kelvin: Quantity | None, reading_error_K: Quantity | None) -> Quantity | None:
    return kelvin if kelvin and kelvin.u is not None else reading_error_K


def _without_uncertainty(settings: FtSettings, calibrated: Collection[str]) -> list[str]:
    """The budget's rows for which no uncertainty was given."""
    stated: dict[str, Quantity | SpectralEmissivity | None] = {}
    if "nonlinearity" not in calibrated:
        stated["nonlinearity"] = settings.nonlinearity
    if "wavenumber_scale" not in calibrated:
        stated["solid angle (wavenumber_scale)"] = settings.wavenumber_scale
    has_thermometer_error = settings.thermometer_error_K or "thermometer_error_K" in calibrated
    for view in settings.view:
        if view.is_reference and not has_thermometer_error:
            stated[f"{view.name} reference"] = _with_a_u(view.temperature_K, view.reading_error_K)
        if view.emissivity:
            stated[f"{view.name} emissivity"] = view.emissivity
        if view.spectral_emissivity:
            stated[f"{view.name} emissivity"] = view.spectral_emissivity
        if view.peak_emissivity:
            stated[f"{view.name} peak emissivity"] = view.peak_emissivity
        if view.contact_temperature_K and not view.same_thermometer:
            stated[f"{view.name} contact reading"] = _with_a_u(
                view.contact_temperature_K, view.contact_error_K
            )
        if view.contact_error_K and settings.separate_source:
            own_error_K = settings.source_thermometer_error_K
            stated[f"{view.name} contact reading"] = own_error_K or view.contact_error_K
    rows = [row for row, quantity in stated.items() if quantity is None or quantity.u is None]
    if settings.sample_spacing_cm is None and settings.resolution_per_cm is None:
        rows.append("resolution (resolution_per_cm)")
    return rows


def _emissivity(view: FtView) -> list[float] | float | None:
    stated = view.spectral_emissivity or view.emissivity
    return stated.value if stated else 1.0


def _reflection_matters(settings: FtSettings) -> bool:
    """It cancels only between sources that have one emissivity."""
    if settings.grey_body or any(view.grey_body or view.peak_emissivity for view in settings.view):
        return True
    emissivities = [_emissivity(view) for view in settings.view]
    return any(emissivity != emissivities[0] for emissivity in emissivities)


def _repeated_without_a_source(settings: FtSettings) -> list[Quantity]:
    """The uncertain temperatures that several views state alike, with nothing to link them."""
    stated = [view.temperature_K for view in settings.view if view.temperature_K]
    views = Counter(kelvin for kelvin in stated if kelvin.u and not kelvin.source)
    return [kelvin for kelvin, count in views.items() if count > 1]


def warn_of_gaps(settings: FtSettings, calibrated: Collection[str], outcome: Outcome) -> None:
    """`calibrated` names the values that a calibration gives in place of the settings."""
    outcome.warn_of_missing(_without_uncertainty(settings, calibrated))
    if settings.surroundings_K is None and _reflection_matters(settings):
        outcome.warn(
            "what the sources reflect of their surroundings is not corrected; give surroundings_K"
        )
    for kelvin in _repeated_without_a_source(settings):
        outcome.warn(
            f"the visits at {kelvin.value:g} K count as having independent errors, which average "
            "down; if one thermometer read them, give them one `source`"
        )
