"""Giving every estimate both a standard error and a CV, from whichever of those or of the 95% limits it came with."""

import numpy as np
import pandas as pd

from marmam.core._basics import InputError, raise_faults
from marmam.core._inputs.declarations import ERRORS, LIMITS, InputTable, estimate_of
from marmam.core._inputs.estimate_declaration import LARGEST_CV, SMALLEST_CV
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.stage4_table.draft import Draft

_Z = 1.959964
_PLAUSIBLE_CV = (SMALLEST_CV, LARGEST_CV)
_PLAUSIBLE_LIMIT = (0.03, 30)  # as a multiple of the estimate


def complete_errors(table: InputTable, draft: Draft, choices: Choices) -> None:
    """Fill in the draft's `se` and `cv`."""
    declared = estimate_of(table)
    if not declared:
        return
    _follow_the_scale(draft, declared.name, choices)
    given = draft.frame.reindex(columns=list(ERRORS))
    estimate = draft.frame[declared.name]
    se = given["se"]
    cv = given["cv"]
    if _is_in_percent(cv, se / estimate) and "cv" not in choices.units:
        cv = cv / 100
        draft.note(f"'{draft.places.heading('cv')}' was read as percent, since that agrees with the standard errors.")

    only_limits = se.isna() & cv.isna() & given.lower.notna() & given.upper.notna()
    outside = only_limits & ((given.lower >= estimate) | (given.upper <= estimate))
    faults = _cv_faults(draft, cv, se / estimate, choices)
    faults += draft.faults(outside, declared.name, "it is not between lower and upper.")
    raise_faults(faults)
    if cv.median() > 1 and "cv" not in draft.scales and "cv" not in choices.units:
        draft.note(f"most CVs are above 1, which is 100%. {_percent_hint(choices)}")

    cv = cv.fillna(se / estimate)
    if only_limits.any() and declared.complete:
        limits = given[only_limits]
        cv = cv.fillna(_cv_of_limits(draft, estimate[only_limits], limits.lower, limits.upper))
    lacking = cv.isna() & ~only_limits
    is_headed_as_counts = declared.may_be_counts and "count" in draft.places.heading(declared.name).casefold()
    if declared.may_be_counts:
        lacking &= estimate > 0
    if lacking.any() and choices.default_cv and not is_headed_as_counts:
        cv = cv.mask(lacking, choices.default_cv)
        draft.note(f"default_cv, {choices.default_cv:g}, was assumed for {draft.places.rows(cv.index[lacking])}.")
    elif lacking.any() and declared.complete and not declared.may_be_counts:
        raise _no_error_given(draft, lacking, choices)
    draft.frame = draft.frame.assign(se=se.fillna(cv * estimate), cv=cv)

    implausible = se.notna() & ~(se / estimate).between(0.001, LARGEST_CV)
    if implausible.any():
        rows = draft.places.rows(se.index[implausible])
        flag = choices.flag("columns", "cv", draft.places.heading("se"))
        draft.note(
            f"se is under 0.1% of the estimate, or over 3 times it, in {rows}. It must be in the estimate's units, "
            f"not a CV. If it is a CV, add {flag}"
        )


def _agree(cv_from_se: pd.Series, cv: pd.Series) -> pd.Series:
    """Say in which rows the CV is the one that the standard error gives, allowing for its rounding."""
    return (cv - cv_from_se).abs() <= 0.011 + 0.1 * cv


def _is_in_percent(cv: pd.Series, cv_from_se: pd.Series) -> bool:
    return bool((cv > 1).any() and _agree(cv_from_se, cv / 100)[cv.notna()].all())


def _percent_hint(choices: Choices) -> str:
    return f"If the column is in percent, add {choices.flag('units', 'cv', 'percent')}"


def _cv_faults(draft: Draft, cv: pd.Series, cv_from_se: pd.Series, choices: Choices) -> list[str]:
    too_large = draft.faults(cv > LARGEST_CV, "cv", f"a CV cannot be above {LARGEST_CV}. {_percent_hint(choices)}")
    either = f"Leave one out, with {choices.flag('columns', 'cv', 'none')} or {choices.flag('columns', 'se', 'none')}"
    clash = cv_from_se.notna() & (cv <= LARGEST_CV) & ~_agree(cv_from_se, cv)
    return too_large + draft.faults(clash, "cv", f"se over estimate is not this cv. {either}")


def _no_error_given(draft: Draft, lacking: pd.Series, choices: Choices) -> InputError:
    where = "no estimate has"
    if not lacking.all():
        where = f"in {draft.places.rows(lacking.index[lacking])}, the estimate lacks"
    hint = ""
    if unused := ", ".join(f"'{text}'" for text in draft.aside):
        hint = f" If one of {unused} holds them, add {choices.flag('columns', 'cv', 'HEADING')}, or se for cv."
    return InputError(
        f"{draft.places.name}: {where} an se, a cv, or lower and upper 95% limits.{hint} To assume a CV, give "
        "the setting default_cv, as in --set default_cv=0.2"
    )


def _follow_the_scale(draft: Draft, name: str, choices: Choices) -> None:
    """Where only the estimate says that it is in thousands, see whether its standard error and limits are too."""
    scale = draft.scales.get(name)
    if not scale:
        return
    for error in ("se", *LIMITS):
        if error not in draft.frame or error in draft.scales or error in choices.units:
            continue
        ratio = (draft.frame[error] / draft.frame[name]).median()
        least, most = _PLAUSIBLE_CV if error == "se" else _PLAUSIBLE_LIMIT
        plausible_scales = [size for size in (1, scale) if least <= ratio * size <= most]
        if plausible_scales == [scale]:
            draft.frame[error] = (draft.frame[error] * scale).round(9)
            draft.note(f"'{draft.places.heading(error)}' was taken to be in the same unit as the estimate.")
        elif plausible_scales != [1] and not np.isnan(ratio):
            raise InputError(
                f"{draft.places.locate(None, error)}: the estimate states a unit, and this column does not. Add "
                f"{choices.flag('units', error, f'{scale:.0f}')} if it has the same, or else "
                f"{choices.flag('units', error, '1')}"
            )


def _cv_of_limits(draft: Draft, estimate: pd.Series, lower: pd.Series, upper: pd.Series) -> pd.Series:
    """Return the CV that each pair of 95% limits gives.

    Limits are taken as normal or as lognormal, whichever puts the estimate nearer their middle.
    """
    from_normal_middle = (estimate - (lower + upper) / 2).abs().sum()
    from_lognormal_middle = (estimate - np.sqrt(lower.clip(lower=0) * upper)).abs().sum()
    is_normal = from_normal_middle < from_lognormal_middle or (lower <= 0).any()
    kind = "normal" if is_normal else "lognormal"
    rows = draft.places.rows(estimate.index)
    draft.note(f"the CV was worked out from the limits, as a {kind} 95% interval, in {rows}.")
    if is_normal:
        return (upper - lower) / (2 * _Z * estimate)
    log_sd = np.log(upper / lower) / (2 * _Z)
    return np.sqrt(np.expm1(log_sd**2))
