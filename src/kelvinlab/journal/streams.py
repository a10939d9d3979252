"""The streams of a run that hold no readings of its measurement."""

RETAKES = "retakes"  # each visit that a plan has taken again
INTERRUPTIONS = "interruptions"  # each pause, suspension and abort, and each safe step that failed
NOT_READINGS = ("baseline", "axis", RETAKES, INTERRUPTIONS)
