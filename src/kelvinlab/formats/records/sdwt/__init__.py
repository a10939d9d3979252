"""The records of a spectroradiometer's experiments."""
