"""The plans of noise-equivalent spectral radiance (Huang 2023)."""
