"""Which of a row's cells name which of a table's columns."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from marmam.core._basics import InputError, suggest
from marmam.core._inputs.cells import as_text, fold
from marmam.core._inputs.grid import Cell
from marmam.core._inputs.schema import Column, InputTable
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.units import Unit, sign_in, split_unit

# Names in the setting `columns` that are no column of the table, and its value for a column that the file lacks.
PARTS = "parts"
UNUSED = "unused"
NONE = "none"
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]
_ORDINAL = rf"(\d{{1,3}}|{'|'.join(_ROMAN)})"
_FOOTNOTE = re.compile(r"(?<!10)(?<!km)[\u00b9\u00b2\u00b3\u2070-\u2079\u1d43-\u1d4d]+|\[\w\]$")


@dataclass(frozen=True)
class Heading:
    """A heading that matched: its place in the row, its text, and the declared name and column.

    Headings that are `joined` make one column together. One that is `guessed` is worth telling the user of.
    """

    position: int
    text: str
    name: str
    column: Column
    unit: Unit | None = None
    joined: bool = False
    guessed: bool = False


def match(table: InputTable, cells: Sequence[Cell], choices: Choices) -> list[Heading]:
    """Take the headings that the user chose, then the declared names, then those with a unit, and last the guesses."""
    texts = [as_text(cell) for cell in cells]
    found = list(_chosen(table, texts, choices))
    kept = {i for name in (PARTS, UNUSED) for i in positions(texts, choices.columns.get(name, ""))}
    whole = [(fold(text), sign_in(text)) for text in texts]
    bare = [_bare(text) for text in texts]
    for spelt, guessing in ((whole, False), (bare, False), (whole, True), (bare, True)):
        taken = kept | {heading.position for heading in found}
        named = {heading.name for heading in found} | set(choices.columns)
        free = {i: stem for i, (stem, _) in enumerate(spelt) if stem and i not in taken}
        for column in table.columns:
            if not (guessing and any(heading.column is column for heading in found)):
                found += [
                    Heading(i, texts[i], name, column, spelt[i][1], guessed=guessing)
                    for i, name in _named(column, free, guessing)
                    if name not in named
                ]
    order = {id(column): place for place, column in enumerate(table.columns)}
    return sorted(
        found, key=lambda heading: (order.get(id(heading.column), len(order)), len(heading.name), heading.name)
    )


def _bare(text: str) -> tuple[str, Unit | None]:
    stem, unit = split_unit(_FOOTNOTE.sub("", text)) if len(text) < 80 and re.search(r"[^\W\d]", text) else ("", None)
    return ("", None) if unit and unit.kind == "foreign" else (fold(stem), unit)


@functools.lru_cache(maxsize=1024)
def _folded(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(fold, names))


def spellings(column: Column) -> frozenset[str]:
    return _folded((column.name, *column.aliases))


def _named(column: Column, stems: dict[int, str], guessing: bool) -> list[tuple[int, str]]:
    if not column.numbered:
        known = _folded(tuple(column.guesses)) if guessing else spellings(column)
        return [(i, column.name) for i, stem in stems.items() if stem in known]
    if guessing:
        numbers = ordinals(column, list(stems.values())) if column.required else {}
    else:
        pattern = re.compile(rf"(?:{'|'.join(map(re.escape, spellings(column)))})(\d{{1,3}})")
        numbers = {stem: int(found[1]) for stem in stems.values() if (found := pattern.fullmatch(stem))}
    return [(i, f"{column.name}{numbers[stem]}") for i, stem in stems.items() if stem in numbers]


def ordinals(column: Column, labels: Sequence[str]) -> dict[str, int]:
    """Number the folded labels that are members of a series, such as `stageii`, `2` or `thin`."""
    prefix = rf"(?:{'|'.join(map(re.escape, spellings(column)))}|{re.escape(column.name[0])})?"
    numbered = {label: found[1] for label in labels if (found := re.fullmatch(prefix + _ORDINAL, label))}
    ranked = {
        label: rank
        for label in labels
        for rank, names in enumerate(column.ranks)
        if label in _folded(tuple(names.split("|")))
    }
    if len(ranked) >= len(numbered):
        return {label: sorted(set(ranked.values())).index(rank) + 1 for label, rank in ranked.items()}
    if "i" not in numbered.values():  # R heads its row names X
        numbered = {label: n for label, n in numbered.items() if label != "x"}
    return {label: int(n) if n.isdecimal() else _ROMAN.index(n) + 1 for label, n in numbered.items()}


def positions(texts: Sequence[str], wanted: str) -> list[int]:
    """Find a heading that the user named, or each of several with + between them. Return none unless all are there."""

    def find(one: str) -> list[int]:
        exact = [i for i, text in enumerate(texts) if text == " ".join(one.split())]
        return exact or [i for i, text in enumerate(texts) if fold(text) == fold(one)]

    if not wanted.strip():
        return []
    parts = [find(part) for part in wanted.split("+")]
    if wanted not in texts and len(parts) > 1 and all(len(part) == 1 for part in parts):
        return [part[0] for part in parts]
    return find(wanted)


def declared(table: InputTable, name: str, setting: str) -> Column:
    """Return the column that a setting names."""
    for column in table.columns:
        if re.fullmatch(re.escape(column.name) + (r"\d+" if column.numbered else ""), name):
            return column
    if table.others:
        return table.others
    hint = suggest(name, [column.name + "1" * column.numbered for column in table.columns])
    raise InputError(f"Setting '{setting}': the table '{table.name}' has no column '{name}'. {hint}")


def _chosen(table: InputTable, texts: Sequence[str], choices: Choices) -> Iterator[Heading]:
    for name, wanted in choices.columns.items():
        if name not in (PARTS, UNUSED):
            column = declared(table, name, "columns")
            for i in positions(texts, wanted):
                unit = sign_in(texts[i]) if fold(texts[i]) in spellings(column) else split_unit(texts[i])[1]
                joined = "+" in wanted and fold(wanted) != fold(texts[i])
                yield Heading(i, texts[i], name, column, None if column is table.others else unit, joined)
