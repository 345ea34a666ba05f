"""Rows that agree in what should tell them apart: parts of a whole, which are added up, or else a question."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core._basics import InputError, raise_faults
from marmam.core._inputs.body import TOTALS
from marmam.core._inputs.cells import fold
from marmam.core._inputs.draft import Draft, Places
from marmam.core._inputs.headings import NONE, PARTS, UNUSED, declared, positions
from marmam.core._inputs.schema import ERRORS, InputTable, estimate_of
from marmam.core._inputs.settings import Choices

_PLACES = (
    r"(?:sub|sous|fishing|management|nafo|ices|hunting)?(?:areas?|zones?|regions?|divisions?|secteurs?|strat(?:um|a|e))"
)
_PARTS = re.compile(
    rf"(?:{_PLACES}|country|countries|nations?|flag|pays|province|community|communaute|village|sex|sexe|gender|gear|"
    r"engin(?:depeche)?|fleet|flottille)(?:name|code|type|id)?"
)
_WHOLES = re.compile(
    rf"(?:{_PLACES}|stocks?|species|especes?|populations?|herds?|troupeaux?|colon(?:y|ie))(?:name|code)?"
)
_ALL = re.compile(
    r"(grand |sub ?|sous.)?tota(ls?|ux)\b.*|.* total|(all|tous|toutes|both|les deux)\b.*|combined|overall|ensemble"
)
_MOST_GROUPS = 12


def repeated(places: Places, row: int, key: Mapping[str, object], earlier: int) -> str:
    named = ", ".join(
        f"{name} {value:.15g}" if isinstance(value, float) else f"{name} {str(value).removesuffix(' 00:00:00')}"
        for name, value in key.items()
    )
    return (
        f"{places.locate(row)}: {named} is already on {places.rows([earlier])}. Correct it, or make one row of the two."
    )


def settle_rows(table: InputTable, draft: Draft, choices: Choices) -> None:
    """Add up the parts of a whole, refuse other repeats, and question a column that is not used but groups the rows."""
    texts = list(draft.aside)
    parts, unused = ([texts[i] for i in positions(texts, choices.columns.get(name, ""))] for name in (PARTS, UNUSED))
    varying = [text for text in texts if text not in unused and draft.aside[text].nunique() > 1]
    _fill_defaults(table, draft, varying, choices)
    frame = draft.frame
    estimate = estimate_of(table)
    unique = [name for name in table.unique if name in frame]
    named = [
        c.name for c in table.columns if c.name in frame and (c.name == "year" or c.kind in ("text", "date", "time"))
    ]
    if not (key := unique or named):
        return
    twice = frame.duplicated(key, keep=False)
    groups = [frame[name][twice] for name in key]
    apart = [t for t in varying if twice.any() and (draft.aside[t][twice].groupby(groups).nunique() > 1).any()]
    if not parts and unique and _adds(table):
        parts = [text for text in apart if _PARTS.fullmatch(fold(text))]
    if parts and twice.any() and not _with(draft, key, parts).duplicated().any():
        _add_up(table, draft, key, parts, choices)
    elif unique and twice.any():
        _refuse_repeats(table, draft, key, [text for text in apart if text not in parts], parts, choices)
    elif grouping := [text for text in apart if _is_label(draft.aside[text])]:
        text = next((text for text in grouping if _WHOLES.fullmatch(fold(text))), grouping[0])
        question = (
            f"the column '{text}' is not used, yet it alone tells apart {draft.places.rows(frame.index[twice])}. "
        )
        if estimate and _WHOLES.fullmatch(fold(text)):
            raise InputError(f"{draft.places.name}: {question}{_options(table, draft, text, [], choices)}")
        draft.note(question + _options(table, draft, text, [], choices))
    elif estimate:
        for text in varying:
            cells = draft.aside[text]
            if (cells != "").all() and cells.nunique() <= min(_MOST_GROUPS, 0.6 * len(cells)) and _is_label(cells):
                draft.note(
                    f"the column '{text}' is not used, yet it sorts the rows into {cells.nunique()} groups, which are "
                    f"all read as estimates of the same thing. {_options(table, draft, text, None, choices)}"
                )


def _adds(table: InputTable) -> bool:
    return any(column and column.adds for column in (*table.columns, table.others))


def _with(draft: Draft, key: list[str], texts: list[str]) -> pd.DataFrame:
    return pd.concat([draft.frame[key], draft.aside[texts]], axis="columns", ignore_index=True)


def _is_label(cells: pd.Series) -> bool:
    """Names and small whole numbers can label rows. Measurements and remarks do not."""
    labels = pd.Series(cells.unique(), dtype="str")
    measured = labels.str.fullmatch(r"[-+]?(\d*[.,]\d+|\d{3,})").mean() > 0.5
    return bool(
        not measured
        and labels.str.len().max() < 40
        and not re.fullmatch(r"notes?|comments?|remar\w+|commentaires?", fold(str(cells.name)))
    )


def _fill_defaults(table: InputTable, draft: Draft, varying: list[str], choices: Choices) -> None:
    for place, column in enumerate(table.columns):
        if column.default is None or column.name in draft.frame:
            continue
        names = [
            t
            for t in varying
            if _is_label(draft.aside[t]) and draft.aside[t].astype(str).str.contains(r"[^\W\d]").all()
        ]
        if names and choices.columns.get(column.name) != NONE:
            raise InputError(
                f"{draft.places.name}: column '{column.name}' is missing. Is it '{names[0]}'? If so, add "
                f"{choices.flag('columns', column.name, names[0])}. If all rows are of one {column.name}, add "
                f"{choices.flag('columns', column.name, NONE)}"
            )
        draft.frame.insert(min(place, draft.frame.shape[1]), column.name, column.default)
        draft.note(f"it has no column '{column.name}', so all rows are taken to be of one {column.name}.")


def _options(table: InputTable, draft: Draft, text: str, parts: list[str] | None, choices: Choices) -> str:
    """Give the flag for each thing that a column which groups the rows could mean."""
    options = []
    if parts is not None and (estimate_of(table) or _adds(table)):
        options.append(
            f"If they are parts of one whole, to be added up, add "
            f"{choices.flag('columns', PARTS, '+'.join([*parts, text]))}"
        )
    first = next((str(cell) for cell in draft.aside[text] if cell != ""), "")
    options.append(f"To read only those of '{first}', add {choices.flag('rows', text, first)}")
    free = [c.name for c in table.columns if c.kind == "text" and c.name not in draft.frame and not c.only]
    if free := [name for name in free if not table.unique or name in table.unique]:
        options.append(f"If it names the {free[0]}, add {choices.flag('columns', free[0], text)}")
    if not table.unique:
        options.append(f"If it does not matter, add {choices.flag('columns', UNUSED, text)}")
    return ". ".join(options)


def _refuse_repeats(
    table: InputTable, draft: Draft, key: list[str], apart: list[str], parts: list[str], choices: Choices
) -> None:
    frame = draft.frame
    if settling := [text for text in apart if not _with(draft, key, [*parts, text]).duplicated().any()] or apart:
        text = next((text for text in settling if _is_label(draft.aside[text])), settling[0])
        rows = draft.places.rows(frame.index[_with(draft, key, parts).duplicated(keep=False)])
        raise InputError(
            f"{draft.places.name}: {rows} repeat a {' and '.join(key)}, and differ in the column '{text}'. "
            f"{_options(table, draft, text, parts, choices)}"
        )
    keys = _with(draft, key, parts)
    first = (
        frame.index.to_series().groupby([keys[name] for name in keys], dropna=False, observed=True).transform("first")
    )
    again = first[first != first.index]
    raise_faults(
        [
            repeated(draft.places, row, {n: frame.at[row, n] for n in key}, earlier)
            for row, earlier in again.head(1000).items()
        ]
    )


def _add_up(table: InputTable, draft: Draft, key: list[str], parts: list[str], choices: Choices) -> None:
    estimate = estimate_of(table)
    columns = {name: declared(table, name, "columns") for name in draft.frame}
    summed = [name for name, column in columns.items() if column.adds or column is estimate]
    totals = _totals(draft, key, parts, summed, choices)
    frame = draft.frame.drop(index=totals)
    groups = frame.groupby(key, dropna=False, sort=False)
    for name in (name for name in frame if name not in (*key, *summed) and not (estimate and name in ERRORS)):
        differs = groups[name].transform("nunique") > 1
        raise_faults(
            draft.faults(differs, name, "the parts of one whole differ here, and this column cannot be added up.")
        )
    whole = frame.drop_duplicates(key).copy()
    whole[summed] = (
        groups[summed]
        .transform("sum")
        .mask(groups[summed].transform("count").lt(groups[key[0]].transform("size"), axis="index"))
    )
    independent = ""
    if estimate:
        se = np.sqrt((frame.se**2).groupby([frame[name] for name in key]).transform("sum", min_count=1))
        whole = whole.drop(columns=["lower", "upper"], errors="ignore").assign(se=se, cv=se / whole[estimate.name])
        independent = " Their errors are taken as independent."
    sizes = groups[key[0]].transform("size")
    if estimate and sizes.nunique() > 1:
        problem = "this estimate has fewer parts than others, so its sum would not be of the whole stock."
        raise_faults(draft.faults(sizes[whole.index] < sizes.max(), "", problem))
    by = " and ".join(f"'{text}'" for text in parts)
    left = f" Totals were not counted again: {draft.places.rows(totals)}." if totals else ""
    draft.note(
        f"rows that differ only in {by} were added up: "
        f"{draft.places.rows(draft.frame.index.difference(totals))}.{left}{independent}"
    )
    draft.frame = whole
    draft.aside = draft.aside.drop(columns=parts).loc[whole.index]


def _totals(draft: Draft, key: list[str], parts: list[str], summed: list[str], choices: Choices) -> list[int]:
    """Return the rows that are totals of other rows. One that is not their sum is a fault."""
    labels = draft.aside[parts].astype(str)
    values = draft.frame[summed].fillna(0)
    is_all = labels.map(lambda label: fold(label) in TOTALS or bool(_ALL.fullmatch(label.casefold())))
    groups = [draft.frame[name] for name in key]
    # A total may go by another name, such as Canada beside its provinces, and then shows by being half of each sum.
    half = np.isclose(2 * values, values.groupby(groups).transform("sum")).all(axis=1) & values.any(axis="columns")
    telling = (values.any(axis="columns").groupby(groups).transform("sum") > 2) & ~is_all.any(axis="columns").groupby(
        groups
    ).transform("any")
    for text in parts[:1] if len(parts) == 1 else ():
        proof = half[telling].groupby(labels[text]).agg(["all", "size"])
        is_all[text] |= labels[text].isin(proof.index[proof["all"] & (proof["size"] > 1)])
    found = []
    faults = []
    for rows in (own.index for _, own in draft.frame.groupby(key)):
        for row in rows[is_all.loc[rows].any(axis="columns")]:
            covered = ((labels.loc[rows] == labels.loc[row]) | is_all.loc[row]).all(axis="columns") & (rows != row)
            if not covered.any():
                continue
            found.append(row)
            finest = covered & ~is_all.loc[rows].any(axis="columns")
            if (
                finest.any()
                and not (covered & ~finest).any()
                and not np.allclose(values.loc[rows[finest]].sum(), values.loc[row], rtol=0.005, atol=0.5)
            ):
                text = is_all.columns[is_all.loc[row]][0]
                faults.append(
                    f"{draft.places.locate(row)}: this total is not the sum of "
                    f"{draft.places.rows(rows[finest])}. Correct "
                    f"it, or to read the totals alone add {choices.flag('rows', text, labels.at[row, text])}"
                )
    raise_faults(faults)
    return found
