"""Are two runs of one stock? Their numbers decide, since a title may be changed, or left as an example's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._basics import InputError, shell_quote
from marmam.core._contract import Array
from marmam.core._runs import StoredRun
from marmam.core._verbs.comparing.answers import rows_by_stock
from marmam.core._verbs.comparing.data_differences import array_differences, matched_tables
from marmam.core._verbs.comparing.history import table_or_none
from marmam.core._verbs.comparing.side import Side, lone_region

_SAME_VALUE = 0.005  # as a log ratio, which allows for rounding
_REVISED_VALUE = 0.1
_FEWEST_TO_SHOW_A_FACTOR = 4
_HALF = 0.5
_MOST_CHANGE_IF_UNNAMED = 2  # as a factor, from one estimate of a stock to the next
_MOST_CHANGE_IF_NAMED = 10


def refuse_unrelated(old: Side, new: Side) -> None:
    if reason := _why_unrelated(old, new):
        paths = f"{shell_quote(old.run.path)} {shell_quote(new.run.path)}"
        raise InputError(
            f"{old.label} and {new.label} do not seem to be of one stock: {reason}. If you know that they are, "
            "compare them with --same-stock. A document's --since takes that comparison's folder in place of the "
            f"earlier run. The command is: marmam compare {paths} --same-stock"
        )


def _why_unrelated(old: Side, new: Side) -> str:
    """Surveys decide where they can. Other data alone cannot, since neighbouring stocks share their ice or rates."""
    gaps = _gaps_between_surveys(old.run, new.run)
    if gaps.size and (np.mean(np.abs(gaps) < _SAME_VALUE) >= _HALF or _differ_by_one_factor(gaps)):
        return ""
    if _are_redated(_surveys(old.run), _surveys(new.run)):
        return ""
    in_common = _share_of_data_in_common(old, new)
    if in_common == 1 and gaps.size:  # the surveys were typed alike, and only a setting has changed their scale
        return ""
    shares_data = in_common >= _HALF
    if old.history.empty or new.history.empty:
        return "" if shares_data else _why_estimates_are_unrelated(old, new)
    if not _abundances_overlap(old, new):
        return "their surveys are not the same, and their abundances do not overlap"
    if gaps.size and np.median(np.abs(gaps)) > _REVISED_VALUE:
        return "their surveys of the same years found other numbers"
    if not shares_data:
        return "their abundances overlap, but their surveys are not the same, and nor are most of their other data"
    return ""


def _why_estimates_are_unrelated(old: Side, new: Side) -> str:
    """Judge runs that share few data and no abundance by year, from the names and the sizes of their stocks."""
    before, after = (_sized_stocks(side.run) for side in (old, new))
    if len(before) == len(after) == 1 and "" in (*before, *after):
        (first,) = before.values()
        (second,) = after.values()
        if first.get("r_max") != second.get("r_max"):
            return "they share no stock's name, and their growth rates are those of different animals"
        if _size_ratio(first, second) > _MOST_CHANGE_IF_UNNAMED:
            return "they share no stock's name, and one's estimate is more than twice the other's"
        return ""
    if not _groups(old) & _groups(new):
        return "they share neither most of their data, nor the name of any colony or stock"
    ratios = [_size_ratio(before[name], after[name]) for name in before.keys() & after.keys()]
    if ratios and min(ratios) > _MOST_CHANGE_IF_NAMED:
        return "their estimates for stocks of the same name differ more than tenfold"
    return ""


def _sized_stocks(run: StoredRun) -> dict[str, Mapping[Any, Any]]:
    return {stock: row for stock, row in rows_by_stock(run, "pbr").items() if row.get("n_min", 0) > 0}


def _size_ratio(one: Mapping[Any, Any], other: Mapping[Any, Any]) -> float:
    return float(max(one["n_min"] / other["n_min"], other["n_min"] / one["n_min"]))


def _are_redated(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Say whether most surveys are the same but for one shift of their years, as when a first year is corrected."""
    both = old.merge(new, on="observed", suffixes=("_old", "_new"))
    shifted = both[both.year_old != both.year_new]
    same = shifted.groupby(shifted.year_new - shifted.year_old)["observed"].nunique()
    needed = max(_FEWEST_TO_SHOW_A_FACTOR, _HALF * min(len(old), len(new)))
    return bool((same >= needed).any())


def _gaps_between_surveys(old: StoredRun, new: StoredRun) -> Array:
    """Return the log ratio of each old survey to the nearest new one of its year. A series may have been renamed."""
    both = _surveys(old).reset_index().merge(_surveys(new), on="year", suffixes=("_old", "_new"))
    both["gap"] = np.log(both.observed_new.astype(float) / both.observed_old.astype(float))
    nearest = both.sort_values("gap", key=abs).drop_duplicates("index")
    return np.asarray(nearest.gap, dtype=float)


def _surveys(run: StoredRun) -> pd.DataFrame:
    for name, column in (("residuals", "observed"), ("stock_surveys", "value")):
        frame = table_or_none(run, name)
        if {"year", column} <= set(frame) and len(frame):
            return frame.loc[frame[column] > 0, ["year", column]].rename(columns={column: "observed"})
    return pd.DataFrame({"year": [], "observed": []})


def _differ_by_one_factor(gaps: Array) -> bool:
    """Say whether surveys were rescaled alike, as by a new correction for animals at sea, which spares any index."""
    rescaled = gaps[np.abs(gaps) >= _SAME_VALUE]
    return rescaled.size >= _FEWEST_TO_SHOW_A_FACTOR and float(np.ptp(rescaled)) < 2 * _SAME_VALUE


def _share_of_data_in_common(old: Side, new: Side) -> float:
    """Return the share of the shorter run's rows and values that the other has too."""
    tables = matched_tables(old.data, new.data)
    same = sum(rows.same for rows in tables.values())
    sizes = [sum(len(table.frame) for table in side.data.tables.values()) for side in (old, new)]
    if not tables and old.data.arrays:
        sizes = [sum(np.size(values) for values in side.data.arrays.values()) for side in (old, new)]
        in_both = sum(np.size(values) for name, values in old.data.arrays.items() if name in new.data.arrays)
        altered = [one for one in array_differences(old.data, new.data) if one.change != "added"]
        same = in_both - len(altered)
    if min(sizes):
        return same / min(sizes)
    hashes = [{entry.sha256 for entry in side.run.manifest.inputs.values()} for side in (old, new)]
    if not hashes[0] and not hashes[1]:  # a model with no data
        return float(old.run.model == new.run.model)
    return len(hashes[0] & hashes[1]) / max(map(len, hashes))


def _groups(side: Side) -> set[str]:
    """Return the names of the colonies or stocks that a run has answers for."""
    names = {finding.group for finding in side.run.manifest.fit.findings}
    return (names | {stock.region for stock in side.answers.stocks}) - {""}


def _abundances_overlap(old: Side, new: Side) -> bool:
    """Say whether the two runs' intervals overlap in at least half of the years that they share."""
    region = lone_region([old, new])
    both = old.history_in(region).merge(new.history_in(region), on=["region", "year"], suffixes=("_old", "_new"))
    if both.empty:
        return False
    reaches_up = both.upper_old.fillna(both.estimate_old) >= both.lower_new.fillna(both.estimate_new)
    reaches_down = both.lower_old.fillna(both.estimate_old) <= both.upper_new.fillna(both.estimate_new)
    return bool((reaches_up & reaches_down).mean() >= _HALF)
