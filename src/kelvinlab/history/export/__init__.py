"""A run, for other tools."""

from os import PathLike
from pathlib import Path

from kelvinlab.errors import InputError, unknown_name
from kelvinlab.history.export import nexus, spreadsheet
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.output import output_file
from kelvinlab.history.results import read_for_file

_WRITERS = {"csv": spreadsheet.write, "nexus": nexus.write}


def export(
    uid: str, output: str | PathLike[str], *, format: str | None = None, data: Location = None
) -> Path:
    """Write a run and its newest result for other tools. It loads no plug-in.

    uid: the run's uid, a unique prefix of it, or "last".
    output: the file to write. It is replaced only once the new one is whole.
    format: "csv", a row a number; or "nexus", HDF5 with every raw reading, which needs the
        `export` extra. By default a name that ends in .csv is the first, and any other NeXus.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.

    Returns the file's path.

        kelvinlab.export("last", "run.csv")
    """
    journal = journal_at(data)
    path = Path(output)
    if not format:
        format = "csv" if path.suffix.lower() == ".csv" else "nexus"
    if format not in _WRITERS:
        raise InputError(unknown_name("format", format, _WRITERS))
    run = journal.find(uid)
    with output_file(path, journal) as draft:
        _WRITERS[format](run, read_for_file(run), draft)
    return path
