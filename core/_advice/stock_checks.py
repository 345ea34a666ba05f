"""The checks of a fitted stock: what the data settle, its largest abundance, the units of its removals, its zone."""

import numpy as np
import pandas as pd

from marmam.core._advice.standing import Standing, levels_of
from marmam.core._advice.wording import REFERENCE_NAMES
from marmam.core._basics import round_count, year_spans
from marmam.core._contract import Judgement, Population

_FAR_FROM_SURVEYS = 10  # years
_TIMES_SURVEYED = 5
_TINY_SHARE = 2e-4
_USUAL_RECOVERY_FACTOR = 0.5
_LOWEST_RECOVERY_FACTOR = 0.1


def growth_is_prior(stock: Population) -> bool:
    return bool(stock.uninformed) if stock.growth_is_prior is None else stock.growth_is_prior


def judge_information(stock: Population) -> Judgement:
    if stock.uninformed is None:
        detail = "The model does not compare its estimates with its priors or bounds."
        return Judgement("information", "untested", detail)
    if not stock.uninformed:
        return Judgement("information", "pass", "The data inform the parameters that the advice rests on.")
    causes = []
    if stock.growth_is_prior:
        causes.append("growth is prior")
    if stock.capacity_doubt:
        causes.append("doubtful k")
    detail = f"The advice leans on what the data do not settle: {'; '.join(stock.uninformed)}."
    return Judgement("information", "caution", detail, causes or ["unsettled parameter"])


def judge_reference(stock: Population, surveys: pd.DataFrame) -> Judgement:
    """Judge whether the largest abundance was seen, or is only the model's."""
    rows = np.flatnonzero(np.isin(stock.years, surveys.year))
    if not rows.size:
        return Judgement("reference", "untested", "The model names no surveys.")
    # A stock's own largest abundance may be a mean, which a few wild draws can carry far above the median.
    largest = np.median(levels_of(stock)["n_max"])
    centres = (np.median(stock.abundance, axis=0), stock.abundance.mean(axis=0))
    size = min(centres, key=lambda centre: abs(centre.max() - largest))
    peak = int(size.argmax())
    gap = int(np.abs(rows - peak).min())
    said = f"The largest abundance, {round_count(size[peak])} in {stock.years[peak]}, is {gap} years from a survey"
    if gap <= _FAR_FROM_SURVEYS:
        return Judgement("reference", "pass", f"{said}.")

    times = size[peak] / max(size[rows].max(), 1e-9)
    if times <= _TIMES_SURVEYED:
        return Judgement("reference", "caution", f"{said}, so it rests on the model.", ["unsurveyed peak"])
    said += f", and is {times:,.0f} times any surveyed year's."
    later = rows[rows > peak]
    if later.size and stock.removals is not None:
        removed = np.nansum(stock.removals[peak : later[0]])
        if removed >= (size[peak] - size[later[0]]) / 2:
            return Judgement("reference", "caution", f"{said} Recorded removals explain the fall.", ["unsurveyed peak"])
    detail = f"{said} Recorded removals do not explain that, so levels that rest on it cannot be trusted."
    return Judgement("reference", "fail", detail, ["unexplained peak"])


def judge_scale(stock: Population, surveys: pd.DataFrame) -> Judgement:
    """Judge whether the removals and the surveys can be in the same units."""
    if stock.removals is None or surveys.empty or not np.nansum(stock.removals):
        return Judgement("scale", "untested", "There are no removals to compare with the surveys.")
    size = np.median(stock.abundance, axis=0)
    surveyed = surveys.year
    # A fit can inflate the stock until any catch is possible, so the surveys themselves are used where they can be.
    counted = surveys[surveys.kind == "estimate"].groupby("year").value.max()
    if len(counted):
        size = np.interp(stock.years, counted.index, counted)
        surveyed = counted.index
    shares = pd.Series(stock.removals / np.maximum(size, 1e-9), stock.years)
    shares = shares.loc[surveyed.min() : surveyed.max()]
    if shares.max() > 1:
        detail = (
            f"The removals of {year_spans(shares.index[shares > 1])} are up to {shares.max():,.1f} times the surveyed "
            "stock, so they cannot be in the same units. Is one of them in thousands?"
        )
        return Judgement("scale", "fail", detail, ["removals exceed stock"])
    has_fractions = (np.nan_to_num(stock.removals) % 1 > 0).any()
    if has_fractions and 0 < shares.max() < _TINY_SHARE:
        detail = "The removals are tiny fractions of the stock, and not whole animals. Are they in thousands?"
        return Judgement("scale", "caution", detail, ["tiny removals"])
    return Judgement("scale", "pass", "The removals are smaller than the stock in every year between the surveys.")


def judge_status(stock: Population, standing: Standing) -> Judgement:
    if standing.zone == "unknown":
        return Judgement("status", "untested", f"The stock's zone is unknown. {standing.why}")
    said = (
        f"The stock is at {np.median(standing.share):.0%} of {REFERENCE_NAMES[standing.kind]}, in the "
        f"{standing.zone} zone."
    )
    if standing.zone == "healthy":
        return Judgement("status", "pass", said)
    said += " This is about the stock, and is no fault of the fit."
    if (stock.recovery_factor or 0) >= _USUAL_RECOVERY_FACTOR:
        said += (
            f" A recovery factor of {stock.recovery_factor:g} is unsuitable for a depleted stock, unless it was chosen "
            f"for this one. It may be as low as {_LOWEST_RECOVERY_FACTOR:g}."
        )
    return Judgement("status", "caution" if standing.zone == "cautious" else "fail", said)
