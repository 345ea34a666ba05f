"""A run's abundance by year, in one form for every model and format."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from marmam.core._contract import Population
from marmam.core._inference import estimates
from marmam.core._runs import Range, StoredRun, regions_of

HISTORY_COLUMNS = ["region", "year", "statistic", "estimate", "lower", "upper"]


def stored_history(run: StoredRun) -> pd.DataFrame:
    """Return each stock's abundance by year, as the estimate that the run's own findings give."""
    own = _by_year(table_or_none(run, "abundance"), run.manifest.statistic)
    whole = _by_year(table_or_none(run, "stock_history"), "median")
    advised = run.manifest.advice.stocks
    if whole.empty:
        return _of_advised_regions(run, own) if advised else own
    # The host's table has only medians. The model's own has the mean too, if it is of the same stock.
    if own.year.tolist() == whole.year.tolist() and own.lower.tolist() == whole.lower.tolist():
        whole = own
    return whole.assign(region=advised[0].region if advised else "")


def is_of_unknown_stocks(run: StoredRun, history: pd.DataFrame) -> bool:
    """Say whether a run's rows may be regions or totals that are no stocks. Its advice, if it has any, settles that."""
    return not run.manifest.advice.stocks and bool(history.region.any())


def history_from(stocks: Mapping[str, Population], statistic: str) -> pd.DataFrame:
    tables = [estimates(one.abundance, year=one.years).assign(region=region) for region, one in stocks.items()]
    return _by_year(pd.concat(tables, ignore_index=True), statistic)


def _of_advised_regions(run: StoredRun, own: pd.DataFrame) -> pd.DataFrame:
    """Return the model's own rows for each region. One that it has none for has only its last year."""
    rows: list[list[Any]] = []
    for stock in run.manifest.advice.stocks:
        last = stock.abundance
        last_year = [stock.region, stock.year, run.manifest.statistic, last.estimate, last.lower, last.upper]
        rows += own[own.region == stock.region].to_numpy().tolist() or [last_year]
    return pd.DataFrame(rows, columns=HISTORY_COLUMNS).astype({"lower": float, "upper": float})


def _by_year(frame: pd.DataFrame, statistic: str) -> pd.DataFrame:
    """Return a table of abundance, or no rows unless it has one row for each region and year."""
    column = next((one for one in (statistic, "median", "estimate", "mean") if one in frame), None)
    if column is not None and "year" in frame:
        frame = frame.assign(estimate=frame[column], statistic=column, region=regions_of(frame))
        frame = frame.reindex(columns=HISTORY_COLUMNS)
        if not frame.duplicated(["region", "year"]).any():
            return frame.dropna(subset=["year", "estimate"]).astype({"year": int})
    return pd.DataFrame(columns=HISTORY_COLUMNS)


def table_or_none(run: StoredRun, name: str) -> pd.DataFrame:
    """Return one of a run's tables, or an empty one if it has none of that name."""
    return run.table(name) if name in run.table_names else pd.DataFrame()


def abundance_in(history: pd.DataFrame, region: str, year: int | None) -> Range | None:
    for row in history[(history.region == region) & (history.year == year)].to_dict("records"):
        return Range(float(row["estimate"]), number_or_none(row["lower"]), number_or_none(row["upper"]))
    return None


def number_or_none(cell: Any) -> float | None:
    return None if pd.isna(cell) else float(cell)
