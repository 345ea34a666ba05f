"""Other ways in which people lay a table out, each turned into the usual one: a row of headings, and a row a record."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from marmam.core._basics import InputError, year_spans
from marmam.core._inputs.cells import as_text, fold, is_number, is_year
from marmam.core._inputs.grid import Cell, Grid, Row
from marmam.core._inputs.headings import match, ordinals, positions, spellings
from marmam.core._inputs.schema import Column, InputTable, Source
from marmam.core._inputs.settings import Choices

ROWS_SEARCHED = 30
_MOST_ROWS_TURNED = 400
_COUNT = Column("count", "integer", aliases=["n", "pups", "number", "nombre", "jeunes", "total", "freq", "value"])


@dataclass(frozen=True)
class Layout:
    """A grid as it was rearranged, and a `note` that says how. If it was `turned`, its rows are the file's columns."""

    grid: Grid
    note: str = ""
    turned: bool = False


def rearranged(table: InputTable, grid: Grid, source: Source, choices: Choices) -> Iterator[Layout]:
    yield from _behind_a_hash(grid)
    if any(column.name == "year" for column in table.columns):
        yield from _years_as_row_names(grid)
        yield from _years_across(table, grid)
    for column in table.columns:
        if column.numbered and column.required:
            yield from _long(table, column, grid, source, choices)
    if len(first := grid.rows[0][1]) == len(table.unheaded) and all(map(is_number, first)):
        note = f"it has no headings that are known, so its columns are taken as {', '.join(table.unheaded)}"
        yield Layout(replace(grid, rows=[(0, list(table.unheaded)), *grid.rows]), note)


def without_hashes(grid: Grid) -> Grid:
    """Make a comment of every row that starts with #. In a table of numbers alone, none can be a record."""
    hashed = {n: (grid.delimiter or " ").join(map(as_text, row)) for n, row in grid.rows if str(row[0]).startswith("#")}
    comments = grid.comments | {number: text.lstrip("# ") for number, text in hashed.items()}
    return replace(
        grid, rows=[row for row in grid.rows if row[0] not in hashed], comments=dict(sorted(comments.items()))
    )


def _behind_a_hash(grid: Grid) -> Iterator[Layout]:
    start, first = grid.rows[0]
    for number, text in [item for item in grid.comments.items() if item[0] < start][-ROWS_SEARCHED:]:
        parted = next(csv.reader([text[:10_000]], delimiter=grid.delimiter or " ", skipinitialspace=True), [])
        for cells in ([cell.strip() for cell in parted], text.split(), re.split(r" ?[,;] ?", text)):
            if len(cells) == len(first) > 1:
                comments = {n: comment for n, comment in grid.comments.items() if n != number}
                note = f"the comment in row {number} is taken for the headings"
                yield Layout(replace(grid, rows=[(number, list(cells)), *grid.rows], comments=comments), note)
                break


def _years_as_row_names(grid: Grid) -> Iterator[Layout]:
    number, cells = grid.rows[0]
    body = grid.rows[1:]
    short = all(len(row) == len(cells) + 1 for _, row in body)
    if body and (short or cells[0] in ("", "X")) and all(is_year(row[0]) for _, row in body):
        rows: list[Row] = [(number, ["year", *cells[not short :]]), *body]
        yield Layout(replace(grid, rows=rows), "the first column has no heading, and is taken for the year")


def _years_across(table: InputTable, grid: Grid) -> Iterator[Layout]:
    for index, (_, cells) in enumerate(grid.rows[:ROWS_SEARCHED] if len(grid.rows) < _MOST_ROWS_TURNED else ()):
        years = [re.sub(r"^[XYxy]_?(?=\d{4})", "", cell) if isinstance(cell, str) else cell for cell in cells]
        body = [row for _, row in grid.rows[index + 1 :] if len(row) > 1]
        start = next((i for i, cell in enumerate(years) if is_year(cell)), len(years))
        total = fold(as_text(years[-1])) == "total"
        if not body or len(years) - start - total < 2 or not all(map(is_year, years[start : len(years) - total])):
            continue
        if start == 0 and all(len(row) == len(years) + 1 for row in body):
            years = ["", *years]
            start = 1
        needed = [column.name for column in table.columns if column.required and column.name != "year"]
        labels: list[Cell] = [" ".join(as_text(cell) for cell in row[:start]).strip() for row in body]
        if start == 0 and len(body) == len(needed) == 1:
            labels = list(needed)
        turned = itertools.zip_longest(years[start:], *(row[start:] for row in body), fillvalue="")
        rows: list[Row] = [(0, ["year", *labels]), *enumerate(map(list, turned), start + 1)]
        notes = [row for row in grid.rows[index + 1 :] if len(row[1]) == 1]
        note = "the years run across the top, so each column is read as a record"
        yield Layout(replace(grid, rows=[*grid.rows[:index], *notes, *rows]), note, turned=True)
        return


def _long(table: InputTable, series: Column, grid: Grid, source: Source, choices: Choices) -> Iterator[Layout]:
    """Gather rows that each give one stage's count into a row for each sample."""
    for index, (top, cells) in enumerate(grid.rows[:ROWS_SEARCHED]):
        texts = [as_text(cell) for cell in cells]
        labels = [i for i, text in enumerate(texts) if fold(text) in spellings(series)]
        counts = positions(texts, choices.columns.get(f"{series.name}1", "")) or [
            i for i, text in enumerate(texts) if fold(text) in spellings(_COUNT) and "%" not in text
        ]
        if len(labels) != 1 or len(counts) != 1:
            continue
        body = [(n, row + [""] * (len(cells) - len(row))) for n, row in grid.rows[index + 1 :] if len(row) > 1]
        body = [(n, row) for n, row in body if "total" not in map(fold, map(as_text, row))]
        named = [fold(as_text(row[labels[0]])) for _, row in body]
        numbers = ordinals(series, sorted(set(named)))
        if unknown := [
            (n, row[labels[0]]) for (n, row), name in zip(body, named, strict=True) if not numbers.get(name)
        ]:
            place = source.locate(unknown[0][0], texts[labels[0]])
            raise InputError(f"{place}: '{unknown[0][1]}' is not a known {series.name}. Number them 1, 2 and so on.")
        others = [i for i in range(len(cells)) if i not in (*labels, *counts)]
        samples: dict[tuple[Cell, ...], dict[int, Row]] = {}
        for key in (sorted({heading.position for heading in match(table, cells, choices)} & set(others)), others):
            samples = {}
            for (n, row), name in zip(body, named, strict=True):
                samples.setdefault(tuple(row[i] for i in key), {}).setdefault(numbers[name], (n, row))
            if sum(map(len, samples.values())) == len(body):
                break
        else:
            again = {n for n, _ in body} - {n for sample in samples.values() for n, _ in sample.values()}
            raise InputError(
                f"{source.name}: rows {year_spans(again)} repeat a {series.name} of the same sample. Add a column "
                "that tells the samples apart."
            )
        members = range(1, max(numbers.values(), default=0) + 1)
        rows: list[Row] = [(top, [*(cells[i] for i in others), *(f"{series.name}{k}" for k in members)])]
        for sample in samples.values():
            n, first = next(iter(sample.values()))
            rows.append(
                (n, [*(first[i] for i in others), *(sample[k][1][counts[0]] if k in sample else 0 for k in members)])
            )
        note = f"its rows, one for each {series.name}, are gathered into {len(samples)} samples"
        if any(len(sample) < len(members) for sample in samples.values()):
            note += f", in which a {series.name} with no row counts as 0"
        yield Layout(replace(grid, rows=[*grid.rows[:index], *rows]), note)
        return
