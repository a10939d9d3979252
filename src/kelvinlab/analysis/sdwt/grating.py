"""What is known of the grating, from lab.toml, a record or its calibrations."""

from collections.abc import Mapping
from dataclasses import dataclass

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import air_index
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM, GratingOptics
from kelvinlab.analysis.uncertainty import Uncertain

# Each value that describes the grating, and its row in a budget.
GRATING_ROWS = {
    "wavelength_offset_nm": "wavelength",
    "wavelength_slope": "wavelength",
    "slit_width_nm": "bandwidth",
    "stray_per_nm": "stray light",
    "stray_slope_per_nm": "stray light",
    "second_order": "second order",
    "second_order_slope_per_nm": "second order",
}


def assume_vacuum(nm: Array, outcome: Outcome) -> Uncertain:
    """A zero to add to wavelengths. In Planck's law, air acts as if they were longer."""
    what = "the wavelengths are taken as in vacuum, since no medium is given"
    return outcome.assume(what, "air", nm * (air_index(nm / 1000) - 1))


@dataclass(frozen=True)
class KnownGrating:
    """`values` holds those of `GRATING_ROWS` that are known."""

    values: Mapping[str, Uncertain]
    in_air: bool
    is_medium_assumed: bool
    c2_m_K: float

    def true_nm(self, read_nm: Array) -> Real:
        """With the error of the scale taken out. A lamp's certificate is in the same medium."""
        offset_nm = self.values.get("wavelength_offset_nm", 0.0)
        slope = self.values.get("wavelength_slope", 0.0)
        return read_nm - (offset_nm + slope * (read_nm - REFERENCE_NM))

    def optics(self, read_nm: Array, outcome: Outcome) -> GratingOptics:
        """The optics at the wavelengths that were read, with warnings of what is not known."""
        self._warn_of_gaps(read_nm, outcome)
        true_nm = self.true_nm(read_nm)
        if self.is_medium_assumed:
            true_nm = true_nm + assume_vacuum(read_nm, outcome)
        return GratingOptics(
            true_nm,
            self.in_air,
            self.c2_m_K,
            stray_per_nm=self.values.get("stray_per_nm"),
            stray_slope_per_nm=self.values.get("stray_slope_per_nm", 0.0),
            second_order=self.values.get("second_order"),
            second_order_slope_per_nm=self.values.get("second_order_slope_per_nm", 0.0),
            slit_width_nm=self.values.get("slit_width_nm"),
        )

    def ideal_optics(self, read_nm: Array) -> GratingOptics:
        """With the wavelengths corrected, but with no other fault and no uncertainty."""
        return self.optics(read_nm, Outcome()).ideal()

    def _warn_of_gaps(self, read_nm: Array, outcome: Outcome) -> None:
        in_budget = {GRATING_ROWS[key] for key, value in self.values.items() if value.terms}
        rows = dict.fromkeys(GRATING_ROWS.values())
        outcome.warn_of_missing([row for row in rows if row not in in_budget])
        has_unwanted_light = "stray_per_nm" in self.values or "second_order" in self.values
        if has_unwanted_light and not read_nm[0] <= REFERENCE_NM <= read_nm[-1]:
            outcome.warn(
                f"the sweep misses {REFERENCE_NM:g} nm, "
                "so the unwanted light is scaled by the response at its nearer end"
            )
