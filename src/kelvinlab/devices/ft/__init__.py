"""The devices of Fourier-transform thermometry (Dufour 1998)."""
