"""An estimate with its uncertainty, which a file may give as a standard error, a CV or 95% limits."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core._basics import InputError, raise_faults
from marmam.core._inputs.cells import as_text, fold
from marmam.core._inputs.draft import Draft
from marmam.core._inputs.grid import Cell, Row
from marmam.core._inputs.header import Header
from marmam.core._inputs.headings import Heading
from marmam.core._inputs.schema import ERRORS, Column, Estimate, InputTable, estimate_of
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.units import split_unit

_Z = 1.959964
_PLAUSIBLE_CV = (0.002, 3)
_HEADINGS = (
    "estimate|estimates|est|estimation|abundance|abondance|abundance estimate|estimation de l'abondance|n|n hat|n est|"
    "total|n total|total abundance|population|population size|population estimate|effectif|number|nombre|count|pups|"
    "pup production|pup estimate|production de jeunes|value|mean"
)
_SE = "se|sd|std err|std error|standard error|std dev|standard deviation|erreur type|ecart type"
_CV = ["cv", "coefficient of variation", "coefficient de variation", "rse"]
_INTERVAL = re.compile(r"(95)?(ci|cl|ic|confidence(interval|limits)|intervalledeconfiance|limits|interval)a?(95)?")
_BOTH_LIMITS = re.compile(r"[(\[]?(.+?) ?(?:[;\u2013\u2014]|(?<=[\d ])-|, | to | \u00e0 ) ?(.+?)[)\]]?")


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


def estimate_columns(name: str = "estimate", *, aliases: Sequence[str] = (), complete: bool = True) -> list[Column]:
    """Declare an estimate of abundance. A file may give its SE, its CV or its 95% limits, and the model gets `se` and
    `cv`.

    With `complete=False` a row may lack them all, and `lower` and `upper` are left for the model to interpret.
    """
    of = ["", name, *aliases, "n", "total", "estimate", "abundance"]

    def error(own: str, guesses: list[str]) -> Column:
        joined = [text for word in of for text in (f"{own} {word}", f"{word} {own}")]
        return Column(own, "number", required=False, blanks=True, positive=True, guesses=[*guesses, *joined])

    return [
        Estimate(name, "number", positive=True, aliases=aliases, guesses=_HEADINGS.split("|"), complete=complete),
        replace(error("se", _SE.split("|")), aliases=["erreur-type"]),
        replace(error("cv", _CV), unit="share", maximum=100 * _PLAUSIBLE_CV[1]),  # it may yet prove to be in percent
        replace(error("lower", _LOWER), positive=not complete),
        error("upper", _UPPER),
    ]


def with_limits_apart(table: InputTable, header: Header) -> Header:
    """Part a column such as `95% CI`, whose cells hold both limits, if the file gives no other uncertainty."""
    found = [i for i, text in header.unknown.items() if _INTERVAL.fullmatch(fold(split_unit(text)[0]))]
    if not estimate_of(table) or len(found) != 1 or any(heading.name in ERRORS for heading in header.headings):
        return header
    at = found[0]
    text = header.texts[found[0]]

    def parted(row: list[Cell]) -> list[Cell]:
        both = _BOTH_LIMITS.fullmatch(as_text(row[at])) if at < len(row) else None
        return [*row[:at], *(both.groups() if both else row[at : at + 1] * 2), *row[at + 1 :]]

    rows: list[Row] = [*header.grid.rows[: header.end], *((n, parted(row)) for n, row in header.body)]
    limits = [column for column in table.columns if column.name in ERRORS[2:]]
    headings = [replace(heading, position=heading.position + (heading.position > at)) for heading in header.headings]
    headings += [Heading(at + i, text, column.name, column, split_unit(text)[1]) for i, column in enumerate(limits)]
    layout = replace(header.layout, grid=replace(header.grid, rows=rows))
    return replace(header, layout=layout, cells=[*header.cells[: at + 1], *header.cells[at:]], headings=headings)


def complete_errors(table: InputTable, draft: Draft, choices: Choices) -> None:
    """Fill in `se` and `cv` from whichever of them, or of the limits, each row has."""
    if not (declared := estimate_of(table)):
        return
    _follow_the_scale(draft, declared.name, choices)
    given = draft.frame.reindex(columns=list(ERRORS))
    estimate = draft.frame[declared.name]
    se, cv, lower, upper = (given[name] for name in ERRORS)
    if (cv.dropna() > 1).any() and _agree(se / estimate, cv / 100)[cv.notna()].all() and "cv" not in choices.units:
        cv = cv / 100
        draft.note(f"'{draft.places.heading('cv')}' was read as percent, since that agrees with the standard errors.")
    percent = f"If the column is in percent, add {choices.flag('units', 'cv', 'percent')}"
    faults = draft.faults(cv > _PLAUSIBLE_CV[1], "cv", f"a CV cannot be above {_PLAUSIBLE_CV[1]}. {percent}")
    either = f"Leave one out, with {choices.flag('columns', 'cv', 'none')} or {choices.flag('columns', 'se', 'none')}"
    clash = se.notna() & (cv <= _PLAUSIBLE_CV[1]) & ~_agree(se / estimate, cv)
    faults += draft.faults(clash, "cv", f"se over estimate is not this cv. {either}")
    limited = se.isna() & cv.isna() & lower.notna() & upper.notna()
    outside = limited & ((lower >= estimate) | (upper <= estimate))
    raise_faults(faults + draft.faults(outside, declared.name, "it is not between lower and upper."))
    if cv.median() > 1 and "cv" not in draft.scales and "cv" not in choices.units:
        draft.note(f"most CVs are above 1, which is 100%. {percent}")

    cv = cv.fillna(se / estimate)
    if limited.any() and declared.complete:
        cv = cv.fillna(_cv_of_limits(draft, estimate[limited], lower[limited], upper[limited]))
    if (lacking := cv.isna() & ~limited).any() and choices.default_cv:
        cv = cv.mask(lacking, choices.default_cv)
        draft.note(f"default_cv, {choices.default_cv:g}, was assumed for {draft.places.rows(cv.index[lacking])}.")
    elif lacking.any() and declared.complete:
        where = "no estimate has" if lacking.all() else f"in {draft.places.rows(cv.index[lacking])}, the estimate lacks"
        unused = ", ".join(f"'{text}'" for text in draft.aside)
        other = f" If one of {unused} holds them, add {choices.flag('columns', 'cv', 'HEADING')}, or se for cv." * bool(
            unused
        )
        raise InputError(
            f"{draft.places.name}: {where} an se, a cv, or lower and upper 95% limits.{other} To assume a CV, give "
            "the setting default_cv, as in --set default_cv=0.2"
        )
    draft.frame = draft.frame.assign(se=se.fillna(cv * estimate), cv=cv)
    if (odd := se.notna() & ~(se / estimate).between(0.001, _PLAUSIBLE_CV[1])).any():
        draft.note(
            f"se is under 0.1% of the estimate, or over 3 times it, in {draft.places.rows(se.index[odd])}. It must be "
            f"in the estimate's units, not a CV. If it is a CV, add "
            f"{choices.flag('columns', 'cv', draft.places.heading('se'))}"
        )


def _agree(from_se: pd.Series, cv: pd.Series) -> pd.Series:
    return (cv - from_se).abs() <= 0.011 + 0.1 * cv


def _follow_the_scale(draft: Draft, name: str, choices: Choices) -> None:
    """Where only the estimate says that it is in thousands, see whether its standard error and limits are too."""
    if not (scale := draft.scales.get(name)):
        return
    for error in ("se", "lower", "upper"):
        if error not in draft.frame or error in draft.scales or error in choices.units:
            continue
        ratio = (draft.frame[error] / draft.frame[name]).median()
        least, most = _PLAUSIBLE_CV if error == "se" else (0.03, 30)
        fitting = [size for size in (1, scale) if least <= ratio * size <= most]
        if fitting == [scale]:
            draft.frame[error] = (draft.frame[error] * scale).round(9)
            draft.note(f"'{draft.places.heading(error)}' was taken to be in the same unit as the estimate.")
        elif fitting != [1] and not np.isnan(ratio):
            raise InputError(
                f"{draft.places.locate(None, error)}: the estimate states a unit, and this column does not. Add "
                f"{choices.flag('units', error, f'{scale:.0f}')} if it has the same, or else "
                f"{choices.flag('units', error, '1')}"
            )


def _cv_of_limits(draft: Draft, estimate: pd.Series, lower: pd.Series, upper: pd.Series) -> pd.Series:
    """Limits are taken as normal or as lognormal, whichever puts the estimate nearer their middle."""
    normal = (estimate - (lower + upper) / 2).abs().sum() < (
        estimate - np.sqrt(lower.clip(lower=0) * upper)
    ).abs().sum()
    normal |= (lower <= 0).any()
    kind = "normal" if normal else "lognormal"
    draft.note(
        f"the CV was worked out from the limits, as a {kind} 95% interval, in {draft.places.rows(estimate.index)}."
    )
    if normal:
        return (upper - lower) / (2 * _Z * estimate)
    return np.sqrt(np.expm1((np.log(upper / lower) / (2 * _Z)) ** 2))
