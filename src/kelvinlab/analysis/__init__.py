"""Physics and uncertainty: pure functions on numpy and scipy, with no I/O."""
