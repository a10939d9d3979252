"""The synthetic double-wavelength technique (Briaudeau 2020), and a spectroradiometer's other work.

From readings to net sweeps: `readings`, `net_sweep`, `fixed_point`, `views`.
The instrument and its standards: `optics`, `grating`, `standards`.
Temperatures: `double_wavelength` (with `solutions`, `diagnostics` and `design`), `two_filters`,
`its90`, and `pyrometry` (with `grey_body`).
Calibrations: `wavelength_scale`, `stray_light`, `response`.
Whether the model holds: `checks`, `misfit`.
"""
