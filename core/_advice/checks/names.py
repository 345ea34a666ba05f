"""Mistakes in the names of checks that a plugin's results use. A misspelt one would otherwise do nothing."""

import difflib
from collections.abc import Iterable, Sequence

from marmam.core._advice.checks import CHECKS_BY_NAME
from marmam.core._basics import MarmamError
from marmam.core._contract import Figure, Finding, Judgement, Results, Table

_NEARLY_THE_SAME = 0.8  # on difflib's scale, where "trnd" and "trend" are at 0.89


def doubts_about_names(results: Results, earlier_checks: Iterable[Judgement] = ()) -> list[str]:
    """Refuse an answer that rests on a misspelt check, and return a warning for each name that only may be wrong.

    A plugin may call its own checks anything, and may leave one out where it does not apply. So only a name that is
    nearly another check's is known to be a mistake.

    Args:
        results: What a plugin returned from a fit or a projection.
        earlier_checks: Those of the fit, which a projection's answers may rest on too.
    """
    known = {*CHECKS_BY_NAME, *(one.check for one in (*earlier_checks, *results.checks))}
    warnings = []
    for kind, label, answer in _answers(results):
        for name in answer.rests_on:
            if name in known:
                continue
            fault = f"{kind}.rests_on of '{label}' names '{name}', which is no check of this run."
            if meant := nearest(name, known):
                raise MarmamError(f"{fault} Did you mean '{meant}'?")
            warnings.append(f"{fault} The checks are: {', '.join(sorted(known))}.")
    for judgement in results.checks:
        if judgement.check in CHECKS_BY_NAME:
            continue
        if meant := nearest(judgement.check, CHECKS_BY_NAME):
            warnings.append(
                f"The model's check '{judgement.check}' is not marmam's '{meant}', and does not have its effect on the "
                "advice. Spell it as marmam does, or give it a name that is less alike."
            )
    return warnings


def _answers(results: Results) -> Sequence[tuple[str, str, Finding | Table | Figure]]:
    """Return each answer with the name of its class, and the text by which its author would know it."""
    return [
        *(("Finding", finding.label, finding) for finding in results.findings),
        *(("Table", table.name, table) for table in results.tables),
        *(("Figure", figure.name, figure) for figure in results.figures),
    ]


def nearest(name: str, known: Iterable[str]) -> str:
    """Return the one of the `known` names that is nearly this `name`, or nothing."""
    matches = difflib.get_close_matches(str(name).casefold(), sorted(known), n=1, cutoff=_NEARLY_THE_SAME)
    return matches[0] if matches else ""
