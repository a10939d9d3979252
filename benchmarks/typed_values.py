"""Gives wrong and extreme values to every key of the example records, lab.toml and the plans.

Each must be taken, or refused in plain words. It lists the others, and exits 1 if there is one.
No plan runs.

    python benchmarks/typed_values.py [records] [lab] [plans]
"""

import json
import re
import shutil
import sys
import tempfile
import tomllib
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

from registered import EXPERIMENTS, RECORDS, ROLES

from kelvinlab.errors import KelvinlabError
from kelvinlab.formats.toml import value_in
from kelvinlab.history.locations import journal_at
from kelvinlab.plans.parameters import parameter_model
from kelvinlab.profile.importing import prepare
from kelvinlab.profile.session import Session

EXAMPLES = Path(__file__).parents[1] / "examples"
VALUES = [
    *["0", "-1", "1e-320", "1e-30", "1e30", "1e99", "1e308", "nan", "true"],
    *["9" * 18, "9" * 399, "9" * 5000, "0x" + "f" * 5000, "0001-01-01", "9999-12-31", "12:00:00"],
    *['""', '"x"', '"\\u0000"', '"~nobody/x"', f'"{"x" * 300}"'],
    *["[]", "[[]]", "[0]", "[1e-30, 1e30]", '["x"]', "[[1, 2], 3]", "[{}]", "{}"],
    *["{ value = [] }", "{ value = 1e30, u = 1e99 }", "{ value = 1e-30, u = 1e-320 }"],
]
RAW = re.compile(r"\b[A-Z]\w*(Error|Warning)\b")

Case = tuple[str, Callable[[], str | None]]


class Typed(str):
    """Goes into the file as it is."""


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    is_json = isinstance(value, str | bool) and not isinstance(value, Typed)
    return json.dumps(value) if is_json else str(value)


def places(value: Any) -> Iterator[tuple[Any, ...]]:
    """The keys that lead to each value, and to the first item of each list."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value))[:1]:
            yield (key,)
            yield from ((key, *rest) for rest in places(value[key]))


def write(path: Path, table: dict[str, Any], place: tuple[Any, ...], text: str) -> Path:
    table = deepcopy(table)
    node = table
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = Typed(text)
    path.write_text("".join(f"{key} = {as_toml(value)}\n" for key, value in table.items()))
    return path


def import_one(path: Path, table: dict[str, Any], place: tuple[Any, ...], text: str) -> str | None:
    prepared = prepare(write(path, table, place, text), journal_at(path.parent / "data"))
    return prepared.entry["result"]["error"]


def records(folder: Path) -> Iterator[Case]:
    examples = shutil.copytree(EXAMPLES, folder / "examples")
    for path in [examples / "certificate.toml", *sorted(examples.glob("*/record.toml"))]:
        table = tomllib.loads(path.read_text()) | {"monte_carlo_draws": 0}
        unstated = [(key,) for key in RECORDS[table["experiment"]].model_fields if key not in table]
        for place in [*places(table), *unstated]:
            for text in VALUES:
                label = f"{table['experiment']} {place} = {text[:30]}"
                yield label, partial(import_one, path, table, place, text)


def load_one(path: Path, table: dict[str, Any], place: tuple[Any, ...], text: str) -> None:
    Session(path.parent / "data", write(path, table, place, text))


def lab(folder: Path) -> Iterator[Case]:
    top = {
        "name": "x",
        "simulation": {"speed": 1, "troubles": {}},
        "catalog": {"address": "http://x"},
        "devices": {},
    }
    tables = [(top, list(places(top)))]
    for role, row in ROLES.items():
        table = {"devices": {role: {"driver": "simulated"}}}
        keys = ["driver", "id", "identity", "options", "also", *row.device.Config.model_fields]
        tables.append((table, [("devices", role, key) for key in keys]))
    for table, chosen in tables:
        for place in chosen:
            for text in VALUES:
                label = f"{place} = {text[:30]}"
                yield label, partial(load_one, folder / "lab.toml", table, place, text)


def check_one(session: Session, name: str, key: str, text: str) -> None:
    session.check(name, {key: value_in(text)})


def plans(folder: Path) -> Iterator[Case]:
    session = Session(folder / "data", search=False)
    for name, experiment in EXPERIMENTS.items():
        for key in ["sample", "calibrations", *parameter_model(experiment.plan).model_fields]:
            for text in VALUES:
                yield f"{name} {key} = {text[:30]}", partial(check_one, session, name, key, text)


def outcome(attempt: Callable[[], str | None]) -> tuple[str, str]:
    try:
        message = attempt()
    except KelvinlabError as error:
        message = str(error)
    except Exception as error:
        return "raw", f"{type(error).__name__}: {error}"
    if not message:
        return "taken", ""
    return "raw" if RAW.search(message) else "refused", message


def main(chosen: list[str]) -> int:
    warnings.simplefilter("ignore")
    raw = 0
    for cases in (records, lab, plans):
        if chosen and cases.__name__ not in chosen:
            continue
        counts = Counter[str]()
        with tempfile.TemporaryDirectory() as folder:
            for label, attempt in cases(Path(folder)):
                kind, message = outcome(attempt)
                counts[kind] += 1
                if kind == "raw":
                    print(f"{label}: {message[:150]!r}", flush=True)
        print(cases.__name__, dict(counts), flush=True)
        raw += counts["raw"]
    return int(raw > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
