"""The errors that users see as a message rather than a traceback."""

import difflib
from collections.abc import Iterable, Sequence

_MOST_FAULTS_SHOWN = 40


class MarmamError(Exception):
    """The work failed for a reason that the message explains. The command line exits 1."""


class InputError(MarmamError):
    """A file, setting or argument is wrong. The command line exits 2."""


class RepeatableError(MarmamError):
    """A failure that the same fit would meet again, so that nothing is kept to resume it from."""

    finished_draws = b""
    """The draws of any chains that had finished, as CSV."""


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    """Return the one of the `valid` names that is most like `name`, or None if none is much like it."""
    by_folded = {choice.casefold(): choice for choice in valid}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return by_folded[nearest[0]] if nearest else None


def suggest(name: str, valid: Iterable[str]) -> str:
    """Return a sentence that offers the one of the `valid` names that is nearest to `name`, or else lists them all."""
    choices = {choice.casefold(): choice for choice in valid}.values()
    nearest = nearest_name(name, choices)
    if nearest is not None:
        return f"Did you mean '{nearest}'?"
    if not choices:
        return "There are none to choose from."
    return f"Valid names: {', '.join(choices)}."


def raise_faults(faults: Sequence[str]) -> None:
    """Raise one InputError for all the faults, so that they can be mended in one go."""
    if not faults:
        return
    if len(faults) == 1:
        raise InputError(faults[0])
    lines = [f"  {fault}" for fault in faults[:_MOST_FAULTS_SHOWN]]
    if len(faults) > _MOST_FAULTS_SHOWN:
        lines.append(f"  ... and {len(faults) - _MOST_FAULTS_SHOWN} more")
    raise InputError("\n".join([f"{len(faults)} problems:", *lines]))


def check_names(setting: str, names: Iterable[str], known: Iterable[str], kind: str) -> None:
    """Refuse a setting that names something which the data lack. A misspelling would otherwise do nothing.

    Args:
        setting: The setting's name.
        names: The names that it gives.
        known: The names that there are.
        kind: What they name, such as `region`.
    """
    known = sorted(set(known))
    for name in names:
        if name not in known:
            raise InputError(f"Setting '{setting}': there is no {kind} '{name}'. {suggest(name, known)}")
