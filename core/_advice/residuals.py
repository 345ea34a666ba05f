"""Observations against the fit, and the tests of their residuals."""

import math
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._contract import Array, DataTree, Judgement
from marmam.core._inference import pooled

_FEWEST_FOR_RUNS = 8
_SIGNIFICANT = 0.05
# An extra error is far above the stated ones if it is this many times as large, and is large in itself.
_TIMES_STATED = 2
_LARGE_CV = 0.2


def observations(series: Any, year: Any, observed: Any, predictive: Array, **errors: Any) -> pd.DataFrame:
    """Return a table that sets observations beside the fit, for `Surveys.compare`.

    Args:
        series: The name of the observations' series, or each one's.
        year: Each one's year.
        observed: Their values.
        predictive: Their posterior predictive draws, as (draw, observation).
        errors: Their stated `cv`, and the `extra_cv` that the model adds, where there are such.
    """
    lower, fitted, upper = np.quantile(predictive, [0.025, 0.5, 0.975], axis=0)
    columns = {"series": series, "year": year, "observed": observed, "fitted": fitted, "lower": lower, "upper": upper}
    table = pd.DataFrame({name: np.asarray(v) if np.ndim(v) else v for name, v in (columns | errors).items()})
    table["residual"] = log_ratio(table.observed, table.fitted)
    return table.sort_values(["series", "year"], kind="stable")


def log_ratio(top: pd.Series, bottom: pd.Series) -> pd.Series:
    """Return ln(top / bottom). A zero is taken as half an animal, or half of the least `top` if that is less."""
    for_zero = np.fmin(top[top > 0].min(), 1) / 2
    ratio = top.astype(float).replace(0, for_zero) / bottom.astype(float).replace(0, for_zero)
    return pd.Series(np.log(ratio.where(ratio > 0)))


def runs_test(residuals: Any) -> tuple[int, float]:
    """Return the number of runs of one sign, and the exact chance of so few.

    That is NaN if there are too few to tell.
    """
    signs = np.sign(residuals)
    signs = signs[np.abs(signs) == 1]
    runs = 1 + int(np.sum(signs[1:] != signs[:-1]))
    above = int(np.sum(signs > 0))
    below = int(np.sum(signs < 0))
    if signs.size < _FEWEST_FOR_RUNS:
        return runs, math.nan
    if not above or not below:  # given the counts there is only one order, so the signs are taken as fair coins
        return runs, 0.5 ** (signs.size - 1)

    def orders(runs_above: int, runs_below: int) -> int:
        return math.comb(above - 1, runs_above - 1) * math.comb(below - 1, runs_below - 1)

    ways = 0
    for count in range(2, runs + 1):  # the runs alternate, so each sign has half of them, or one more
        fewer = count // 2
        more = count - fewer
        ways += orders(fewer, more) + orders(more, fewer)
    return runs, ways / math.comb(signs.size, above)


def runs_table(table: pd.DataFrame) -> pd.DataFrame:
    rows = [(name, len(own), *runs_test(own.residual.to_numpy())) for name, own in table.groupby("series", sort=False)]
    tests = pd.DataFrame(rows, columns=["series", "observations", "runs", "p_value"])
    # Each further series is another chance of a false alarm.
    few = tests.p_value * tests.p_value.count() < _SIGNIFICANT
    return tests.assign(result=np.select([tests.p_value.isna(), few], ["too few to tell", "too few runs"], "pass"))


def judge_fit(table: pd.DataFrame | None, fitted: DataTree) -> Judgement:
    """Judge by the model's own comparison if it has one, and otherwise by any predictive draws that it kept."""
    if table is None:
        inside = _inside_predictive(fitted)
    else:
        inside = table.observed.between(table.lower, table.upper).to_numpy()
    if not inside.size:
        return Judgement("fit", "untested", "The model gives no predictions to compare with its observations.")
    from scipy.special import bdtrc

    outside = int(np.sum(~inside))
    causes = []
    counted = f"{outside} of {inside.size} observations lie outside their 95% predictive intervals"
    if outside and bdtrc(outside - 1, inside.size, 0.05) < _SIGNIFICANT:
        causes.append("outside intervals")
        counted += ", which is more than chance allows"
    said = [f"{counted}."]
    if table is not None:
        said += _count_far_from_fit(table)
        tests = runs_table(table)
        for row in tests[tests.result == "too few runs"].itertuples():
            causes.append("one-sided")
            said.append(f"The residuals of {row.series} stay too long on one side (runs test, p = {row.p_value:.2g}).")
        if (tests.result == "too few to tell").all():
            said.append("For the runs test, they are too few to tell.")
        if {"extra_cv", "cv"} <= set(table):
            extra = table.extra_cv.max()
            stated = table.cv.median()
            if extra > max(_TIMES_STATED * stated, _LARGE_CV):
                causes.append("extra error")
                said.append(f"The model needs an extra CV of {extra:.2f}, against a stated {stated:.2f}.")
    return Judgement("fit", "fail" if causes else "pass", " ".join(said), list(dict.fromkeys(causes)))


def _count_far_from_fit(table: pd.DataFrame) -> list[str]:
    """A model's extra error can widen its intervals until they hold anything, so the stated errors are shown too."""
    stated = table[table.cv > 0] if "cv" in table else table.head(0)
    if stated.empty:
        return []
    far = (stated.observed - stated.fitted).abs() > 2 * stated.cv * stated.observed
    return [f"{far.sum()} of {len(stated)} lie more than two of their stated errors from the fit."]


def _inside_predictive(fitted: DataTree) -> Any:
    found = [np.empty(0, bool)]
    if {"observed_data", "posterior_predictive"} <= set(fitted.children):
        for name, drawn in fitted["posterior_predictive"].data_vars.items():
            seen = fitted["observed_data"].data_vars.get(name)
            if seen is not None and {"chain", "draw"} <= set(drawn.dims) and seen.shape == pooled(drawn).shape[1:]:
                lower, upper = np.quantile(pooled(drawn), [0.025, 0.975], axis=0)
                found.append(((seen.values >= lower) & (seen.values <= upper))[np.isfinite(seen.values)])
    return np.concatenate(found)
