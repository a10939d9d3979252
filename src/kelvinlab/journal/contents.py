"""What a `Result` holds, apart from how it is shown."""

from dataclasses import dataclass, field
from typing import Any

from kelvinlab.analysis.campaign.polynomials import PropertyPolynomial
from kelvinlab.analysis.outcome import PropertyTable, Series
from kelvinlab.errors import unknown_name
from kelvinlab.journal.amendments import LabelChange
from kelvinlab.journal.campaign import Campaign
from kelvinlab.journal.certificates.issues import CertificateSummary
from kelvinlab.journal.encoding import PrintableList
from kelvinlab.journal.inputs import Revised, UsedInput
from kelvinlab.journal.value import Value


@dataclass(frozen=True, repr=False)
class ResultContents:
    """The fields of a `Result`, which describes them."""

    uid: str
    experiment: str
    status: str
    simulated: bool
    events: int
    time: str
    sample: str | None = None
    results: dict[str, Value] = field(default_factory=dict)
    truth: dict[str, float] | None = None
    calibrations: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    tables: dict[str, PropertyTable] = field(default_factory=dict)
    checks: list[dict[str, Any]] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    instruments: dict[str, str] = field(default_factory=dict)
    plugin: dict[str, str | None] | None = None
    inputs: list[UsedInput] = field(default_factory=list)
    revision: int = 1
    revisions: int = 1
    revised: Revised | None = None
    version: str | None = None
    operator: str | None = None
    note: str | None = None
    model: str = ""
    campaign: Campaign | None = None
    copy_of: str | None = None
    copy_changes: list[str] = field(default_factory=list)
    certificates: list[CertificateSummary] = field(default_factory=list)
    hidden: bool = False
    amendments: list[LabelChange] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name in ("calibrations", "warnings", "checks", "assumptions", "inputs"):
            object.__setattr__(self, name, PrintableList(getattr(self, name)))

    @property
    def doubtful(self) -> bool:
        """Whether a failed check affects any of its results or tables."""
        return any(check["outcome"] == "failed" and check["affects"] for check in self.checks)

    @property
    def polynomials(self) -> dict[str, PropertyPolynomial]:
        """A campaign's properties as functions of temperature."""
        return self.campaign.polynomials if self.campaign else {}

    def __getitem__(self, name: str) -> Value:
        if name not in self.results:
            raise KeyError(unknown_name("result", name, self.results))
        return self.results[name]


def is_doubted(result: ResultContents, name: str) -> bool:
    """Whether a failed check affects the result, the table or the series of this name."""
    return any(check["outcome"] == "failed" and name in check["affects"] for check in result.checks)


def own_series(result: ResultContents) -> dict[str, Series]:
    """Without each `NAME.u`, which is only the standard uncertainty of the series `NAME`."""
    uncertainties = {f"{name}.u" for name in result.series}
    return {name: one for name, one in result.series.items() if name not in uncertainties}


def array_results(result: ResultContents) -> dict[str, Series]:
    """As `own_series`, and without the residuals of fits."""
    residuals = (".residuals", ".residuals_at")
    return {name: one for name, one in own_series(result).items() if not name.endswith(residuals)}
