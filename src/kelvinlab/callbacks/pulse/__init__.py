"""The callbacks of pulse heating with polarimetry (Boboridis 2001)."""
