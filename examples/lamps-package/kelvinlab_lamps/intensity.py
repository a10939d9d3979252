"""A lamp's luminous intensity: the settings, plan, callback, record, figure and truth."""

from typing import Annotated

from pydantic import Field

from kelvinlab.plugin import (
    Analysis,
    Experiment,
    Lab,
    Observer,
    OneFileRecord,
    Plot,
    Quantity,
    Row,
    Settings,
    Supply,
    checked_mean,
    measurement,
    settle,
    wait_until,
)
from kelvinlab_lamps.bench import Photometer, SimulatedLamp


class IntensitySettings(Settings):
    """All that the analysis needs beyond the readings."""

    responsivity_A_per_lx: Quantity
    distance_m: Quantity


def lamp_intensity(
    lab: Lab,
    *,
    current_A: Annotated[float, Field(gt=0, description="the lamp's current")] = 6.0,
    warm_up_s: Annotated[float, Field(ge=0, description="the wait before reading")] = 900.0,
    readings: Annotated[int, Field(ge=2, description="readings of the photometer")] = 20,
):
    """Measure a standard lamp's luminous intensity."""
    lab.need("standard_lamp", "photometer")
    lamp = lab.device("standard_lamp", Supply)
    photometer = lab.device("photometer", Photometer)
    lamp.check_value(current_A)
    settings = IntensitySettings(
        responsivity_A_per_lx=photometer.config.responsivity_A_per_lx,
        distance_m=photometer.config.distance_m,
    )

    def procedure():
        yield from settle(lamp, current_A)
        yield from wait_until(lab, lab.clock.now() + warm_up_s)
        yield from Observer(lab).observe("lamp", photometer, readings)

    return (yield from measurement([lamp, photometer], settings, readings, procedure))


def model(current_A, responsivity_A_per_lx, distance_m):
    """The inverse-square law."""
    return {"intensity": current_A / responsivity_A_per_lx * distance_m**2}


class Intensity(Analysis):
    Settings = IntensitySettings

    def __init__(self, start):
        super().__init__(start)
        self._currents_A = []

    def take(self, stream, data):
        if stream == "primary":
            self._currents_A.append(data["photometer"])

    def conclude(self, outcome, draws):
        findings = outcome.findings
        inputs = {
            "current_A": checked_mean(findings, "lamp", self._currents_A, "noise", self.uid),
            "responsivity_A_per_lx": self.input("responsivity_A_per_lx", "responsivity"),
            "distance_m": self.input("distance_m", "distance"),
        }
        outcome.evaluate(model, inputs, {"intensity": "cd"}, 10_000 if draws is None else draws)
        outcome.add("photocurrent", self._currents_A, "A")


class IntensityRecord(OneFileRecord, IntensitySettings):
    """A table with a column photocurrent_A, and the settings."""

    COLUMNS = ("photocurrent_A",)

    def rows(self, folder):
        for amperes in self.table(folder, self.file).column("photocurrent_A"):
            yield Row("primary", {"photometer": float(amperes)})


def figures(result):
    def draw(axes):
        axes.plot(1e9 * result.series["photocurrent"].values, ".")

    return [Plot("The photometer's readings", "reading", "photocurrent / nA", draw)]


def truth(world, settings, data):
    """Asked at each event, and the answers are averaged."""
    if "photometer" not in data:
        return {}
    return {"intensity": world.part("standard_lamp", SimulatedLamp).intensity_cd()}


EXPERIMENTS = [
    Experiment(
        plan=lamp_intensity,
        callback=Intensity,
        figures=figures,
        truth=truth,
        record=IntensityRecord,
        uses={"responsivity_A_per_lx": "photometer"},
    )
]
