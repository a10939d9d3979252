"""The callbacks of noise-equivalent spectral radiance (Huang 2023)."""
