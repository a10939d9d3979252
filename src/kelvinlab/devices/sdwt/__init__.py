"""The devices of the synthetic double-wavelength technique."""
