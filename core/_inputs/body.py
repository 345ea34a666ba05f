"""Which of the rows under the headings are records. Every other one is named in a note."""

import re
from collections.abc import Callable

from marmam.core._basics import InputError, suggest
from marmam.core._inputs.cells import as_text, fold, is_blank, is_number, lacks_a_number
from marmam.core._inputs.draft import Places
from marmam.core._inputs.grid import Cell, Row
from marmam.core._inputs.header import Header
from marmam.core._inputs.headings import positions
from marmam.core._inputs.schema import ERRORS, Estimate, InputTable, estimate_of, is_numeric
from marmam.core._inputs.settings import Choices
from marmam.core._inputs.values import is_missing_code

OWN_MARK = "Decimal mark: point"
TOTALS = {"total", "totals", "totaux", "grandtotal", "subtotal", "soustotal", "sum", "somme"}
_REMARK = re.compile(
    r"[*\u2020\u2021\u00a7\u00b9\u00b2\u00b3\u1d43-\u1d4d]|[(\[]?\w[)\]]|\w \w|(notes?|sources?)\b|(\S+ ){3}", re.I
)
_ZERO = re.compile(r"0+([.,]0*)?")


class NoRowsError(InputError):
    """A file has no row of the kind that the table takes."""


class Body:
    """The `rows` that are records, padded to the headings' width, and the `remarks` that stand under them."""

    def __init__(self, table: InputTable, header: Header, places: Places, choices: Choices) -> None:
        self._table = table
        self._header = header
        self._places = places
        self.rows: list[Row] = []
        self.faults: list[tuple[int, str]] = []
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self._gather()
        self._select(choices)
        self._skip_rows_with_no_survey()
        if not self.rows and not self.faults:
            raise NoRowsError(f"{places.name} has headings but no rows of data.")

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._places.name}: {text}")

    def _gather(self) -> None:
        header = self._header
        locate = self._places.locate
        width = len(self._header.cells)
        body = header.body
        noted = []
        while body and self._is_remark(body[-1][1]):
            number, row = body.pop()
            self.remarks.insert(0, " ".join(map(as_text, row)).strip())
            self.notes.insert(0, f"{locate(number)} was taken for a footnote: '{self.remarks[0][:200]}'.")
        if self._has_row_numbers(body):
            body = [(number, row[1:]) for number, row in body]
        for number, row in body:
            if row == header.cells:
                self.notes.append(f"{locate(number)} repeats the headings and was skipped.")
            elif self._is_totals(row, last=number == body[-1][0]):
                self.notes.append(f"{locate(number)} was taken for a totals row and skipped.")
            elif len(row) > width and not header.grid.sheet:
                problem = f"{len(row)} values under {width} headings. Quote any value that holds the separator"
                self.faults.append((number, f"{locate(number)}: {problem}."))
            else:
                noted += [number] * (len(row) > width)
                self.rows.append((number, row if len(row) == width else row[:width] + [""] * (width - len(row))))
        # A row that starts with '# ' may be a site of that name, or a record that was meant to be left out.
        top = header.grid.rows[header.start][0]
        delimiter = header.grid.delimiter
        comments = header.grid.comments
        hidden = [
            n for n, text in comments.items() if n > top and delimiter and text.count(delimiter) >= max(width - 2, 1)
        ]
        if hidden and top and not any(comments[n] == OWN_MARK for n in hidden):
            self._note(f"rows that start with # were skipped: {', '.join(map(str, hidden))}.")
        # A workbook's cells cannot slip sideways as a text file's can, so those past the headings are notes.
        if noted:
            self._note(f"cells with no heading were not used, in {self._places.rows(noted)}.")

    def _has_row_numbers(self, body: list[Row]) -> bool:
        """R's write.table numbers the rows, and gives that column no heading."""
        width = len(self._header.cells) + 1
        return bool(body) and all(len(row) == width and row[0] == str(i) for i, (_, row) in enumerate(body, 1))

    def _is_remark(self, row: list[Cell]) -> bool:
        filled = [cell for cell in row if cell != ""]
        if not all(isinstance(cell, str) for cell in filled) or len(self._header.cells) == 1:
            return False
        typed = [h for h in self._header.headings if h.column.kind != "text" and h.position < len(row)]
        # Spaces cut a remark into words, and one of them may be a year.
        cut = self._header.grid.delimiter == " " and len(row) != len(self._header.cells)
        if not cut and any(is_number(row[h.position]) or re.match(r"[\d/:-]{6}", str(row[h.position])) for h in typed):
            return False
        text = " ".join(map(str, filled))
        alone = len(filled) == 1 and row[0] != "" and not text[0].isdigit()
        return (
            bool(_REMARK.match(text))
            and (alone or cut or not text[0].isalnum() or ":" in str(filled[0]))
            and not (cut and text[0].isdigit())
        )

    def _is_totals(self, row: list[Cell], *, last: bool) -> bool:
        first = next(i for i, cell in enumerate(row) if cell != "") if any(cell != "" for cell in row) else 0
        if not isinstance(label := row[first], str) or label[:1] not in "tTsSgG" or fold(label) not in TOTALS:
            return False
        headings = self._header.headings
        under = next((h.column.kind for h in headings if h.position == first), None)
        # A place could be called Total. Its row would be complete, with that name in a text column.
        needed = [h for h in headings if not h.column.blanks]
        incomplete = any(h.position >= len(row) or is_blank(row[h.position]) for h in needed)
        if under is None and not incomplete:  # a year's total over countries, say, which is dealt with among its parts
            return last and not self._table.unique
        return (last and incomplete) or under not in (None, "text")

    def _keep(self, wanted: Callable[[list[Cell]], bool]) -> list[Row]:
        """Keep the rows that are wanted, and return the others."""
        verdicts = [wanted(row) for _, row in self.rows]
        dropped = [row for row, kept in zip(self.rows, verdicts, strict=True) if not kept]
        self.rows = [row for row, kept in zip(self.rows, verdicts, strict=True) if kept]
        return dropped

    def _select(self, choices: Choices) -> None:
        texts = self._header.texts
        rules = [(h.position, h.column.only, False) for h in self._header.headings if h.column.only]
        rules += [(positions(texts, h)[0], [v] if isinstance(v, str) else v, True) for h, v in choices.rows.items()]
        for position, values, chosen in rules if self.rows else ():
            seen = {cell: as_text(cell) for cell in dict.fromkeys(row[position] for _, row in self.rows)}
            kept = {cell for cell, text in seen.items() if text.casefold() in map(str.casefold, values)}
            lacking = [value for value in values if value.casefold() not in map(str.casefold, seen.values())]
            if not kept or (chosen and lacking):
                hint = f" {suggest(lacking[0], list(seen.values())[:50])}" if chosen else ""
                raise NoRowsError(f"{self._places.name}: no row has {texts[position]} {' or '.join(lacking)}.{hint}")
            if dropped := self._keep(lambda row, kept=kept, i=position: row[i] in kept):  # type: ignore[misc]
                others = ", ".join([text or "blank" for cell, text in seen.items() if cell not in kept][:20])
                rows = self._places.rows(number for number, _ in dropped)
                self._note(f"rows with another {texts[position]} were left out ({others}): {rows}.")

    def _skip_rows_with_no_survey(self) -> None:
        table = self._table
        headings = self._header.headings
        values = [h for h in headings if is_numeric(h.column) and h.name not in ("year", *table.unique)]
        needed = [h for h in values if not h.column.blanks]
        timed = any(h.name in ("year", "date") for h in headings)
        # A catch or a count that is not known cannot be left out, for it would then pass for none.
        if not (estimate_of(table) or (timed and len(needed) > 1)) or any(h.column.adds for h in values):
            return
        estimate = [h for h in values if isinstance(h.column, Estimate)]
        judged = [h for h in values if not estimate or h in estimate or h.name in ERRORS]

        def surveyed(row: list[Cell]) -> bool:
            absent = [lacks_a_number(row[h.position]) or is_missing_code(row[h.position], h.column) for h in judged]
            nothing = [
                gone or _ZERO.fullmatch(as_text(row[h.position])) for gone, h in zip(absent, judged, strict=True)
            ]
            if not estimate:
                return not all(absent)
            marked = absent[judged.index(estimate[0])] and row[estimate[0].position] != ""
            return not (marked or all(absent) or (all(nothing) and len(judged) > 1))

        if dropped := self._keep(surveyed):
            codes = {
                as_text(row[h.position])
                for _, row in dropped
                for h in judged
                if is_missing_code(row[h.position], h.column)
            }
            said = f" {', '.join(sorted(codes))} was taken for a missing-value code." if codes else ""
            self._note(f"rows with no survey were skipped: {self._places.rows(n for n, _ in dropped)}.{said}")
