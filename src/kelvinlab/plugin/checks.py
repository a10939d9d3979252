"""The statistical tests behind kelvinlab's own checks (docs/reference/plugin-parts.md)."""

from kelvinlab.analysis.checks.agreement import differs, outside
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import wild_point
from kelvinlab.analysis.checks.readings import independent, numbered, share
from kelvinlab.analysis.checks.repeats import Repeats, outliers, resolution, too_coarse, trends
from kelvinlab.analysis.checks.scatter import excess, robust_deviation
from kelvinlab.analysis.checks.traces import jump

__all__ = [
    "Findings",
    "Repeats",
    "differs",
    "excess",
    "independent",
    "jump",
    "numbered",
    "outliers",
    "outside",
    "resolution",
    "robust_deviation",
    "share",
    "strongest",
    "too_coarse",
    "trends",
    "wild_point",
]
