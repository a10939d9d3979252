"""Whether a model holds for its data.

Each statistical test is here once, and an experiment says what it applies it to.
"""
