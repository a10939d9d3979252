"""The entries beside a run. Each is written whole, so one that is short is damaged."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from kelvinlab.journal.damage import MOVE_OUT, RESTORE, DamagedFile
from kelvinlab.journal.packing import Document, Reader, header, pack

# Each kind of entry, and what to do about a damaged one if there is no backup.
REMEDIES = {
    "result": "make it again with: kelvinlab reanalyze {uid}",
    "truth": f"{MOVE_OUT}, since no result depends on it",
    "withdrawal": f"give the reason again with kelvinlab withdraw {{uid}}, and then {MOVE_OUT}",
    "certificate": f"{MOVE_OUT}, and issue it again with: kelvinlab certify {{uid}}",
    "amendment": f"{MOVE_OUT}, and say it again with: kelvinlab amend {{uid}}",
    "end": MOVE_OUT,
}
_UNFINISHED = "the run did not finish"


def label_of(name: str) -> str:
    """The number and the kind in an entry's name."""
    return name.partition(".")[2]


class Entry:
    """Its header says whose it is and what it holds. The earliest files' headers do not."""

    def __init__(self, path: Path, uid: str) -> None:
        self.path = path
        self.uid = uid
        self.kind = path.suffix[1:]
        self._header: Mapping[str, Any] = {}

    def packed(
        self, documents: Mapping[str, Any], earlier: Sequence[str], after_stop: bool
    ) -> bytes:
        """The file's bytes. `earlier` and `after_stop` are for its header."""
        head = header(
            run=self.uid,
            entry=label_of(self.path.name),
            documents=list(documents),
            earlier=earlier,
            after_stop=after_stop,
        )
        return head + b"".join(pack(name, document) for name, document in documents.items())

    def __iter__(self) -> Iterator[Document]:
        try:
            yield from self._checked()
        except DamagedFile as damage:
            if damage.remedy != RESTORE:
                raise
            remedy = REMEDIES[self.kind].format(uid=self.uid[:8])
            raise DamagedFile(self.path, damage.problem, f"{RESTORE}, or {remedy}") from None

    def _checked(self) -> Iterator[Document]:
        reader = Reader(self.path)
        found: dict[str, Any] = {}
        for name, document in reader:
            self._header = reader.header
            if not found and not self._is_its_own(name, document):
                raise DamagedFile(self.path, "is damaged: it holds a different entry")
            found[name] = document
            yield name, document
        if not found or reader.is_torn:
            raise reader.cut_short()
        if any(name not in found for name in self._expected(found)):
            raise reader.cut_short()

    def _is_its_own(self, name: str, first: Any) -> bool:
        if "entry" in self._header:
            is_of_this_run = self._header["run"] == self.uid
            return is_of_this_run and self._header["entry"] == label_of(self.path.name)
        return name == self.kind and first.get("run", self.uid) == self.uid

    def _expected(self, found: Mapping[str, Any]) -> Sequence[str]:
        if "documents" in self._header:
            return self._header["documents"]
        if self.kind != "result":
            return []
        return ["series", "calibrations"] if "calibrations" in found["result"] else ["series"]

    def first(self) -> Any:
        """Its first document, without reading the rest."""
        return next(iter(self))[1]

    def damage(self) -> DamagedFile | None:
        """What is wrong with it, after reading it whole."""
        try:
            dict(self)
        except DamagedFile as damage:
            return damage
        return None

    def earlier(self) -> Sequence[str]:
        """The labels of the run's results, withdrawals and amendments that were then sound."""
        self.first()
        return self._header.get("earlier", [])

    def shows_a_stop(self) -> bool:
        """Whether it could only have been written after its run's stop document."""
        if self.kind in ("truth", "end"):
            return True
        try:
            first = self.first()
        except DamagedFile:
            return False
        if self._header.get("after_stop"):
            return True
        if self.kind != "result":
            return False
        # An interrupted run can be re-analysed, and then its result says so.
        return not any(text.startswith(_UNFINISHED) for text in first["warnings"])
