"""The callbacks of Fourier-transform thermometry (Dufour 1998)."""
