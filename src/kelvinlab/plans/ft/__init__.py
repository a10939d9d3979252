"""The plans of Fourier-transform thermometry (Dufour 1998)."""
