"""The optics that polarise the polarimeter's laser (Boboridis 2001, section 3.8.2.1)."""

from kelvinlab.devices.motion import Stage
from kelvinlab.devices.pulse.optics import PolarimeterPath, RetarderSlide
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import settle

GENERATOR_ROLES = ("polarimeter_path", "polarizer", "retarder_slide")


class StateGenerator:
    """The beam's path, the polarizer, and the slide that holds the retarder."""

    def __init__(self, lab: Lab) -> None:
        self.devices = lab.need(*GENERATOR_ROLES)
        self.path = lab.device("polarimeter_path", PolarimeterPath)
        self.polarizer = lab.device("polarizer", Stage)
        self.slide = lab.device("retarder_slide", RetarderSlide)

    def light_at_45_degrees(self, path: str) -> Messages:
        """Linear light, as a surface is measured with."""
        yield from settle(self.path, path, self.polarizer, 45.0, self.slide, "out")
