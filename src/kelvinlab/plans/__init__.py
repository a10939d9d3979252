"""The laboratory's procedures, as bluesky plans."""
