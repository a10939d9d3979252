"""simulation.json, which keeps the simulated bench's seed, time and number of runs."""

import json
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt

from kelvinlab.errors import InputError
from kelvinlab.settings.model import parse

_Seconds = Annotated[float, Field(ge=0, le=1e11)]  # the sum of two is still a date
_REMEDY = "restore it, or delete it to start a new bench"


class BenchState(BaseModel):
    """`epoch` is when the bench was made, and `elapsed_s` the time that it has run since."""

    model_config = ConfigDict(strict=True, defer_build=True)

    version: int
    seed: NonNegativeInt
    epoch: _Seconds
    elapsed_s: _Seconds
    runs: Annotated[int, Field(ge=0, le=10**12)]


def state_file(data: Path) -> Path:
    """Of a data folder."""
    return data / "simulation.json"


def stored_state(data: Path) -> BenchState | None:
    """None, if the folder has no simulated bench yet."""
    path = state_file(data)
    try:
        return parse(BenchState, json.loads(path.read_bytes()), f"{path} is damaged")
    except FileNotFoundError:
        return None
    except InputError as error:
        raise InputError(f"{error}; {_REMEDY}") from None
    except (OSError, ValueError, RecursionError):
        raise InputError(f"{path} is damaged; {_REMEDY}") from None
