"""A data folder's simulated bench: its seed, its time and the number of its runs, kept between processes."""

import json
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from kelvinlab.callbacks.journal import write_whole, writing
from kelvinlab.devices.clock import VirtualClock
from kelvinlab.devices.sim.troubles import TROUBLES
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import InputError, StorageError
from kelvinlab.profile.lab_file import LabFile


def give_troubles(world: World, file: LabFile) -> None:
    for name, size in file.troubles.items():
        try:
            TROUBLES[name].spoil(world, size)
        except KeyError as role:
            raise InputError(f"{file.path}: the trouble {name} needs [devices.{role.args[0]}]") from None


class Bench:
    def __init__(self, data: Path, clock: VirtualClock, seed: int | None) -> None:
        if seed is not None and seed < 0:
            raise InputError(f"a seed is a whole number from 0 up, not {seed}")
        self._path, self._clock, self._seed = data / "simulation.json", clock, seed
        self.world: World | None = None
        self.catch_up()

    def catch_up(self) -> None:
        """With the time that other processes have spent on this bench."""
        if self._path.exists():
            self._read()

    def _read(self) -> dict[str, Any]:
        seed = secrets.randbelow(2**31) if self._seed is None else self._seed
        state: dict[str, Any] = {
            "version": 1,
            "seed": seed,
            "epoch": time.time(),
            "elapsed_s": 0.0,
            "runs": 0,
        }
        try:
            if self._path.exists():
                stored = json.loads(self._path.read_bytes())
                state = {key: stored[key] for key in state}
        except (OSError, ValueError, KeyError, TypeError):
            raise StorageError(f"{self._path} is damaged; restore it, or delete it to start a new bench") from None
        if self._seed not in (None, state["seed"]):
            raise InputError(
                f"{self._path.parent} holds the simulated bench of seed {state['seed']}; "
                f"use another data folder for seed {self._seed}"
            )
        self._clock.epoch = state["epoch"]
        self._clock.elapsed = state["elapsed_s"] = max(state["elapsed_s"], self._clock.elapsed)
        return state

    @contextmanager
    def _state(self) -> Iterator[dict[str, Any]]:
        with writing(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self._path.with_suffix(".lock")):
                yield (state := self._read())
                write_whole(self._path, json.dumps(state).encode())

    def build(self, configs: Mapping[str, Any]) -> World:
        with self._state() as state:
            self.world = World(state["seed"], self._clock, configs)
        return self.world

    def __call__(self, name: str, document: Any) -> None:
        """Gives each run its own noise, and keeps the time that it took."""
        if name in ("start", "stop") and self.world:
            with self._state() as state:
                if name == "start":
                    state["runs"] += 1
                    self.world.begin_run(state["runs"])
