"""The parts from which a `kelvinlab.Family` is built (docs/how-to/families.md)."""

from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.campaign.mean import MeanOfRuns
from kelvinlab.callbacks.plot import Plot
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.meter import Meter
from kelvinlab.devices.motion import Selector, Stage
from kelvinlab.devices.sim.trouble import Troubles
from kelvinlab.devices.sim.world import World
from kelvinlab.devices.supply import Supply
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.errors import AnalysisError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.family import KeptFile
from kelvinlab.experiments.named_by import NamedBy
from kelvinlab.experiments.role import Role
from kelvinlab.formats.records.readings import Reading, Stream, labels
from kelvinlab.formats.records.record import OneFileRecord, Record, Row
from kelvinlab.journal.certificates.content import (
    CertificateColumn,
    CertificateContent,
    CertificateFact,
    CertificateItem,
    CertificateRow,
    CertificateTable,
)
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.steps import Observer, measurement, settle, wait_until
from kelvinlab.settings.bounds import Bounds, Unit
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Settings

__all__ = [
    "Analysis",
    "AnalysisError",
    "Bounds",
    "CertificateColumn",
    "CertificateContent",
    "CertificateFact",
    "CertificateItem",
    "CertificateRow",
    "CertificateTable",
    "Evidence",
    "Experiment",
    "Instrument",
    "KeptFile",
    "Lab",
    "MeanOfRuns",
    "Meter",
    "NamedBy",
    "Observer",
    "OneFileRecord",
    "Outcome",
    "Plot",
    "Quantity",
    "Reading",
    "Record",
    "Role",
    "Row",
    "Selector",
    "Settings",
    "Stage",
    "Stream",
    "Supply",
    "Thermostat",
    "Troubles",
    "Unit",
    "World",
    "checked_mean",
    "labels",
    "measurement",
    "settle",
    "wait_until",
]
