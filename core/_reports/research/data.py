"""The section on the data, and the appendix that prints them."""

import math
from collections.abc import Iterator
from pathlib import PurePath

import pandas as pd

from marmam.core._basics import format_number
from marmam.core._inputs import InputFile, InputTable
from marmam.core._reports.blocks import Block
from marmam.core._reports.language import Language
from marmam.core._reports.research.exhibits import MOST_ROWS, Exhibits
from marmam.core._reports.research.for_authors import for_authors
from marmam.core._reports.research.material import Material

LIST_OF_DATA = "data_given"
_LONGEST_FILE = 30_000  # bytes


def data_section(material: Material, exhibits: Exhibits, language: Language) -> Iterator[Block]:
    say = language.say
    inputs = material.run.manifest.inputs
    if not inputs:
        yield Block("paragraph", say("This analysis was given no data."))
        return
    rows = [[say("Input"), say("What it holds"), say("Years"), say("Rows"), say("File")]]
    for name, entry in inputs.items():
        frame = material.data.get(name)
        years = "" if frame is None else _years(frame, language)
        length = "" if frame is None else language.number(len(frame))
        rows.append([name, _description(material, name, language), years, length, entry.source])
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    yield Block("paragraph", say("The analysis was given the following inputs."), cites=True)
    caption = say("The inputs.")
    if material.data:
        caption = say("The inputs. The rows and the years are those that were read, and a model may not use them all.")
    yield Block("table", caption, list(zip(*used, strict=True)))
    if not material.data:  # the model read its files for itself, and has listed what it found
        yield from (exhibits.table(table) for table in material.tables if table.name == LIST_OF_DATA)
    yield for_authors(say("Say how each kind of data was collected and corrected, and by whom."), language)


def data_appendix(material: Material, language: Language) -> Iterator[Block]:
    say = language.say
    if material.data and not material.run.manifest.fit.readings:
        yield Block("paragraph", say("The run kept only its files, so these tables are as marmam reads them today."))
    for name, frame in material.data.items():
        if len(frame) > MOST_ROWS:
            too_long = say(
                "The input {name} has {count} rows, which are too many to print. It is in the run's folder, as {file}.",
                name=name,
                count=language.number(len(frame)),
                file=material.run.manifest.inputs[name].file if name in material.run.manifest.inputs else "as-read",
            )
            yield Block("paragraph", too_long)
        elif not frame.empty:
            yield Block("table", _caption(material, name, frame, language), _rows_in_full(frame, language))


def files_appendix(material: Material, language: Language) -> Iterator[Block]:
    """Print the inputs that the model reads for itself, such as a JAGS file, if they are short text."""
    run = material.run
    for name, entry in run.manifest.inputs.items():
        if name in material.data or isinstance(_declared(material, name), InputTable) or not run.has(entry.file):
            continue
        yield Block("subheading", PurePath(entry.source).name)
        if text := _short_text(run.file(entry.file).read_bytes()):
            yield Block("code", text)
        else:
            where = language.say(
                "This file is not a short text. It is in the run's folder, as {file}.", file=entry.file
            )
            yield Block("paragraph", where)


def _short_text(content: bytes) -> str:
    if len(content) > _LONGEST_FILE or b"\0" in content:
        return ""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _declared(material: Material, name: str) -> InputTable | InputFile | None:
    declared = material.model.inputs if material.model else ()
    return next((one for one in declared if one.name == name), None)


def _description(material: Material, name: str, language: Language) -> str:
    declared = _declared(material, name)
    return language.stored.sentences(declared.description) if declared else ""


def _years(frame: pd.DataFrame, language: Language) -> str:
    dates = frame.select_dtypes("datetime")
    if "year" in frame:
        years = pd.to_numeric(frame["year"], errors="coerce").dropna()
    elif not dates.empty:
        years = dates.iloc[:, 0].dt.year.dropna()
    else:
        return ""
    if years.empty:
        return ""
    first = int(years.min())
    last = int(years.max())
    if first == last:
        return str(first)
    return language.say("{first} to {last}", first=first, last=last)


def _caption(material: Material, name: str, frame: pd.DataFrame, language: Language) -> str:
    said = [language.say("The input {name}, as it was read.", name=name)]
    declared = _declared(material, name)
    if isinstance(declared, InputTable):
        for column in declared.columns:
            if column.description and column.name in frame:
                meaning = language.stored.text(column.description).removesuffix(".")
                said.append(language.say("{what}: {value}.", what=column.name, value=meaning))
    return " ".join(said)


def _rows_in_full(frame: pd.DataFrame, language: Language) -> list[list[str]]:
    """Return a table of data with every digit. Its headings and its text are the user's, and stay as they are."""
    columns = []
    for name, values in frame.items():
        is_a_year = str(name) == "year" or str(name).endswith("_year")
        columns.append([str(name), *(_in_full(cell, language, is_a_year=is_a_year) for cell in values)])
    return [list(row) for row in zip(*columns, strict=True)]


def _in_full(cell: object, language: Language, *, is_a_year: bool) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return str(cell).removesuffix(" 00:00:00")
    if is_a_year:
        return language.stored.tick(f"{cell:g}")
    if abs(cell) >= 1e7:
        return language.stored.tick(f"{cell:,.0f}")
    was_typed = math.isclose(float(f"{cell:.7g}"), cell, rel_tol=1e-12)  # and not worked out, as a CV may be
    return language.stored.tick(f"{cell:,.7g}" if was_typed else format_number(cell, 4))
