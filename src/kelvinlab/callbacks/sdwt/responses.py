"""The response that a measurement takes from a calibration, and a certificate's uncertainty."""

import numpy as np

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.response import RESPONSE_TERMS, CalibratedResponse
from kelvinlab.analysis.sdwt.supplied_response import ResponseTable, SuppliedResponse
from kelvinlab.analysis.sdwt.tabulated import TabulatedErrors
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import InputError
from kelvinlab.settings.sdwt import CertifiedCurve

_NOT_EXPANDED = (
    "the certificate's uncertainties are taken as standard ones, since it gave no coverage factor; "
    "if they are expanded, state certificate_k, and their part of u falls by that factor"
)


def calibrated_response(analysis: Analysis) -> CalibratedResponse | SuppliedResponse | None:
    """The one among a run's calibrations, if there is one."""
    calibration = analysis.calibration_of("response_scatter")
    if calibration is None:
        return None
    if "wavelength" not in calibration.series:
        raise InputError(
            f"{calibration.label} holds no spectrum; "
            "a response comes from spectral-response or a record"
        )
    uid = calibration.identity
    terms = [analysis.input(key, "response") for key in RESPONSE_TERMS]
    if "table.response" in calibration.attached:
        row = f"response ({calibration.label})"
        table = ResponseTable.stored_in(calibration.attached, row, uid)
        return SuppliedResponse(uid, calibration.label, table, terms)
    return CalibratedResponse(
        uid=uid,
        label=calibration.label,
        nm=np.array(calibration.series["wavelength"]),
        terms=terms,
        fine_structure=np.array(calibration.series["response_scatter.spectrum"]),
        scatter=analysis.input("response_scatter", "response").value,
    )


def certified_errors(
    views: SweptViews, settings: CertifiedCurve, identity: str, outcome: Outcome
) -> TabulatedErrors | None:
    """From the view `certificate_u`, which holds the listed uncertainty over the value."""
    if "certificate_u" not in views.readings:
        return None
    listed = views.sweep("certificate_u", outcome)
    if settings.certificate_k is None:
        outcome.assumptions.append(_NOT_EXPANDED)
    relative_u = listed.signal.value / (settings.certificate_k or 1.0)
    correlation = settings.certificate_correlation_nm or settings.certificate_correlation
    return TabulatedErrors(
        listed.nm, relative_u, correlation or "unknown", "certificate", f"{identity}:certificate"
    )
