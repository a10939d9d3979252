"""What a result says of itself when it is not a run's only one."""

from kelvinlab.journal.contents import ResultContents
from kelvinlab.journal.inputs import Revised
from kelvinlab.journal.wording import moment


def _what_changed(revised: Revised) -> list[str]:
    lines = [f"reason: {revised['reason'] or 'none was given'}"]
    previous = revised["previous"]
    if previous is None:
        return [*lines, "no earlier result can be read, so nothing is compared"]
    changes = [change["text"] for change in revised["changes"]]
    lines += [f"changed since revision {previous}: {text}" for text in changes or ["nothing"]]
    if previous > 1:
        since_first = [change["text"] for change in revised["changes_since_first"]]
        earlier = [text for text in since_first if text not in changes]
        lines += [f"changed since revision 1: {text}" for text in earlier]
    return lines + [f"moved: {shift['text']}" for shift in revised["shifts"]]


def revision_lines(result: ResultContents) -> list[str]:
    """A heading, and then when, why and what. There are none for a run with one result."""
    if result.revision == 1 and result.revisions == 1:
        return []
    heading = f"REVISION {result.revision} of {result.revisions}: "
    lines = []
    if result.revised:
        heading += f"a re-analysis, made on {moment(result.revised['time'])}"
        lines = _what_changed(result.revised)
    elif result.revision == 1:
        heading += "the run's first result"
    else:
        heading += "a re-analysis, stored with no account of what was changed"
    if result.revision < result.revisions:
        lines.insert(0, f"superseded by revision {result.revisions}")
    return [heading, *lines]
