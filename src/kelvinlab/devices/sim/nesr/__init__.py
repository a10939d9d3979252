"""The simulated bench of noise-equivalent spectral radiance (Huang 2023)."""
