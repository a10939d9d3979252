"""The callbacks of the synthetic double-wavelength technique."""
