"""A run, for other tools."""

from os import PathLike
from pathlib import Path

from kelvinlab.errors import InputError, unknown_name
from kelvinlab.history.export import nexus, spreadsheet
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.output import output_file, output_folder
from kelvinlab.history.results import read_for_file
from kelvinlab.history.revisions import at_revision
from kelvinlab.journal.store import Journal, StoredRun

_WRITERS = {"csv": spreadsheet.write, "nexus": nexus.write}
FORMATS = (*_WRITERS, "record")


def _as_a_record(run: StoredRun, path: Path, journal: Journal, lab: Location) -> None:
    from kelvinlab.experiments.registry import Registry  # the other formats load no experiment
    from kelvinlab.history.export import record

    entry = run.newest_sound("result").documents
    with output_folder(path, journal, record.is_an_untouched_export) as draft:
        record.write(run, read_for_file(run), entry, draft, Registry(lab_at(lab)))


def export(
    uid: str,
    output: str | PathLike[str],
    *,
    format: str | None = None,
    revision: int | None = None,
    data: Location = None,
    lab: Location = None,
) -> Path:
    """Write a run and its newest result for other tools.

    uid: the run's uid, a unique prefix of it, or "last".
    output: the file or folder to write. It is replaced only once the new one is whole.
    format: "csv", a row a number; "nexus", HDF5 with every raw reading, which needs the `export`
        extra; or "record", a folder of plain files that `import_record` takes. By default a name
        that ends in .csv is the first, and any other NeXus.
    revision: an earlier result instead; the run's first is 1.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: the lab.toml that lists the run's plug-in. Only a record needs it.

    Returns the path.

        kelvinlab.export("last", "run.csv")
    """
    journal = journal_at(data)
    path = Path(output)
    if not format:
        format = "csv" if path.suffix.lower() == ".csv" else "nexus"
    if format not in FORMATS:
        raise InputError(unknown_name("format", format, FORMATS))
    run = at_revision(journal.find(uid), revision)
    if format == "record":
        _as_a_record(run, path, journal, lab)
        return path
    with output_file(path, journal) as draft:
        _WRITERS[format](run, read_for_file(run), draft)
    return path
