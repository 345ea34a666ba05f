"""Adding up rows that are parts of one whole, such as each country's catch in a year."""

import re

import numpy as np
import pandas as pd

from marmam.core._basics import raise_faults
from marmam.core._inputs.declarations import ERRORS, LIMITS, InputTable, estimate_of
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.stage1_grids.cells import fold
from marmam.core._inputs.stage2_headings.match_columns import declared
from marmam.core._inputs.stage4_table.data_rows import TOTALS
from marmam.core._inputs.stage4_table.draft import Draft

_ALL = re.compile(
    r"(grand |sub ?|sous.)?tota(ls?|ux)\b.*|.* total|(all|tous|toutes|both|les deux)\b.*|combined|overall|ensemble"
)


def add_up(table: InputTable, draft: Draft, key: list[str], parts: list[str], choices: Choices) -> None:
    """Make one row of those that agree in the `key` columns, and differ in the unused columns `parts`."""
    estimate = estimate_of(table)
    columns = {name: declared(table, name, "columns") for name in draft.frame}
    summed = [name for name, column in columns.items() if column.adds or column is estimate]
    totals = _rows_of_totals(draft, key, parts, summed, choices)
    frame = draft.frame.drop(index=totals)
    groups = frame.groupby(key, dropna=False, sort=False)
    for name in frame:
        if name in (*key, *summed) or (estimate and name in ERRORS):
            continue
        differs = groups[name].transform("nunique") > 1
        problem = "the parts of one whole differ here, and this column cannot be added up."
        raise_faults(draft.faults(differs, name, problem))

    whole = frame.drop_duplicates(key).copy()
    number_of_parts = groups[key[0]].transform("size")
    has_a_blank_part = groups[summed].transform("count").lt(number_of_parts, axis="index")
    whole[summed] = groups[summed].transform("sum").mask(has_a_blank_part)

    by = " and ".join(f"'{text}'" for text in parts)
    note = f"rows that differ only in {by} were added up: {draft.places.rows(frame.index)}."
    if totals:
        note += f" Totals were not counted again: {draft.places.rows(totals)}."
    if estimate:
        is_short = number_of_parts[whole.index] < number_of_parts.max()
        problem = "this estimate has fewer parts than others, so its sum would not be of the whole stock."
        raise_faults(draft.faults(is_short, "", problem))
        variance = (frame.se**2).groupby([frame[name] for name in key]).transform("sum", min_count=1)
        se = np.sqrt(variance)
        whole = whole.drop(columns=list(LIMITS), errors="ignore").assign(se=se, cv=se / whole[estimate.name])
        note += " Their errors are taken as independent."
    draft.note(note)
    draft.frame = whole
    draft.aside = draft.aside.drop(columns=parts).loc[whole.index]


def _rows_of_totals(draft: Draft, key: list[str], parts: list[str], summed: list[str], choices: Choices) -> list[int]:
    """Return the rows that are totals of other rows. One that is not their sum is a fault."""
    labels = draft.aside[parts].astype(str)
    values = draft.frame[summed].fillna(0)
    means_all = labels.map(_means_all)
    if len(parts) == 1:
        groups = [draft.frame[name] for name in key]
        only = parts[0]
        means_all[only] |= labels[only].isin(_other_names_of_total(labels[only], means_all[only], values, groups))
    is_total = means_all.any(axis="columns")

    totals = []
    faults = []
    for _, whole in draft.frame.groupby(key):
        rows = whole.index
        for row in rows[is_total[rows]]:
            # A total of one kind of part, such as both sexes, covers the rows that share its other labels.
            agrees = (labels.loc[rows] == labels.loc[row]) | means_all.loc[row]
            covered = rows[agrees.all(axis="columns") & (rows != row)]
            if covered.empty:
                continue
            totals.append(row)
            if is_total[covered].any():
                continue  # a total of totals is checked through those
            if not np.allclose(values.loc[covered].sum(), values.loc[row], rtol=0.005, atol=0.5):
                heading = means_all.columns[means_all.loc[row]][0]
                flag = choices.flag("rows", heading, labels.at[row, heading])
                faults.append(
                    f"{draft.places.locate(row)}: this total is not the sum of {draft.places.rows(covered)}. Correct "
                    f"it, or to read the totals alone add {flag}"
                )
    raise_faults(faults)
    return totals


def _means_all(label: str) -> bool:
    return fold(label) in TOTALS or bool(_ALL.fullmatch(label.casefold()))


def _other_names_of_total(
    labels: pd.Series, means_all: pd.Series, values: pd.DataFrame, groups: list[pd.Series]
) -> pd.Index:
    """Return the labels that stand for a total without saying so, as Canada does beside its provinces.

    Such a label shows by being half of every sum.
    """
    is_filled = values.any(axis="columns")
    sums = values.groupby(groups).transform("sum")
    is_half = is_filled & np.isclose(2 * values, sums).all(axis=1)
    # Either of two equal parts is half too, so a group tells nothing unless it has three, and no plain total.
    has_three_parts = is_filled.groupby(groups).transform("sum") > 2
    has_a_total = means_all.groupby(groups).transform("any")
    by_label = is_half[has_three_parts & ~has_a_total].groupby(labels).agg(["all", "size"])
    return by_label.index[by_label["all"] & (by_label["size"] > 1)]
