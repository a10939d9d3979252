"""One run: its report, what it rests on and what rests on it, and its downloads."""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.background import BackgroundTask
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response

from kelvinlab.errors import InputError
from kelvinlab.history.export import export
from kelvinlab.history.filters import RunFilters
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.report import report, report_parts
from kelvinlab.history.results import show
from kelvinlab.history.revisions import at_revision
from kelvinlab.history.summaries import used_by
from kelvinlab.journal.store import StoredRun
from kelvinlab.web.rendering import DRAWING, Site

_MOST_DEPENDENTS = 10


def _run(site: Site, request: Request) -> StoredRun:
    try:
        return site.journal.find(request.path_params["uid"])
    except InputError as error:
        raise HTTPException(404, str(error)) from None


def _revision(request: Request) -> int | None:
    typed = request.query_params.get("revision")
    if typed is None:
        return None
    if not (typed.isascii() and typed.isdigit() and len(typed) < 8):
        raise InputError(f"revision: {typed!r} is not a number")
    return int(typed)


def run_page(site: Site, request: Request) -> Response:
    run = _run(site, request)
    revision = _revision(request)
    with DRAWING:
        parts = report_parts(at_revision(run, revision), site.registry)
    result = parts["result"]
    named = [*used_by(result), *filter(None, [result.copy_of])]
    resting = RunIndex(site.journal).find(RunFilters(uses=run.uid), limit=_MOST_DEPENDENTS + 1)
    return site.page(
        "run",
        **parts,
        here={other.uid for other in run.others(named)},
        dependents=resting[:_MOST_DEPENDENTS],
        has_more_dependents=len(resting) > _MOST_DEPENDENTS,
        is_of_an_experiment="settings" in run.start(),
        of_its_revision=f"?revision={revision}" if revision else "",
    )


def _as_a_report(site: Site, uid: str, revision: int | None, path: Path) -> None:
    with DRAWING:
        report(uid, path, revision=revision, data=site.journal.data, lab=site.lab)


def _as_json(site: Site, uid: str, revision: int | None, path: Path) -> None:
    result = show(uid, revision=revision, data=site.journal.data)
    path.write_text(json.dumps(result.to_json(), allow_nan=False), encoding="ascii")


def _as_an_export(site: Site, uid: str, revision: int | None, path: Path) -> None:
    export(uid, path, revision=revision, data=site.journal.data)


def _as_a_record(site: Site, uid: str, revision: int | None, path: Path) -> None:
    folder = path.with_suffix("")
    export(uid, folder, format="record", revision=revision, data=site.journal.data, lab=site.lab)
    shutil.make_archive(str(folder), "zip", folder)


_WRITERS: dict[str, Callable[[Site, str, int | None, Path], None]] = {
    "report.html": _as_a_report,
    "result.json": _as_json,
    "result.csv": _as_an_export,
    "run.nxs": _as_an_export,
    "record.zip": _as_a_record,
}


def download(site: Site, request: Request) -> Response:
    """The file that a command would write."""
    name = request.path_params["file"]
    if name not in _WRITERS:
        raise HTTPException(404, f"a run's downloads are {', '.join(_WRITERS)}")
    uid = _run(site, request).uid
    folder = TemporaryDirectory(prefix="kelvinlab-")
    path = Path(folder.name, f"{uid[:8]}-{name}")
    try:
        _WRITERS[name](site, uid, _revision(request), path)
    except BaseException:
        folder.cleanup()
        raise
    return FileResponse(path, filename=path.name, background=BackgroundTask(folder.cleanup))
