"""Whether the spectrometer can give the windows that a plan is asked to average over."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.fourier.windows import FEWEST_POINTS
from kelvinlab.devices.spectrometer import SpectrometerConfig
from kelvinlab.errors import InputError
from kelvinlab.settings.ft import FtSettings


def check_windows(windows: Sequence[Sequence[float]] | None, config: SpectrometerConfig) -> None:
    """Refuse windows that lie outside the band, or that would hold too few points."""
    if not windows:
        return
    low, high = config.band_per_cm
    for start, end in windows:
        if start < low or end > high:
            raise InputError(
                f"window_per_cm {start:g} to {end:g} is outside the spectrometer's band, "
                f"{low:g} to {high:g} cm⁻¹"
            )
    if config.sample_spacing_cm is None:  # its own software chooses the points
        return
    needed_per_cm = (FEWEST_POINTS + 1) / (config.points * config.sample_spacing_cm)
    if sum(end - start for start, end in windows) < needed_per_cm:
        raise InputError(
            f"window_per_cm must be at least {needed_per_cm:.0f} cm⁻¹ wide at this resolution"
        )


def check_tables(settings: FtSettings) -> None:
    """Refuse windows that reach beyond a source's table of emissivity."""
    for view in settings.view:
        if view.spectral_emissivity and settings.window_per_cm:
            table = view.spectral_emissivity.table("emissivity", "plan")
            table.require_over(np.ravel(settings.window_per_cm), view.name)
