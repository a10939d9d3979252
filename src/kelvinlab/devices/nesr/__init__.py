"""The devices of noise-equivalent spectral radiance (Huang 2023)."""
