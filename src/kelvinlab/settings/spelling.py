"""Values that remember how they were typed, since only a key's model knows whether 1.10 is text."""


class Spelt:
    """`text` is what was typed, and `value` what TOML reads in it."""

    text: str
    value: object


class _SpeltInteger(Spelt, int):
    pass


class _SpeltFloat(Spelt, float):
    pass


class _SpeltText(Spelt, str):
    pass


def _remembering(kept: Spelt, value: object, text: str) -> Spelt:
    kept.value = value
    kept.text = text
    return kept


def spelt_text(value: object, text: str) -> Spelt:
    """It passes for the text, until a model asks for the value."""
    return _remembering(_SpeltText(text), value, text)


def spelt(value: object, text: str) -> object:
    """A number still passes for that number. Text, true and false have only one spelling."""
    if isinstance(value, str | bool):
        return value
    if isinstance(value, int):
        return _remembering(_SpeltInteger(value), value, text)
    if isinstance(value, float):
        return _remembering(_SpeltFloat(value), value, text)
    return spelt_text(value, text)


def unspelt(value: object) -> object:
    """As TOML itself would give it, at every depth."""
    if isinstance(value, Spelt):
        return unspelt(value.value)
    if isinstance(value, dict):
        return {key: unspelt(item) for key, item in value.items()}
    if isinstance(value, list):
        return [unspelt(item) for item in value]
    return value
