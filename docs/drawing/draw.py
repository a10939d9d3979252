"""Draws every picture of the manual: python docs/drawing/draw.py [FOLDER]

The folder is docs/pictures unless another is given.
"""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path

import matplotlib
import tutorials
from benches import camera, ft, nesr, pulse, sdwt, thermometer
from matplotlib.figure import Figure
from results import Plots

from kelvinlab.callbacks.plot import STYLE

Pictures = Mapping[str, Callable[[], Figure]]

SKETCHES: Pictures = {
    "ft-bench.png": ft.draw,
    "nesr-bench.png": nesr.draw,
    "sdwt-bench.png": sdwt.draw,
    "camera-bench.png": camera.draw,
    "pulse-bench.png": pulse.draw,
    "thermometer-bench.png": thermometer.draw,
}
_SDWT = ("wavelength-calibration", "stray-light", "spectral-response", "sdwt")
_CAMERA = ("blackbody-check", "camera-calibration", "transmittance")
_WIDE = (10, 2.8)
RESULTS: Pictures = {
    "ft-result.png": Plots(("ft-thermometry",), ("Temperature of sample",)),
    "nesr-result.png": Plots(("nesr",), ("NESR",)),
    "sdwt-result.png": Plots(_SDWT, ("T2 at each wavelength",)),
    "camera-result.png": Plots(_CAMERA, ("High less low, and the region",), (5, 3.3)),
    "pulse-result.png": Plots(("pulse-heating",), ("Melting",)),
    "thermometer-result.png": Plots(("thermometer-calibration",), ("Errors of thermometer",)),
    "shot.png": Plots(("pulse-heating",), ("Temperature", "Fitted heat capacity"), (10, 2.6)),
    "first-result.png": Plots(("ft-thermometry",), ("Spectra", "Temperature of sample"), _WIDE),
    "your-files.png": tutorials.own_files,
    "your-experiment.png": tutorials.own_experiment,
}
PICTURES: Pictures = {**SKETCHES, **RESULTS}


def draw(pictures: Pictures, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in pictures.items():
        with matplotlib.rc_context(STYLE):
            figure().savefig(
                folder / name, metadata={"Software": None}, pil_kwargs={"optimize": True}
            )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "pictures"
    draw(PICTURES, folder)
