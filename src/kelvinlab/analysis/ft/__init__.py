"""Fourier-transform radiation thermometry (Dufour, Rowell and Steele 1998)."""
