"""The large blackbody: its true temperature, and the radiance that leaves its face."""

from dataclasses import dataclass

from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.repeats import implied_dof
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared

POINTS = ("middle", "up", "down", "left", "right")  # of the face (Ji 2014, Fig 2)
ERROR_AT_K = 298.15  # where a thermometer's error is stated
ROOM_K = 295.0  # where nobody has told the surroundings' temperature


def scatter_error(
    deviation: Uncertain | None, row: str, identity: str, unit: str
) -> Uncertain | float:
    """An error of zero that has this standard deviation, as surely as that is known."""
    if deviation is None:
        return 0.0
    dof = max(implied_dof(deviation), 1.0)
    return shared(0.0, deviation.value, row, identity=identity, dof=dof, unit=unit)


@dataclass(frozen=True)
class AreaSource:
    """What is known of the blackbody.

    error_K, slope: its thermometer reads too high by so much at 25 °C, and more for each kelvin.
    spot: how much warmer the spot seen at close range is, for each kelvin of heating.
    surroundings_K: what it reflects at close range.
    """

    emissivity: Uncertain | float = 1.0
    error_K: Uncertain | float = 0.0
    slope: Uncertain | float = 0.0
    spot: Uncertain | float = 0.0
    surroundings_K: float | None = None

    def true_K(self, indicated_K: Uncertain | float) -> Uncertain | float:
        """The face's mean temperature, when its thermometer reads this."""
        return indicated_K - self.error_K - self.slope * (nominal(indicated_K) - ERROR_AT_K)

    def close_radiance(self, band: Band, indicated_K: Uncertain | float) -> Uncertain | float:
        """Ji 2014, Eq 6, with the reflection of the surroundings if their temperature is known."""
        heating_K = nominal(indicated_K) - (self.surroundings_K or ROOM_K)
        spot_K = self.true_K(indicated_K) + self.spot * heating_K
        reflected = band.radiance(self.surroundings_K) if self.surroundings_K else 0.0
        return self.emissivity * band.radiance(spot_K) + (1 - self.emissivity) * reflected
