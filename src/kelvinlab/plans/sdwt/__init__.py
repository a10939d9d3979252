"""The plans of the synthetic double-wavelength technique."""
