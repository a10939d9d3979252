"""The devices of pulse heating with polarimetry (Boboridis 2001)."""
