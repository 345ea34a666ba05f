"""Caveats: what a reader must know before any result. Each has a kind, which decides how it is shown."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from marmam.core._basics.format import gettext_noop


class CaveatKind(NamedTuple):
    """How one kind of caveat is shown.

    `stamp` goes on every figure. `meaning` stands in for a caveat whose own text has no translation.
    """

    stamp: str
    meaning: str


CAVEAT_KINDS = {
    "simulated": CaveatKind(
        gettext_noop("Simulated data"), gettext_noop("Some data are simulated. These results describe no real stock.")
    ),
    "approximated": CaveatKind(
        gettext_noop("Approximated data"),
        gettext_noop("Some data are approximated, because the originals are not available."),
    ),
    "stand-in": CaveatKind(
        gettext_noop("Stand-in"),
        gettext_noop("Some priors are borrowed from a published result, so this fit confirms nothing."),
    ),
    "superseded": CaveatKind(
        gettext_noop("Superseded"), gettext_noop("This assessment has been superseded, and is not current advice.")
    ),
    "not converged": CaveatKind(
        gettext_noop("Not converged"), gettext_noop("An input comes from a fit that did not converge.")
    ),
    "missing": CaveatKind("", gettext_noop("Some of the kinds of data that this model uses are missing.")),
    "assumed": CaveatKind("", gettext_noop("An assumption stands in for data that are missing.")),
}


class Caveat(str):
    """A caveat's text, with its `kind`: one of `CAVEAT_KINDS`, or '' for any other."""

    kind: str

    def __new__(cls, text: str, kind: str | None = None) -> Self:
        """Make a caveat.

        With no `kind`, the text's first word labels it, as in a data file's line `# Simulated: ...`.
        """
        if kind is None and isinstance(text, Caveat):
            kind = text.kind
        if kind is None:
            kind = next((label for label in CAVEAT_KINDS if text.casefold().startswith(label)), "")
        caveat = super().__new__(cls, text)
        caveat.kind = kind
        return caveat


def stamped_kinds(caveats: Iterable[str]) -> list[str]:
    """Return those of the caveats' kinds that follow the results wherever they go."""
    present = {Caveat(text).kind for text in caveats}
    return [name for name, kind in CAVEAT_KINDS.items() if kind.stamp and name in present]
