"""The simulated bench of Fourier-transform thermometry (Dufour 1998)."""
