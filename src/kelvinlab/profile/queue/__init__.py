"""Unattended runs, on bluesky-queueserver and Redis."""
