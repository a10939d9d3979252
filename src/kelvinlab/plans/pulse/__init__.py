"""The plans of pulse heating with polarimetry (Boboridis 2001)."""
