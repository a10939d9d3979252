"""One ophyd class a kind of instrument, over a back end that is simulated or real."""
