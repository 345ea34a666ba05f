"""Refusing a value that is not one of the few that a field can have."""

from collections.abc import Collection

from marmam.core._basics import MarmamError


def check_choice(field: str, value: object, choices: Collection[str | None]) -> None:
    """Raise an error that names the `field`, unless its `value` is one of the `choices`."""
    if not isinstance(value, str | None) or value not in choices:
        *others, last = map(repr, choices)
        raise MarmamError(f"{field} must be {', '.join(others)} or {last}, not {value!r}.")
