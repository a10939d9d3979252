"""The times and rates that a device's table may state. An absurd one would spin or hang a run."""

from kelvinlab.errors import InputError
from kelvinlab.settings.model import Model

_LONGEST_S = 1e6  # eleven days
_SHORTEST_S = {"poll_s": 1e-3, "timeout_s": 1e-3, "move_timeout_s": 1e-3}
_MOST_POLLS = 10**7
_SPANS = (("min", "max"), ("min_K", "max_K"))


def slowest_ramp_s(config: Model) -> float:
    """How long a device's ramp takes across its whole range, or 0 if it has none."""
    stated = dict(config)
    if not stated.get("ramp_per_s"):
        return 0.0
    for low, high in _SPANS:
        if low in stated and high in stated:
            span = max(stated[high], 0.0) - min(stated[low], 0.0)  # it may start from 0
            return span / stated["ramp_per_s"]
    return 0.0


def require_sane_time(key: str, seconds: object, where: str) -> None:
    """Of one key, if it is a time."""
    is_a_time = key.endswith("_s") and not key.endswith("_per_s")
    least = _SHORTEST_S.get(key, 0.0)
    if is_a_time and isinstance(seconds, int | float) and not least <= seconds <= _LONGEST_S:
        remedy = f"give {least:g} to {_LONGEST_S:,.0f} s"
        raise InputError(f"{where}: {key}: {seconds:g} s is absurd; {remedy}")


def require_sane_times(config: Model, where: str) -> None:
    """Of each key, and of the ramp and the polls that they make together."""
    for key, seconds in config:
        require_sane_time(key, seconds, where)
    ramp_s = slowest_ramp_s(config)
    if ramp_s > _LONGEST_S:
        days = ramp_s / 86400
        raise InputError(
            f"{where}: ramp_per_s is absurd: it would take {days:.3g} days to cross the range"
        )
    poll_s = getattr(config, "poll_s", None)
    wait_s = max(ramp_s, getattr(config, "dwell_s", 0.0))
    if poll_s and wait_s / poll_s > _MOST_POLLS:
        remedy = f"give at least {wait_s / _MOST_POLLS:g} s"
        raise InputError(f"{where}: poll_s: for a dwell or a ramp of {wait_s:g} s, {remedy}")
