"""The five main experiments, each after the calibrations that it rests on."""

CHAINS = (
    ("ft-thermometry",),
    ("nesr",),
    ("wavelength-calibration", "stray-light", "spectral-response", "sdwt"),
    ("blackbody-check", "camera-calibration", "transmittance"),
    (
        "effective-wavelength",
        "pyrometer-calibration",
        "polarimeter-calibration",
        "coil-tuning",
        "pulse-heating",
    ),
)
