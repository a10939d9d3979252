"""The synthetic double-wavelength technique (Briaudeau 2020), and a spectroradiometer's other work.

From readings to net sweeps: `readings`, `net_sweep`, `fixed_point`, `views`; and from a
spectrometer's frames, `frames` and `frame_noise`.
The instrument and its standards: `optics`, `grating`, `standards`, `tabulated`.
Temperatures: `double_wavelength` (with `solutions` and `diagnostics`), `two_filters`,
`its90`, and `pyrometry` (with `comparison` and `grey_body`).
Planning: `design`, `sensitivities`, `fault_errors`.
Calibrations: `wavelength_scale`, `stray_light`, `response`, `supplied_response`.
Whether the model holds: `checks`, `misfit`.
"""
