"""A sketch of each family's bench."""
