"""Data folders of many runs, made by copying a few real ones under new uids."""

import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

import kelvinlab
from kelvinlab.journal.entries import Entry
from kelvinlab.journal.packing import HEADER, pack
from kelvinlab.journal.store import Journal

SAMPLES = 500
CALIBRATE_EVERY = 20  # runs
FIRST = datetime(2016, 1, 1, tzinfo=UTC)


class Original:
    """A stored run. A `lean` copy has no readings and no arrays; later searches read neither."""

    def __init__(self, run, lean):
        (_, self.start), *body, (_, self.stop) = run.documents()
        self.body = b"" if lean else b"".join(pack(*document) for document in body)
        self.entries = {entry.kind: dict(entry) for entry in run.entries_of()}
        if lean:
            self.entries["result"]["series"] = {}

    def copy(self, folder, number, calibration=None):
        """Returns the copy's uid. It rests on `calibration`, in place of the original's."""
        uid = str(uuid4())
        moment = FIRST + timedelta(minutes=30 * number)
        stem = f"{moment:%Y%m%dT%H%M%S-%f}_{uid}"
        said = {"uid": uid, "time": moment.timestamp(), "sample": f"sample {number % SAMPLES}"}
        stop = pack("stop", self.stop | {"run_start": uid})
        (folder / f"{stem}.run").write_bytes(
            HEADER + pack("start", self.start | said) + self.body + stop
        )
        result = self.entries["result"]["result"] | {"run": uid}
        result["calibrations"] = [one | {"uid": calibration} for one in result["calibrations"]]
        if "calibration" in result:
            result["calibration"] = result["calibration"] | {"uid": uid}
        entries = self.entries | {"result": self.entries["result"] | {"result": result}}
        for place, (kind, documents) in enumerate(entries.items(), 1):
            entry = Entry(folder / f"{stem}.{place:020d}.{kind}", uid)
            entry.path.write_bytes(entry.packed(documents, [], True))
        return uid


def fill(data, count, lean=False):
    """Short ft-thermometry runs, each resting on the calibration before it."""
    with tempfile.TemporaryDirectory() as scratch:
        kelvinlab.run("ft-wavenumber-calibration", data=scratch, seed=1, scans=2)
        assert kelvinlab.run("ft-thermometry", scans=2, data=scratch).calibrations
        calibration, measurement = (Original(run, lean) for run in Journal(Path(scratch)).runs())
        folder = Path(data, "journal")
        folder.mkdir(parents=True)
        Path(data, "simulation.json").write_bytes(Path(scratch, "simulation.json").read_bytes())
    for number in range(count):
        if number % CALIBRATE_EVERY == 0:
            newest = calibration.copy(folder, number)
        else:
            measurement.copy(folder, number, newest)
