"""A batch file: a base assessment, and what to vary."""

import datetime as dt
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, StrictInt, ValidationError

from marmam.core._basics import InputError, Options, raise_faults, read_toml, suggest
from marmam.core._contract import find_plugin
from marmam.core._inputs import Source
from marmam.core._runs import FORMAT_VERSION

_LAST_TO_PEEL_YEARS = 3

type Value = dt.date | float | str


class RowFilter(Options):
    """The rows to keep, by one column. The ends are included."""

    start: Value | None = Field(None, alias="from")
    to: Value | None = None
    without: list[Value] = Field([], alias="not")


class Variant(Options):
    model: str | None = None
    example: str | None = None
    seed: StrictInt | None = None
    settings: dict[str, Any] = {}
    data: dict[str, str] = {}
    without: list[str] = []
    subset: dict[str, dict[str, RowFilter | list[Value]]] = {}


class Retrospective(Options):
    peels: int = Field(5, ge=1, le=100)
    by: Literal["survey", "year", "date"] | None = None
    tables: list[str] | None = None

    @property
    def may_keep_surveys(self) -> bool:
        """Whether it names its tables, and so may mean to leave the later surveys in."""
        return bool(self.tables) and self.by != "survey"


class Hindcast(Options):
    peels: int = Field(5, ge=1, le=100)


class Study(Options):
    replicates: int = Field(ge=2, le=100_000)
    parameters: dict[str, float] = {}
    parameters_from: str | None = None


class BatchFile(Options):
    format: int = FORMAT_VERSION
    title: str = ""
    assessment: str | None = None
    model: str | None = None
    example: str | None = None
    seed: StrictInt | None = None
    data: dict[str, str] = {}
    settings: dict[str, Any] = {}
    compare: list[str] | None = None
    pool: dict[str, str] = {}
    figures: bool = False
    project: dict[str, Any] | None = None
    variants: dict[str, Variant] = {}
    grid: dict[str, list[Any]] = {}
    retrospective: Retrospective | None = None
    hindcast: Hindcast | None = None
    simulation: Study | None = None

    @property
    def peels_as_released(self) -> bool:
        """Whether a retrospective with no `by` peels every year that has any data, as the earlier formats did."""
        return self.format <= _LAST_TO_PEEL_YEARS


_SECTIONS: dict[str, type[Options]] = {
    "variants": Variant,
    "retrospective": Retrospective,
    "hindcast": Hindcast,
    "simulation": Study,
}


def locate(file: str | Path) -> Path:
    """Return a batch file's path. `plugin:name` stands for one that a plugin bundles."""
    plugin, colon, name = str(file).partition(":")
    has_a_drive = bool(re.match(r"[A-Za-z]:[\\/]", str(file)))
    if not colon or has_a_drive or Path(file).expanduser().exists():
        return Path(file).expanduser()
    bundled = {path.stem: path for model in find_plugin(plugin).models for path in model.batches}
    if name not in bundled:
        raise InputError(f"The plugin '{plugin}' has no batch named '{name}'. {suggest(name, bundled)}")
    return bundled[name]


def read_batch_file(source: Source) -> BatchFile:
    stored = read_toml(source.name, source.text())
    if isinstance(stored.get("format"), int) and stored["format"] > FORMAT_VERSION:
        raise InputError(f"{source.name} is in a format newer than this marmam. Upgrade marmam.")
    try:
        batch_file = BatchFile.model_validate(stored)
    except ValidationError as error:
        faults = {}
        for detail in error.errors():
            place = [str(part) for part in detail["loc"]]
            if "subset" in place[2:3]:
                place = place[:5]
                problem = "give a list of values to keep, or a table with 'from', 'to' or 'not'."
            elif detail["type"] == "extra_forbidden":
                known = _SECTIONS[place[0]] if len(place) > 1 else BatchFile
                problem = f"unknown key. {suggest(place[-1], known.model_fields)}"
            else:
                problem = f"{detail['msg']}."
            faults[".".join(place)] = problem
        raise_faults([f"{source.name}: {place}: {problem}" for place, problem in faults.items()])
        raise
    if (batch_file.model is None) == (batch_file.assessment is None):
        raise InputError(f'{source.name} needs one base: model = "plugin:model", or assessment = "assessment.toml".')
    raise_faults([f"{source.name}: grid.{key} has no values." for key, values in batch_file.grid.items() if not values])
    return batch_file
