"""The certificates that a data folder has issued, and what has become of each."""

import logging
from collections.abc import Collection, Sequence

from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.revisions import numbered
from kelvinlab.history.withdrawals import withdrawals
from kelvinlab.journal.certificates.issues import (
    CertificateIssue,
    CertificateSummary,
    damage_to_issues,
    issues_of,
)
from kelvinlab.journal.store import StoredRun


def _summary(
    run: StoredRun, number: str, issues: Sequence[CertificateIssue], withdrawn: Collection[str]
) -> CertificateSummary:
    own = [issue for issue in issues if issue.number == number]
    first = own[0]
    replaced_by = next((issue.number for issue in issues if number in issue.replaces), None)
    if replaced_by:
        state = "replaced"
    elif any(uid in withdrawn for uid in first.rests_on):
        state = "rests on a withdrawn calibration"
    elif first.revision < max(numbered(run), default=0):
        state = "re-analysed since"
    else:
        state = "valid"
    return CertificateSummary(
        number=number,
        issued=first.issued,
        state=state,
        uid=run.uid,
        experiment=first.experiment,
        revision=first.revision,
        simulated=first.simulated,
        customer=first.customer,
        items=first.items,
        reason=first.reason,
        replaces=list(first.replaces),
        replaced_by=replaced_by,
        rests_on=first.rests_on,
        files=[{"format": one.format, "name": one.file, "sha256": one.sha256} for one in own],
    )


def _summaries(run: StoredRun, withdrawn: Collection[str]) -> list[CertificateSummary]:
    issues = issues_of(run)
    numbers = dict.fromkeys(issue.number for issue in issues)
    return [_summary(run, number, issues, withdrawn) for number in numbers]


def certificates_of(run: StoredRun) -> list[CertificateSummary]:
    """Oldest first."""
    behind = {uid for issue in issues_of(run) for uid in issue.rests_on}
    return _summaries(run, withdrawals(run.others(behind)))


def certificates(
    *, resting_on: str | None = None, data: Location = None
) -> list[CertificateSummary]:
    """The certificates that this laboratory has issued, newest first.

    resting_on: a calibration's uid, or a unique prefix of it. Only those that rest on it are
        listed, whether directly or through another calibration.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.

    Returns a dict for each, as `kelvinlab certificates --json` prints it, with its `state`.

        to_recall = [one["number"] for one in kelvinlab.certificates(resting_on="3f2a91c0")]
    """
    journal = journal_at(data)
    runs = journal.runs()
    withdrawn = withdrawals(runs)
    found = []
    for run in runs:
        for damage in damage_to_issues(run):
            logging.getLogger("kelvinlab").warning("a certificate may be left out: %s", damage)
        found += _summaries(run, withdrawn)
    if resting_on is not None:
        uid = journal.find(resting_on).uid
        found = [one for one in found if uid in one["rests_on"]]
    return sorted(found, key=_order_of_issue, reverse=True)


def _order_of_issue(one: CertificateSummary) -> tuple[str, int, str]:
    return one["issued"], len(one["number"]), one["number"]
