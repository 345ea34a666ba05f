"""A reason for an outcome, which a run stores by its key and a document gives in any language."""

from collections.abc import Iterable
from dataclasses import dataclass

from marmam.core._basics import InputError


@dataclass(frozen=True)
class Reason:
    """One thing that a manager may be told.

    Attributes:
        key: What a run's record holds. It must never change, since stored runs are read by it.
        sentence: What it says, in English. Mark it with `gettext_noop`, and give its French in `locale/fr.po`.
    """

    key: str
    sentence: str


class StoredKeys[T](dict[str, T]):
    """What each key of a run's advice stands for."""

    def __missing__(self, key: str) -> T:
        raise InputError(f"The run's advice holds '{key}', which this marmam does not know. Upgrade marmam, or refit.")


def sentences_by_key(reasons: Iterable[Reason]) -> dict[str, str]:
    """Return each reason's sentence by its key, and refuse a key that stands for two sentences."""
    sentences = StoredKeys[str]()
    for reason in reasons:
        if sentences.setdefault(reason.key, reason.sentence) != reason.sentence:
            raise ValueError(f"Two reasons have the key '{reason.key}'.")
    return sentences
