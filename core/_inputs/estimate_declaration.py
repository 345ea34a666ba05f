"""Declaring an estimate with its uncertainty, which a file may give as a standard error, a CV or 95% limits."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from marmam.core._inputs.declarations import Column, EstimateColumn

SMALLEST_CV = 0.002
LARGEST_CV = 3
_HEADINGS = (
    "estimate|estimates|est|estimation|abundance|abondance|abundance estimate|estimation de l'abondance|n|n hat|n est|"
    "total|n total|total abundance|population|population size|population estimate|effectif|number|nombre|count|pups|"
    "pup production|pup estimate|production de jeunes|value|mean"
)
_SE = "se|sd|std err|std error|standard error|std dev|standard deviation|erreur type|ecart type"
_CV = ["cv", "coefficient of variation", "coefficient de variation", "rse"]


def _limit_headings(*words: str) -> list[str]:
    parts = itertools.product(
        ("", "95", "ci", "95 ci", "ci 95", "ic 95"),
        words,
        ("", "95", "ci", "cl", "95 ci", "95 cl", "limit", "95 limit", "bound"),
    )
    return [" ".join(part) for part in parts]


_LOWER = [
    *_limit_headings("lower", "low", "lo", "lwr", "lcl", "lci", "inf", "limite inferieure", "borne inferieure"),
    "l95",
    "2.5%",
    "q025",
    "q2.5",
]
_UPPER = [
    *_limit_headings("upper", "high", "hi", "upr", "ucl", "uci", "sup", "limite superieure", "borne superieure"),
    "u95",
    "97.5%",
    "q975",
]


def estimate_columns(
    name: str = "estimate", *, aliases: Sequence[str] = (), complete: bool = True, counts: bool = False
) -> list[Column]:
    """Return the columns for an estimate of abundance, whose file may give its SE, its CV or its 95% limits.

    The model is handed `se` and `cv` for every row, whichever the file gave.

    Args:
        name: The name of the estimate's own column.
        aliases: Other headings for that column.
        complete: If false, a row may have no uncertainty, and `lower` and `upper` are left for the model to interpret.
        counts: If true, a row with no uncertainty is a count, which may be 0. The table should then have a column
            `site`, and its file may have a column for each site or for each year.
    """
    names_of_estimate = ["", name, *aliases, "n", "total", "estimate", "abundance"]

    def error(own: str, guesses: list[str]) -> Column:
        joined = [text for word in names_of_estimate for text in (f"{own} {word}", f"{word} {own}")]
        return Column(own, "number", required=False, blanks=True, positive=True, guesses=[*guesses, *joined])

    return [
        EstimateColumn(
            name,
            "number",
            positive=not counts,
            minimum=0 if counts else None,
            aliases=aliases,
            guesses=_HEADINGS.split("|"),
            complete=complete,
            may_be_counts=counts,
        ),
        replace(error("se", _SE.split("|")), aliases=["erreur-type"]),
        replace(error("cv", _CV), unit="share", maximum=100 * LARGEST_CV),  # it may yet prove to be in percent
        replace(error("lower", _LOWER), positive=not complete),
        error("upper", _UPPER),
    ]
