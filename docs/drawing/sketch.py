"""The parts from which a bench is sketched: boxes, mirrors, beams and cables."""

from dataclasses import dataclass

from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Rectangle

Point = tuple[float, float]

SOURCE = "#fde3c4"
INSTRUMENT = "#d6e6f5"
OTHER = "#eeeeee"
_LIGHT = "#d1410c"
_INK = "#222222"
_GREY = "#555555"
_WIDTH = 100
_UNITS_PER_INCH = 11.5
_LINE = 2.0  # the height of a line of text
_KEY = (
    "Bold: the role's name in lab.toml.   Red: light; if dashed, at another time.   Not to scale."
)


@dataclass(frozen=True)
class Box:
    """Its middle and its size. Beams and cables end at the middles of its sides."""

    x: float
    y: float
    width: float
    height: float

    @property
    def left(self) -> Point:
        return (self.x - self.width / 2, self.y)

    @property
    def right(self) -> Point:
        return (self.x + self.width / 2, self.y)

    @property
    def top(self) -> Point:
        return (self.x, self.y + self.height / 2)

    @property
    def bottom(self) -> Point:
        return (self.x, self.y - self.height / 2)


class Sketch:
    """A sheet that is 100 units wide and `height` high, with its origin at the lower left."""

    def __init__(self, height: float) -> None:
        key_height = 4
        inches = (_WIDTH / _UNITS_PER_INCH, (height + key_height) / _UNITS_PER_INCH)
        self.figure = Figure(inches, dpi=90)
        self._axes = self.figure.add_axes(
            (0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(-key_height, height)
        )
        self._axes.set_axis_off()
        self.label((_WIDTH / 2, -key_height / 2), note=_KEY)

    def label(self, at: Point, role: str = "", note: str = "", align: str = "center") -> None:
        """The names of roles in bold, and a note below them. Either may have several lines."""
        x, y = at
        roles = role.splitlines()
        notes = note.splitlines()
        y += (len(roles) + len(notes) - 1) * _LINE / 2
        place = {"ha": align, "va": "center", "size": 9}
        for line in roles:
            self._axes.text(x, y, line, color=_INK, weight="bold", family="monospace", **place)
            y -= _LINE
        for line in notes:
            self._axes.text(x, y, line, color=_GREY, **place)
            y -= _LINE

    def box(self, at: Point, width: float, role: str, note: str, colour: str = OTHER) -> Box:
        """A device, as high as its label needs."""
        lines = len(role.splitlines()) + len(note.splitlines())
        box = Box(*at, width, lines * _LINE + 2)
        corner = (box.left[0], box.bottom[1])
        style = "round,pad=0,rounding_size=0.8"
        self._axes.add_patch(FancyBboxPatch(corner, width, box.height, style, fc=colour, ec=_GREY))
        self.label(at, role, note)
        return box

    def enclosure(self, corner: Point, opposite: Point, role: str, note: str = "") -> None:
        """A chamber or a stage, from its lower left to its upper right. Its label is at the top."""
        left, bottom = corner
        right, top = opposite
        outline = Rectangle(corner, right - left, top - bottom, fill=False, ec=_GREY, ls="--")
        self._axes.add_patch(outline)
        lines = len(role.splitlines()) + len(note.splitlines())
        self.label((left + 1, top - 0.7 - lines * _LINE / 2), role, note, align="left")

    def disc(self, at: Point, radius: float) -> Box:
        """A round source."""
        self._axes.add_patch(Circle(at, radius, fc=SOURCE, ec=_GREY))
        return Box(*at, 2 * radius, 2 * radius)

    def plate(self, at: Point) -> None:
        """A filter, a shutter or an aperture across a level beam."""
        x, y = at
        self._axes.add_patch(Rectangle((x - 0.4, y - 2.5), 0.8, 5, fc=OTHER, ec=_GREY))

    def mirror(self, start: Point, end: Point) -> None:
        self._axes.plot(*zip(start, end, strict=True), color=_INK, linewidth=3)

    def cable(self, *points: Point) -> None:
        self._axes.plot(*zip(*points, strict=True), color=_INK, linewidth=1.2, zorder=0)

    def beam(self, *points: Point, dashed: bool = False) -> None:
        """Light through these points. A dashed beam is one that is used at another time."""
        line_style = "--" if dashed else "-"
        self._axes.plot(*zip(*points, strict=True), color=_LIGHT, ls=line_style, lw=1.5, zorder=0)
        head = {"arrowstyle": "-|>", "color": _LIGHT, "lw": 0, "shrinkB": 0, "mutation_scale": 18}
        self._axes.annotate("", points[-1], points[-2], arrowprops=head)
