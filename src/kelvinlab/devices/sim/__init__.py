"""The simulated laboratory: one world with the true state, and back ends that are views of it."""
