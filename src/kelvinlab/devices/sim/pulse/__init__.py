"""The simulated bench of pulse heating with polarimetry (Boboridis 2001)."""
