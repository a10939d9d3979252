"""A process that runs the laboratory's command once, and logs how that went.

It is apart from the one that measures, so that a command which fails or hangs stops nothing.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_MOST_QUOTED = 300  # bytes of what a command that failed has printed


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """With all that it has started."""
    with suppress(OSError, AttributeError):  # Windows has no groups
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _last_words(output: IO[bytes]) -> str:
    output.seek(max(output.seek(0, os.SEEK_END) - _MOST_QUOTED, 0))
    return " ".join(output.read().decode(errors="replace").split())


def _failure(errand: dict[str, Any]) -> str | None:
    program = errand["command"][0]
    with tempfile.TemporaryFile() as message, tempfile.TemporaryFile() as output:
        message.write(json.dumps(errand["message"]).encode() + b"\n")
        message.seek(0)
        try:
            process = subprocess.Popen(
                errand["command"],
                stdin=message,
                stdout=output,
                stderr=output,
                cwd=errand["folder"],
                start_new_session=True,
            )
            code = process.wait(errand["timeout_s"])
        except (OSError, ValueError) as error:
            return f"{program} could not be run: {error}"
        except subprocess.TimeoutExpired:
            _kill(process)
            return f"{program} had not ended after {errand['timeout_s']:g} s, and was killed"
        return f"{program} exited with {code}. {_last_words(output)}".strip() if code else None


def log_outcome(path: Path, message: Mapping[str, Any], failure: str | None) -> None:
    """Add a line to the log, if that can be done."""
    told = {key: message[key] for key in ("time", "event", "reason")}
    with suppress(OSError), path.open("a", encoding="ascii") as log:
        print(json.dumps(told | {"failure": failure}), file=log)


if __name__ == "__main__":
    _errand = json.load(sys.stdin)
    log_outcome(Path(_errand["log"]), _errand["message"], _failure(_errand))
