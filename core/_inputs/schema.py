"""How a model declares its inputs, and an input as the user gave it."""

from __future__ import annotations

import hashlib
import io
import os
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Literal

from marmam.core._basics import FILE, UNPACKED, InputError, check_archive, check_size, read_within, readable_name


@dataclass(frozen=True)
class Column:
    """A column of an input table. Headings match whatever their case, accents, spaces and punctuation.

    `required` is about the heading and `blanks` about the cells. A `numbered` column stands for a
    series: `stage` takes `stage1`, `stage2` and so on. `minimum` and `maximum` are allowed values;
    `positive` rules out zero too. A `time` is a date with a time of day: in UTC if the file gives
    zones, and otherwise naive.

    `guesses` are headings that are taken only when no other matches. Values are converted to `unit` from whatever
    unit the file states, or with `any` are left as they are. A column that `adds` is summed over rows that are parts
    of a whole, such as countries.
    `default` fills a text column that the file lacks. With `only`, rows that hold any other text are set aside unread.
    `ranks` names the members of a numbered series in their order, each with its spellings between bars.
    """

    name: str
    kind: Literal["text", "integer", "number", "date", "time"]
    description: str = ""
    _: KW_ONLY
    required: bool = True
    blanks: bool = False
    numbered: bool = False
    positive: bool = False
    minimum: float | None = None
    maximum: float | None = None
    aliases: Sequence[str] = ()
    guesses: Sequence[str] = ()
    unit: Literal["share", "percent", "m", "km", "days", "any"] | None = None
    adds: bool = False
    default: str | None = None
    only: Sequence[str] = ()
    ranks: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Estimate(Column):
    """The column whose uncertainty the table's se, cv, lower and upper give. `estimate_columns` makes them all."""

    complete: bool = True


ERRORS = ("se", "cv", "lower", "upper")
YEAR = Column(
    "year",
    "integer",
    minimum=1500,
    maximum=2300,
    aliases=["annee", "an"],
    guesses=["years", "yr", "annees", "season", "saison", "survey year", "annee du releve"],
)
CATCH = Column(
    "catch",
    "number",
    minimum=0,
    aliases=["catches", "landed", "harvest", "captures", "prises"],
    guesses=["total", "total catch", "removals", "landings", "take", "kill", "n", "number", "capture", "prelevements"],
    adds=True,
)


@dataclass(frozen=True)
class InputTable:
    """A table that the host reads and checks. No two rows may agree in all the `unique` columns.

    With `others`, every undeclared column of numbers is read like that one, and keeps its own heading. `unheaded`
    names the columns of a file that has no headings, for a format that is known to come without them.
    """

    name: str
    description: str
    columns: Sequence[Column]
    _: KW_ONLY
    required: bool = True
    unique: Sequence[str] = ()
    others: Column | None = None
    unheaded: Sequence[str] = ()


def estimate_of(table: InputTable) -> Estimate | None:
    return next((column for column in table.columns if isinstance(column, Estimate)), None)


def holds_names(column: Column) -> bool:
    """Whether a column's text names something, so that its spelling matters."""
    return column.kind == "text" and column.name not in ("comments", "notes")


def is_numeric(column: Column) -> bool:
    return column.kind in ("integer", "number")


@dataclass(frozen=True)
class InputFile:
    """A file that the model reads for itself, from `Context.files`.

    A folder arrives as a zip archive. So does a file that has `companions`: others of its name with those
    suffixes, as a shapefile has.
    """

    name: str
    description: str
    _: KW_ONLY
    required: bool = True
    companions: Sequence[str] = ()


@dataclass(frozen=True)
class Source:
    """An input's bytes, read once, so that what is fitted is what is hashed and stored."""

    name: str
    content: bytes
    suffix: str = ".csv"

    @classmethod
    def read(cls, path: str | Path, limit: int = FILE) -> Source:
        """Read a file, or raise InputError. One of more than `limit` bytes is refused unread."""
        try:
            with Path(path).expanduser().open("rb") as stream:
                check_size(str(path), os.fstat(stream.fileno()).st_size, limit)
                return cls(readable_name(path), read_within(stream, str(path), limit), Path(path).suffix)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def text(self) -> str:
        """Decode UTF-8, UTF-16 or Windows-1252, and make every line end in a newline alone."""
        content = self.content
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):
            encodings = ["utf-16"]
        elif content[:200].count(0) > len(content[:200]) // 8:
            encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
        else:
            encodings = ["utf-8-sig", "cp1252"]
        for encoding in encodings:
            try:
                text = content.decode(encoding)
            except UnicodeDecodeError:
                continue
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        raise InputError(f"{self.name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")

    def members(self) -> list[Source]:
        """Return the files of a zip archive, or else this file alone."""
        if self.suffix.lower() != ".zip":
            return [self]
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                entries = [
                    e for e in archive.infolist() if not e.is_dir() and not Path(e.filename).name.startswith(".")
                ]
                check_archive(self.name, archive, UNPACKED)
                entries.sort(key=lambda entry: entry.filename)
                return [Source(f"{self.name}/{e.filename}", archive.read(e), Path(e.filename).suffix) for e in entries]
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise InputError(f"{self.name} cannot be read as a zip archive ({error}).") from None

    def locate(self, row: int | None = None, column: str = "") -> str:
        """Name a place in the file, for an error message."""
        parts = [self.name, f"row {row}" if row is not None else "", f"column '{column}'" if column else ""]
        return ", ".join(part for part in parts if part)
