"""An infrared camera, its calibration, and the transmittance of a path (Ji 2014)."""
