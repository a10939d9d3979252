"""What has happened to a campaign's runs since it took their results."""

from kelvinlab.errors import StorageError
from kelvinlab.history.revisions import numbered
from kelvinlab.journal.campaign import Campaign
from kelvinlab.journal.metadata import combined_from
from kelvinlab.journal.store import StoredRun


def is_a_campaign(run: StoredRun) -> bool:
    """False if its start cannot be read."""
    try:
        return bool(combined_from(run.start()))
    except StorageError:
        return False


def changes_since(run: StoredRun, campaign: Campaign | None) -> list[str]:
    """A warning for each way in which its runs are no longer what it took."""
    if campaign is None:
        return []
    stored = {one.uid: one for one in run.others([taken.uid for taken in campaign.runs])}
    warnings = []
    for taken in campaign.runs:
        name = f"its run {taken.uid[:8]}"
        if taken.uid not in stored:
            warnings.append(f"{name} is no longer in the data folder")
            continue
        if stored[taken.uid].entries_of("withdrawal"):
            warnings.append(f"{name} has been withdrawn; combine the others again")
        newest = max(numbered(stored[taken.uid]), default=0)
        if newest > taken.revision:
            warnings.append(
                f"{name} has been re-analysed: this is the mean with its revision "
                f"{taken.revision}, and not {newest}; kelvinlab reanalyze {run.uid[:8]} takes that"
            )
    return warnings
