"""A stock's surveys as one table, whichever way its plugin gives them."""

import numpy as np
import pandas as pd

from marmam.core._contract import Population

RECENT_YEARS = 15
USUAL_CV = 0.2  # for a survey that states no error
_SMALLEST_CV = 0.002
_VAGUE_CV = 1
_YEARS_BRIDGED = 5
_KINDS = ("estimate", "index", "births", "part")
_GIVEN_COLUMNS = ["year", "series", "cv", *_KINDS]
_COLUMNS = ["year", "series", "kind", "value", "cv"]


def survey_table(stock: Population, compared: pd.DataFrame | None) -> pd.DataFrame:
    """Return the surveys as `year, series, kind, value, cv`, where `kind` is the column that held the value.

    A plugin may name only its surveys' years. Their values then come from `compared`, which is its `observations`.
    """
    found = _declared(stock.surveys)
    if compared is not None and pd.api.types.is_numeric_dtype(compared.year):
        observed = compared.reindex(columns=["year", "series", "observed", "cv"]).rename(columns={"observed": "value"})
        if found.empty:
            found = observed.assign(kind="other")
        elif found.value.isna().any():
            lacking = found[found.value.isna()]
            whole = found.dropna(subset="value")
            counted = observed.year.isin(whole.year) & observed.value.isin(whole.value)
            filled = observed[observed.year.isin(lacking.year) & ~counted].assign(kind="other")
            found = pd.concat([whole, filled, lacking[~lacking.year.isin(filled.year)]])
    found = found[_COLUMNS].astype({"value": float, "cv": float, "series": str})
    found = found[found.year.isin(stock.years)].astype({"year": int})
    return found.sort_values("year", kind="stable").reset_index(drop=True)


def with_unfitted_indices(stock: Population, surveys: pd.DataFrame) -> pd.DataFrame:
    """Add the indices that the model left out, which may lie beyond its years. They cannot be added to regions."""
    if stock.unfitted_indices is None or stock.unfitted_indices.empty or is_in_parts(surveys):
        return surveys
    indices = _declared(stock.unfitted_indices.reindex(columns=["year", "series", "cv", "index"]))
    both = pd.concat([surveys, indices[_COLUMNS].astype(surveys.dtypes)])
    return both.sort_values("year", kind="stable").reset_index(drop=True)


def _declared(surveys: pd.DataFrame | None) -> pd.DataFrame:
    if surveys is None:
        return pd.DataFrame(columns=_COLUMNS)
    given = surveys.reset_index(drop=True)
    for heading in given.columns:
        name = str(heading).lower()
        if name in _GIVEN_COLUMNS and name not in given:
            given = given.rename(columns={heading: name})
    given = given.reindex(columns=_GIVEN_COLUMNS)
    found = given[["year", "cv"]].assign(kind="other", value=np.nan)
    for kind in reversed(_KINDS):
        present = given[kind].notna()
        found.loc[present, "kind"] = kind
        found.loc[present, "value"] = given.loc[present, kind].astype(float)
    return found.assign(series=given.series.astype(object).fillna(found.kind))


def unread_columns(stock: Population, surveys: pd.DataFrame) -> list[str]:
    """Return the columns of numbers that may hold a stock's surveys, if its table of `surveys` has no values at all."""
    if stock.surveys is None or surveys.value.notna().any():
        return []
    headings = map(str, stock.surveys.select_dtypes("number").columns)
    return [heading for heading in headings if heading.lower() not in _GIVEN_COLUMNS]


def has_fitted_error(surveys: pd.DataFrame, compared: pd.DataFrame | None) -> pd.Series:
    """Mark the surveys whose CV is the model's, since their rows among the `compared` observations state none."""
    if compared is None or "cv" not in compared:
        return pd.Series(False, surveys.index)
    unstated = compared[compared.cv.isna()]
    is_in_their_year = surveys.year.isin(unstated.year)
    has_their_value = surveys.value.isin(unstated.observed)
    is_only_such_year = ~surveys.year.isin(compared.year[compared.cv.notna()])
    return surveys.cv.notna() & is_in_their_year & (has_their_value | is_only_such_year)


def is_in_parts(surveys: pd.DataFrame) -> bool:
    return bool(len(surveys) and (surveys.kind == "part").all())


def informative_surveys(surveys: pd.DataFrame) -> pd.DataFrame:
    """Leave out the surveys that say next to nothing, so that they cannot make old data pass for recent.

    Those are a survey of the whole stock whose CV is over 1, an index with a single year, and an index that began long
    after the other surveys had ended.
    """
    is_lone_index = (surveys.kind == "index") & (surveys.groupby("series").year.transform("nunique") == 1)
    is_vague = (surveys.kind != "part") & (surveys.cv > _VAGUE_CV) & (surveys.value > 0)
    kept = surveys[~is_lone_index & ~is_vague]
    return surveys if kept.empty else _without_untied_indices(kept)


def _without_untied_indices(surveys: pd.DataFrame) -> pd.DataFrame:
    """Leave out each index that cannot say how the stock changed between the earlier surveys and its own start."""
    is_index = surveys.kind == "index"
    spans = surveys[is_index].groupby("series").year.agg(first="min", last="max").sort_values("first")
    if spans.empty:
        return surveys
    seen_to = spans["first"].min() if is_index.all() else surveys.year[~is_index].max()
    tied = []
    for series, first, last in spans.itertuples():
        if first <= seen_to + _YEARS_BRIDGED:
            tied.append(series)
            seen_to = max(seen_to, last)
    return surveys[~is_index | surveys.series.isin(tied)]


def last_surveyed_year(surveys: pd.DataFrame) -> int | None:
    """Return the year of the last survey. For a stock surveyed in parts, take the part that has waited longest."""
    if surveys.empty:
        return None
    if is_in_parts(surveys):
        return int(surveys.groupby("series").year.max().min())
    return int(informative_surveys(surveys).year.max())


def shares_of_parts(surveys: pd.DataFrame) -> pd.Series:
    """Return each region's share of a stock that is surveyed in parts, by its mean over its last 15 years."""
    last_year = surveys.groupby("series").year.transform("max")
    recent = surveys[surveys.year > last_year - RECENT_YEARS]
    sizes = recent.groupby("series").value.mean().fillna(0).clip(lower=1e-9)
    return sizes / sizes.sum()


def years_since_surveys(surveys: pd.DataFrame, year: int) -> float:
    """Return the years from the last survey to a `year`. Regions are averaged by their sizes."""
    if not is_in_parts(surveys):
        return float(year - informative_surveys(surveys).year.max())
    waited = year - surveys.groupby("series").year.max()
    return float((shares_of_parts(surveys) * waited).sum())


def surveyed_to(surveys: pd.DataFrame) -> int:
    """Return the year up to which the stock has been seen. A late count of one small region hardly moves it."""
    last_year = int(surveys.year.max())
    return last_year - round(years_since_surveys(surveys, last_year))


def count_recent(surveys: pd.DataFrame, last_year: int) -> int:
    """Count the years with a survey among the last 15. For a stock surveyed in parts, take the part with fewest."""
    surveys = informative_surveys(surveys)
    recent = surveys.year.where(surveys.year > last_year - RECENT_YEARS)
    if is_in_parts(surveys):
        return int(recent.groupby(surveys.series).nunique().min())
    return int(recent.nunique())


def on_the_stocks_scale(stock: Population, surveys: pd.DataFrame) -> pd.DataFrame:
    """Return the surveys that can be drawn with abundance, with each index divided by its catchability."""
    shown = surveys[surveys.kind.isin(["estimate", "index"]) & (surveys.value > 0)]
    fitted = np.median(stock.abundance, axis=0)[np.searchsorted(stock.years, shown.year)]
    log_ratio = np.log(shown.value / np.maximum(fitted, 1e-9))
    weight = 1 / log_variance(shown.cv)
    log_catchability = mean_within(shown.series, log_ratio, weight).where(shown.kind == "index", 0)
    return shown.assign(value=shown.value / np.exp(log_catchability))


def log_variance(cv: pd.Series) -> pd.Series:
    """Return the variance of each survey's log. One that states no error takes the median of the others'."""
    usual = cv.median() if cv.notna().any() else USUAL_CV
    return np.log1p(cv.fillna(usual).clip(lower=_SMALLEST_CV) ** 2)


def mean_within(series: pd.Series, values: pd.Series, weight: pd.Series) -> pd.Series:
    """Return, for each survey, the weighted mean of the `values` of its `series`."""
    return (values * weight).groupby(series).transform("sum") / weight.groupby(series).transform("sum")
