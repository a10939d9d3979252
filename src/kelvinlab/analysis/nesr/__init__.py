"""Noise-equivalent spectral radiance (Huang and others 2023)."""
