"""Pulse heating with pyrometry and polarimetry (Boboridis 2001)."""
