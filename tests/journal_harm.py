"""Small journals with every kind of file, ways to harm one, and the verdict on what is said."""

import shutil
from pathlib import Path

import msgpack

import kelvinlab
from kelvinlab.journal.store import Journal

STORED = Path(__file__).parent / "stored/format-1-calibrations"
OWN_PLAN = "00000000-0000-4000-8000-000000000000"


def released_journal(data):
    """A withdrawn certificate and a measured calibration, whose headers hold only the version."""
    shutil.copytree(STORED, data)


def present_journal(data):
    """The same as it is written today, and a user's own plan."""
    for run in Journal(STORED).runs():
        copy = _store(data, list(run.documents()))
        for entry in run.entries_of():
            copy.add(entry.kind, dict(entry), after_stop=entry.kind == "result")
    start = {"uid": OWN_PLAN, "time": 0.0, "plan_name": "count"}
    _store(data, [("start", start), ("stop", {"exit_status": "success", "time": 1.0})]).add(
        "end", {"end": {}}
    )
    shutil.copy(STORED / "simulation.json", data)


def _store(data, documents):
    writer = Journal(data).begin(documents[0][1])
    for document in documents[1:]:
        writer.write(*document)
    writer.close()
    return writer.run


def boundaries(content):
    """Where each pair begins."""
    scanner = msgpack.Unpacker()
    scanner.feed(content)
    while scanner.tell() < len(content):
        yield scanner.tell()
        scanner.skip()
        scanner.skip()


def flipped(content, bit):
    changed = bytearray(content)
    changed[bit // 8] ^= 1 << bit % 8
    return bytes(changed)


def zeroed(content, start):
    return content[:start].ljust(len(content), b"\0")


def uid_of(path):
    return path.name.partition("_")[2].partition(".")[0]


class Witness:
    """Knows what the sound folder says of the run that a file belongs to."""

    def __init__(self, data, path):
        self.data = data
        self.path = path
        self.content = path.read_bytes()
        self.result = kelvinlab.show(uid_of(path), data=data)
        self.calibrations = {one["uid"]: one for one in kelvinlab.calibrations(data=data)}

    def verdict(self, content):
        """With this in the file: "right value" or "message". Anything else fails."""
        self.path.write_bytes(content)
        try:
            assert [fault["file"] for fault in kelvinlab.verify(data=self.data)] == [str(self.path)]
            self._check_calibrations()
            return self._check_result()
        finally:
            self.path.write_bytes(self.content)

    def _check_calibrations(self):
        listed = {one["uid"]: one for one in kelvinlab.calibrations(data=self.data)}
        assert listed.keys() == self.calibrations.keys()
        for uid, one in listed.items():
            was = self.calibrations[uid]
            is_lost = (
                uid == self.result.uid
                and one["state"] in {"damaged", "withdrawn"}
                and not one["values"]
            )
            assert one == was or is_lost

    def _check_result(self):
        try:
            result = kelvinlab.show(self.result.uid, data=self.data)
        except kelvinlab.KelvinlabError as error:
            refusal = str(error)
        else:
            refusal = result.error if self.result.results and not result.results else None
        if refusal:
            assert self.path.name in refusal
            return "message"
        assert result.results == self.result.results
        assert result.truth in (self.result.truth, None)
        for name, series in self.result.series.items():
            assert result.series[name].values.tobytes() == series.values.tobytes()
        assert self.path.suffix == ".end" or self.path.name in " ".join(result.warnings)
        return "right value"
