"""Tables whose values take the place of those in a model's data file."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from marmam.core._inputs.declarations import InputFile, InputTable

_NAME = re.compile(r"[a-z][a-z0-9_]{0,79}")  # it becomes the name of a file


@dataclass(frozen=True, kw_only=True)
class OverridingTable(InputTable):
    """A table that is laid over a data file. A model that has one takes further tables, which it names from its data.

    Attributes:
        overrides: The name of the data file among the model's inputs.
        further_description: The description of each further table.
        filled_in: Takes a fit's context, and returns all these tables as the fit has them, by name. It runs no chains.
        lacking: Takes a fit's context and some headings, and returns the data among them that the fit does not have.
        data_of: Takes a fit's context, and returns all its data by name, and the names of those that these tables hold.
    """

    overrides: str
    further_description: str
    filled_in: Callable[[Any], Mapping[str, pd.DataFrame]]
    lacking: Callable[[Any, Collection[str]], list[str]]
    data_of: Callable[[Any], tuple[Mapping[str, Any], set[str]]]


@dataclass(frozen=True, kw_only=True)
class FurtherTable(InputTable):
    """A table under a name that the model has not declared. The model checks that name."""


def overriding_table(inputs: Sequence[InputTable | InputFile]) -> OverridingTable | None:
    return next((item for item in inputs if isinstance(item, OverridingTable)), None)


def with_further_tables(
    inputs: Sequence[InputTable | InputFile], given: Collection[str]
) -> list[InputTable | InputFile]:
    """Return a model's inputs, and a table for each other name that is `given`, if the model takes such tables."""
    first = overriding_table(inputs)
    if first is None:
        return list(inputs)
    declared = {item.name for item in inputs}
    further = FurtherTable("", first.further_description, first.columns, required=False, others=first.others)
    names = [name for name in given if name not in declared and _NAME.fullmatch(name)]
    return [*inputs, *(replace(further, name=name) for name in names)]
