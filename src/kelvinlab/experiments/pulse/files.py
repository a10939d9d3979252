"""The files that pulse heating keeps in the data folder."""

from pathlib import Path

from kelvinlab.errors import InputError
from kelvinlab.experiments.family import KeptFile
from kelvinlab.experiments.pulse import FIRED_SPECIMEN
from kelvinlab.journal.damage import RESTORE
from kelvinlab.plans.pulse.specimens import FiredSpecimens


def _is_specimen(path: Path) -> bool:
    """Whether the id in it is still one that has been fired."""
    specimen_id, _, _ = path.read_text(encoding="utf-8").partition("\n")
    data_folder = path.parents[1]
    try:
        FiredSpecimens(data_folder).require_unfired(specimen_id)
    except InputError:
        return True
    return False


_REMEDY = f"{RESTORE}, and never delete it: it still marks a fired specimen"
FILES = {FIRED_SPECIMEN: KeptFile(_is_specimen, _REMEDY)}
