"""How often one slip in a sound record gives a confident wrong number. Part of `make validate`.

python benchmarks/slips.py [EXPERIMENT]... [--all]
"""

import copy
import csv
import json
import math
import os
import shutil
import tempfile
import tomllib
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click

import kelvinlab
from kelvinlab.errors import InputError

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
EXPERIMENTS = sorted(path.parent.name for path in EXAMPLES.glob("*/record.toml"))
FATES = ("refused", "doubtful", "within 4 u", "wrong")
# The slips that docs/validation.md lists as undetectable. One more fails the study.
KNOWN_WRONG = {
    "camera-calibration": 1,
    "nesr": 6,
    "polarimeter-calibration": 2,
    "sdwt": 3,
    "spectral-pyrometry": 1,
    "thermogram": 1,
    "transmittance": 1,
}

# Each slip is a factor and then an offset.
THOUSANDS = {"×1000": (1000.0, 0.0), "÷1000": (0.001, 0.0)}
PER_CENT = {"×100": (100.0, 0.0)}
CELSIUS = {"+273.15": (1.0, 273.15), "−273.15": (1.0, -273.15)}
RADIANS = {"in radians": (math.pi / 180, 0.0)}
MICRO = {"in µs": (1e6, 0.0)}
UNITS = ("_K", "_C", "_s", "_V", "_A", "_m", "_mm", "_um", "_nm", "_cm", "_deg", "_m3", "_mol")
NOT_QUANTITIES = ("region", "monte_carlo_draws")

SWAPPED_KEYS = {
    "ft-thermometry": [
        ("view.0.temperature_K", "view.1.temperature_K"),
        ("view.0.file", "view.1.file"),
        ("view.0.file", "view.2.file"),
        ("view.1.file", "view.2.file"),
    ],
    "nesr": [
        ("view.0.temperature_K", "view.1.temperature_K"),
        ("view.0.file", "view.1.file"),
        ("view.2.file", "view.3.file"),
        ("view.0.file", "view.3.file"),
        ("view.1.file", "view.2.file"),
    ],
    "pulse-heating": [
        ("pyrometer.calibration_signal_V", "pyrometer.high_gain_signal_V"),
        ("pyrometer.calibration_temperature_K", "pyrometer.high_gain_temperature_K"),
        ("specimen.molar_mass_kg_per_mol", "specimen.linear_density_kg_per_m"),
    ],
    "spectral-pyrometry": [
        ("file", "lamp_file"),
        ("file", "certificate_file"),
        ("lamp_file", "certificate_file"),
    ],
    "transmittance": [("high_temperature_C", "low_temperature_C")],
    "two-filter": [("first_ratio", "second_ratio")],
}
SWAPPED_COLUMNS = [
    ("signal_low", "signal_high"),
    ("signal_low", "response"),
    ("response_first", "response_second"),
    ("current_A", "voltage_V"),
    ("pyrometer_V", "pyrometer_high_V"),
    ("i0", "i1"),
    ("i2", "i3"),
    ("gray_high", "gray_low"),
    ("temperature_C", "gray"),
    ("polarizer_deg", "retarder_deg"),
]
REVERSED_COLUMNS = ("gray", "wavelength_nm", "wavelength_um")


def slips_for(key):
    if key.endswith(("_K", "_C")) and "error" not in key:
        return THOUSANDS | CELSIUS
    if key.endswith("_deg"):
        return THOUSANDS | RADIANS
    if key.endswith("_s"):
        return THOUSANDS | MICRO
    return THOUSANDS if key.endswith(UNITS) else THOUSANDS | PER_CENT


def slipped(stated, factor, offset):
    if isinstance(stated, list):
        return [slipped(item, factor, offset) for item in stated]
    if not isinstance(stated, dict):
        return stated * factor + offset
    changed = stated | {"value": slipped(stated["value"], factor, offset)}
    return changed | {"u": stated["u"] * factor} if "u" in stated else changed


def stated_values(node, path=()):
    """The dotted path to each number, list of numbers or quantity, with what is stated there."""
    is_views = isinstance(node, list) and isinstance(node[0], dict)
    if is_views or (isinstance(node, dict) and "value" not in node):
        for key, item in enumerate(node) if is_views else node.items():
            yield from stated_values(item, (*path, str(key)))
    elif not isinstance(node, str | bool) and path[-1] not in NOT_QUANTITIES:
        yield ".".join(path), node


def holder(record, path):
    *parents, key = path.split(".")
    for part in parents:
        record = record[int(part) if part.isdigit() else part]
    return record, key


def restate(path, value, record, folder):
    table, key = holder(record, path)
    table[key] = value


def swap_keys(paths, record, folder):
    first, first_key = holder(record, paths[0])
    second, second_key = holder(record, paths[1])
    first_value = first[first_key]
    first[first_key] = second[second_key]
    second[second_key] = first_value


def read_columns(path):
    with path.open() as file:
        rows = list(csv.reader(file))
    return {name: list(cells) for name, *cells in zip(*rows, strict=True)}


def replace_columns(name, changes, record, folder):
    columns = read_columns(folder / name) | changes
    with (folder / name).open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])


def slips_of_values(record):
    for path, stated in stated_values(record):
        for label, slip in slips_for(path).items():
            if (value := slipped(stated, *slip)) != stated:
                yield f"{path} {label}", partial(restate, path, value)
            if isinstance(stated, dict) and stated["value"] and not slip[1]:
                yield f"{path}.u {label}", partial(restate, f"{path}.u", stated["u"] * slip[0])


def slips_of_table(name, columns):
    for column, cells in columns.items():
        if column.endswith(UNITS) or column == "emissivity":
            for label, slip in slips_for(column).items():
                changed = [cell and repr(slipped(float(cell), *slip)) for cell in cells]
                yield f"{name}: {column} {label}", partial(replace_columns, name, {column: changed})
        if column in REVERSED_COLUMNS:
            changes = {column: cells[::-1]}
            yield f"{name}: {column} in reverse", partial(replace_columns, name, changes)
    for first, second in SWAPPED_COLUMNS:
        if first in columns and second in columns:
            changes = {first: columns[second], second: columns[first]}
            yield f"{name}: {first} ↔ {second}", partial(replace_columns, name, changes)


def every_slip(experiment, record):
    """Each slip's label, and a function that makes it in a copy of the record and its folder."""
    yield from slips_of_values(record)
    for paths in SWAPPED_KEYS.get(experiment, ()):
        yield " ↔ ".join(paths), partial(swap_keys, paths)
    for table in (record, *record.get("view", ())):
        for name in table.values():
            if isinstance(name, str) and name.endswith(".csv"):
                yield from slips_of_table(name, read_columns(EXAMPLES / experiment / name))


def as_toml(node):
    if isinstance(node, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in node.items()) + "}"
    if isinstance(node, list):
        return "[" + ", ".join(map(as_toml, node)) + "]"
    return json.dumps(node)


def imported(experiment, record, slip):
    """The result, or the message with which the record was refused."""
    record = copy.deepcopy(record)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        folder = shutil.copytree(EXAMPLES, Path(scratch, "examples")) / experiment
        if slip:
            slip(record, folder)
        lines = [f"{key} = {as_toml(item)}" for key, item in record.items()]
        (folder / "record.toml").write_text("\n".join(lines))
        try:
            result = kelvinlab.import_record(folder / "record.toml", data=Path(scratch, "data"))
        except InputError as error:
            return str(error).replace(f"{folder}/", "")
    return result if result.status == "success" else result.error


def fate_of(result, sound):
    """With what the user is told, or what is wrong."""
    if isinstance(result, str):
        return "refused", result
    for name, value in result.results.items():
        right = sound.results.get(name)
        if value.doubtful or not right or not right.u:
            continue
        if abs(value.value - right.value) > 4 * value.u:
            return "wrong", f"{name} = {value}, for {right}"
    if result.doubtful:
        return "doubtful", next(check["message"] for check in result.checks if check["affects"])
    return "within 4 u", ""


def study(experiment):
    record = tomllib.loads((EXAMPLES / experiment / "record.toml").read_text())
    slips = dict(every_slip(experiment, record))
    record["monte_carlo_draws"] = 0
    sound = imported(experiment, record, None)
    if isinstance(sound, str) or sound.doubtful:
        raise SystemExit(f"the example of {experiment} is not sound: {sound}")
    results = {label: imported(experiment, record, slip) for label, slip in slips.items()}
    return {label: fate_of(result, sound) for label, result in results.items()}


def row(label, counts):
    cells = [label, counts.total(), *(counts[fate] for fate in FATES)]
    return "| " + " | ".join(map(str, cells)) + " |"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(EXPERIMENTS))
@click.option("--all", "everything", is_flag=True, help="List every slip, not only the wrong.")
def main(names, everything):
    names = names or EXPERIMENTS
    with ProcessPoolExecutor() as pool:
        found = dict(zip(names, pool.map(study, names), strict=True))
    for name, fates in found.items():
        for label, (fate, said) in fates.items():
            if everything or fate == "wrong":
                print(f"{fate}: {name}: {label}: {said}")
    print("\n| Record | Slips | Refused | Doubtful | Within 4 u | Confidently wrong |")
    print("|---" * 6 + "|")
    total = Counter()
    is_worse = False
    for name, fates in found.items():
        counts = Counter(fate for fate, _ in fates.values())
        total += counts
        is_worse |= counts["wrong"] > KNOWN_WRONG.get(name, 0)
        print(row(f"`{name}`", counts))
    print(row("**all**", total))
    raise SystemExit(is_worse)


if __name__ == "__main__":
    main()
