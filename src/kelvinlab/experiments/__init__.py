"""The registry of experiments, and a manifest for each family."""
