"""Whether an analogue-to-digital converter gave all of its codes."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.scatter import robust_deviation

_LARGEST_CODE = 2.0**53
_HARMLESS = 0.3  # of the noise: a bit so small adds 1 % to it


def stuck_bit(samples: Array) -> Evidence:
    """Whether a bit never changes, though those around it do. The size is its worth in counts."""
    if not (np.abs(samples).max() < _LARGEST_CODE and np.array_equal(samples, np.rint(samples))):
        return Evidence()
    codes = samples.astype(np.int64)
    changing = int(np.bitwise_or.reduce(codes ^ codes[0]))
    if not changing:
        return Evidence()
    lowest = changing & -changing  # the lowest bit that is set
    if np.gcd.reduce(codes - codes[0]) != lowest:  # the counts have been scaled
        return Evidence()
    bit = lowest
    while 4 * bit < np.ptp(codes):
        if not changing & bit:
            # Each stretch of the scale that was visited would set the bit with even odds.
            stretches = len(np.unique(codes // (2 * bit)))
            return Evidence(float(bit), 0.5 ** (stretches - 1))
        bit *= 2
    return Evidence.certain(False)


def all_codes(findings: Findings, subject: str, scan: Array) -> None:
    """Check one raw scan."""
    evidence = stuck_bit(scan)
    if not evidence.possible:
        findings.cannot("converter", "it needs the converter's own whole numbers")
        return
    noise = robust_deviation(np.diff(scan)) / np.sqrt(2)
    matters = evidence.size > _HARMLESS * noise
    findings.require(
        "converter",
        evidence if matters else Evidence.certain(False),
        f"{subject}: the bit that is worth {evidence.size:.0f} counts never changes",
        "the converter or its cable has a stuck bit, which distorts both signal and noise; "
        "have it repaired",
    )
