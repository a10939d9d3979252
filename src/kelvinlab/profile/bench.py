"""A data folder's simulated bench: its seed, its time and its runs, kept between processes."""

import json
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

from filelock import FileLock

from kelvinlab.devices.clock import VirtualClock
from kelvinlab.devices.sim.world import World
from kelvinlab.errors import InputError
from kelvinlab.history.bench_state import BenchState, state_file, stored_state
from kelvinlab.history.library import Library
from kelvinlab.journal.store import Journal, write_whole, writing
from kelvinlab.profile.lab_file import LabFile
from kelvinlab.settings.values import shown


def give_troubles(world: World, file: LabFile) -> None:
    """Spoil the world with those that lab.toml names."""
    for name, (trouble, size) in file.troubles.items():
        try:
            trouble.spoil(world, size)
        except KeyError as error:
            role = error.args[0]
            raise InputError(f"{file.path}: the trouble {name} needs [devices.{role}]") from None


class Bench:
    """It keeps `clock` up with the folder's time. `seed` chooses the bench of a new folder."""

    def __init__(self, data: Path, clock: VirtualClock, seed: int | None) -> None:
        if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
            raise InputError(f"a seed is a whole number from 0 up, not {shown(seed)}")
        self._data = data
        self._path = state_file(data)
        self._clock = clock
        self._seed = None if seed is None else int(seed)
        self.world: World | None = None
        self.catch_up()

    def catch_up(self) -> None:
        """With the time that other processes have spent on this bench."""
        if self._path.exists():
            self._read()

    def _new_state(self) -> BenchState:
        seed = secrets.randbelow(2**31) if self._seed is None else self._seed
        return BenchState(version=1, seed=seed, epoch=time.time(), elapsed_s=0.0, runs=0)

    def _read(self) -> BenchState:
        state = stored_state(self._data) or self._new_state()
        if self._seed not in (None, state.seed):
            raise InputError(
                f"{self._data} holds the simulated bench of seed {state.seed}; "
                f"use another data folder for seed {self._seed}"
            )
        state.elapsed_s = max(state.elapsed_s, float(self._clock.elapsed))
        self._clock.epoch = state.epoch
        self._clock.elapsed = state.elapsed_s
        return state

    @contextmanager
    def _state(self) -> Iterator[BenchState]:
        with writing(self._path):
            self._data.mkdir(parents=True, exist_ok=True)
            with FileLock(self._path.with_suffix(".lock")):
                state = self._read()
                yield state
                write_whole(self._path, json.dumps(state.model_dump()).encode())

    def build(self, configs: Mapping[str, Any]) -> World:
        """The world of this folder's seed, for devices with these keys."""
        with self._state() as state:
            # So that a calibration that was imported from another bench is not in the future.
            copied_at = Library(Journal(self._data)).newest_simulated_copy()
            if copied_at > state.epoch + state.elapsed_s:
                state.elapsed_s = copied_at - state.epoch + 1.0
                self._clock.elapsed = state.elapsed_s
            self.world = World(state.seed, self._clock, configs)
        return self.world

    def __call__(self, name: str, document: object) -> None:
        """Gives each run its own noise, and keeps the time that it took."""
        if name in ("start", "stop") and self.world:
            with self._state() as state:
                if name == "start":
                    state.runs += 1
                    self.world.begin_run(state.runs)
