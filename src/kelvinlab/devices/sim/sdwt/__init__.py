"""The simulated bench of the synthetic double-wavelength technique."""
