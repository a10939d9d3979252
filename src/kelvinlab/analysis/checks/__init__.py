"""Whether a model holds for its data. Each statistical test is here once; an experiment says what it applies it to."""
