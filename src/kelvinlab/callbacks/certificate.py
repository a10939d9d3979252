"""An outside certificate, as a result like any other calibration's."""

from collections.abc import Mapping
from typing import Any

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import InputError
from kelvinlab.settings.calibrations import CertificateSettings
from kelvinlab.settings.shared import seconds_at


class Certificate(Analysis):
    Settings = CertificateSettings
    settings: CertificateSettings
    MODEL = "The values and their uncertainties are taken as the certificate states them."

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        """A certificate has no events."""

    def validity(self) -> tuple[float, float]:
        until = seconds_at(self.settings.valid_until, end=True)
        since = (
            seconds_at(self.settings.valid_from)
            if self.settings.valid_from
            else min(self.start["lab_time"], until - 1)
        )
        return since, until

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        since, until = self.validity()
        if until <= since:
            raise InputError("valid_until is before valid_from")
        for name, quantity in self.settings.values.items():
            unit = self.settings.KNOWN[name].unit
            identity = f"{self.uid}:{name}:certificate"
            outcome.add(name, quantity.as_input("certificate", identity, unit), unit)
            self.name_row(f"values.{name}", quantity.row_for("certificate"))
        outcome.findings.cannot("certificate", "a certificate holds no readings to check")
