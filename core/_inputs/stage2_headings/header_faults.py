"""What is wrong with a row of headings, each fault with the flag that would settle it."""

import difflib
import re
from functools import partial

from marmam.core._inputs.declarations import Column, InputTable, describe, is_numeric
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.source import Source
from marmam.core._inputs.stage1_grids.cells import as_text, fold, is_number, is_year
from marmam.core._inputs.stage1_grids.read_grids import Cell
from marmam.core._inputs.stage2_headings.find_header_row import Header, missing_columns
from marmam.core._inputs.stage2_headings.match_columns import NONE, PARTS, UNUSED, positions
from marmam.core._inputs.units import factor, split_unit

_MOST_HEADINGS_SHOWN = 30
_LEAST_LIKENESS = 0.6


def header_faults(table: InputTable, source: Source, header: Header, choices: Choices) -> list[str]:
    """Say which columns are missing or in doubt."""
    faults = _misnamed_in_settings(table, header, choices) or _missing_column_faults(table, header, choices)
    faults += _rival_columns(header, choices)
    if not faults:
        faults = _possible_stages(header, choices)

    place = source.name
    if header.grid.sheet:
        place += f", sheet '{header.grid.sheet}'"
    if number := header.grid.rows[header.start][0]:
        place += f", row {number}"
    return [f"{place}: {fault}" for fault in faults]


def _headings_found(header: Header) -> str:
    texts = [text for text in header.texts if text]
    listed = ", ".join(f"'{text[:60]}'" for text in texts[:_MOST_HEADINGS_SHOWN])
    if len(texts) > _MOST_HEADINGS_SHOWN:
        listed += " and more"
    return f"The headings found are {listed}."


def _misnamed_in_settings(table: InputTable, header: Header, choices: Choices) -> list[str]:
    named = {}
    for name, wanted in choices.columns.items():
        is_name_of_file = name == PARTS and wanted == "file"  # a column that is added when a folder is read
        if wanted != NONE and not is_name_of_file:
            named[f"columns.{table.name}.{name}"] = wanted
    for wanted in choices.rows:
        named[f"rows.{table.name}.{wanted}"] = wanted
    return [
        f"the setting {setting} names '{wanted}', which is not a heading. {_headings_found(header)}"
        for setting, wanted in named.items()
        if not positions(header.texts, wanted)
    ]


def _missing_column_faults(table: InputTable, header: Header, choices: Choices) -> list[str]:
    faults: list[str] = []
    offered: set[str] = set()
    for name, column in missing_columns(table, header).items():
        if likely := _likeliest_heading(name, column, header, offered):
            offered.add(likely)
            question = "Is it" if likely in header.texts else "Is it the sum"
            hint = f"{question} '{likely}'? If so, add {choices.flag('columns', name, likely)}"
        else:
            flag = choices.flag("columns", name, "HEADING")
            hint = f"The table '{table.name}' needs {describe(table)}. If it has another heading, add {flag}"
        if not faults:
            hint = f"{_headings_found(header)} {hint}"
        faults.append(f"column '{name}' is missing. {hint}")
    return faults


def _rival_columns(header: Header, choices: Choices) -> list[str]:
    faults = []
    for name, rivals in header.by_name().items():
        if len(rivals) == 1 or rivals[0].joined:
            continue
        flags = dict.fromkeys(choices.flag("columns", name, rival.text) for rival in rivals)
        if len(flags) < len(rivals):
            hint = "Remove or rename the others."
        else:
            hint = f"Choose with {' or '.join(flags)}"
            if rivals[0].column.adds:
                all_of_them = "+".join(rival.text for rival in rivals)
                hint += f", or add them up with {choices.flag('columns', name, all_of_them)}"
        faults.append(f"more than one column stands for '{name}'. {hint}")
    return faults


def _possible_stages(header: Header, choices: Choices) -> list[str]:
    """A column of numbers among stages that were known by their names may be a stage whose name is not known."""
    stages = [heading for heading in header.headings if heading.column.numbered and heading.guessed]
    if not stages:
        return []
    name = stages[0].column.name
    known = [heading.position for heading in stages]
    unused = positions(header.texts, choices.columns.get(UNUSED, ""))
    faults = []
    for position, text in header.unknown.items():
        is_among_them = min(known) - 1 <= position <= max(known) + 1
        if not is_among_them or position in unused or fold(text).startswith(("total", "sum", "x")):
            continue
        cells = header.sample(position)
        if cells and all(map(is_number, cells)):
            in_order = [header.texts[i] for i in sorted([*known, position])]
            flags = " ".join(choices.flag("columns", f"{name}{n}", one) for n, one in enumerate(in_order, 1))
            faults.append(
                f"is '{text}' a {name}? If so, add {flags}. If not, add {choices.flag('columns', UNUSED, text)}"
            )
    return faults


def _likeliest_heading(name: str, column: Column, header: Header, offered: set[str]) -> str | None:
    """Return the heading that is most likely to be a missing column, judged by its cells and then by its name."""
    texts = [
        text
        for position, text in header.unknown.items()
        if text not in offered and _could_be(column, text, header.sample(position))
    ]
    if not texts:
        return None
    if column.adds and len(texts) > 1 and not any(fold(text).startswith("tot") for text in texts):
        return "+".join(texts)
    if column.numbered or len(texts) == 1:
        return texts[0]
    likeness = partial(_likeness, [name, *column.aliases, *column.guesses])
    likeliest = max(texts, key=likeness)
    return likeliest if likeness(likeliest) > _LEAST_LIKENESS else None


def _could_be(column: Column, heading: str, cells: list[Cell]) -> bool:
    if not cells:
        return False
    are_years = all(map(is_year, cells))
    if column.name == "year":
        return are_years
    if not is_numeric(column):
        look_like_dates = all(len(re.findall(r"\d+", as_text(cell))) > 1 for cell in cells)
        return not look_like_dates if column.kind == "text" else look_like_dates
    mostly_numbers = sum(map(is_number, cells)) > len(cells) / 2
    unit_suits = factor(split_unit(heading)[1], column) is not None
    return mostly_numbers and not are_years and unit_suits


def _likeness(names: list[str], heading: str) -> float:
    """Score a heading by the name that it is most like: from 0 to 1, and 1 more if it holds that name whole."""
    scores = []
    for name in map(fold, names):
        score = difflib.SequenceMatcher(None, name, fold(heading)).ratio()
        if len(name) > 3 and name in fold(heading):
            score += 1
        scores.append(score)
    return max(scores)
