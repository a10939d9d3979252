"""The mean of runs, as an analysis like any other."""
