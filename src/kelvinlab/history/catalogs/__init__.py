"""The runs in tiled: in a catalog that reads the journal in place, or on a group's server."""
