"""R's objects in one neutral form, whether they come from a dump, a binary file or a live R."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True)
class RValue:
    """A flat vector, a list, or None for NULL and for anything that is not data, such as a function.

    A missing number is NaN. Text is an array of objects, with None for NA.
    """

    data: NDArray[Any] | list[RValue] | None
    attributes: Mapping[str, RValue] = field(default_factory=dict)

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.data, np.ndarray) and self.data.dtype.kind in "bif"

    @property
    def elements(self) -> list[RValue]:
        return self.data if isinstance(self.data, list) else []

    @property
    def members(self) -> dict[str, RValue]:
        """A list's elements that have names."""
        return {name: value for name, value in zip(self.texts("names"), self.elements, strict=False) if name}

    def texts(self, attribute: str) -> list[str]:
        return self.attributes[attribute].strings() if attribute in self.attributes else []

    def strings(self) -> list[str]:
        return [str(text or "") for text in self.data] if isinstance(self.data, np.ndarray) else []

    def array(self) -> NDArray[Any]:
        """Return the vector in its own shape. R fills arrays column by column."""
        flat = np.asarray(self.data)
        if "dim" not in self.attributes:
            return flat
        return flat.reshape([int(size) for size in self.attributes["dim"].array()], order="F")

    def with_attributes(self, **attributes: object) -> RValue:
        return RValue(self.data, {**self.attributes, **{name: from_python(v) for name, v in attributes.items()}})


def named_list(members: Mapping[str, RValue]) -> RValue:
    return RValue(list(members.values())).with_attributes(names=np.array(list(members), dtype=object))


def from_python(value: object) -> RValue:
    """Convert numbers, text, arrays, mappings, DataFrames and lists of those."""
    if isinstance(value, RValue):
        return value
    if value is None:
        return RValue(None)
    if isinstance(value, pd.DataFrame):
        columns = named_list({str(name): from_python(column) for name, column in value.items()})
        return columns.with_attributes(**{"class": "data.frame", "row.names": np.arange(1, len(value) + 1)})
    if isinstance(value, Mapping):
        return named_list({str(name): from_python(entry) for name, entry in value.items()})
    if isinstance(value, list | tuple):
        if any(isinstance(entry, Mapping | RValue | pd.DataFrame) for entry in value):
            return RValue([from_python(entry) for entry in value])
        try:
            value = np.array(value)
        except ValueError:  # rows of different lengths
            return RValue([from_python(entry) for entry in value])
    if isinstance(value, pd.Series) and isinstance(value.dtype, pd.CategoricalDtype):
        return _factor(value)
    return _from_array(value)


def _factor(values: pd.Series) -> RValue:
    codes = values.cat.codes + 1
    if values.hasnans:
        codes = np.where(values.isna(), np.nan, codes)
    levels = [str(level) for level in values.cat.categories]
    return from_python(codes).with_attributes(levels=levels, **{"class": "factor"})


def _from_array(value: Any) -> RValue:
    array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
    flat = array.ravel(order="F")
    if flat.dtype.kind == "M":
        days = (flat - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
        return RValue(days).with_attributes(**{"class": "Date"})
    if flat.dtype.kind in "iu":
        flat = flat.astype(np.int64 if np.abs(flat).max(initial=0) < 2**31 else float)
    elif flat.dtype.kind not in "bf":
        missing = pd.isna(flat)
        if all(isinstance(entry, int | float | np.number | np.bool_) for entry in flat[~missing]):
            flat = np.where(missing, np.nan, flat).astype(float)
        else:
            flat = np.array([None if gone else str(entry) for entry, gone in zip(flat, missing, strict=True)], object)
    return RValue(flat).with_attributes(dim=array.shape) if array.ndim > 1 else RValue(flat)


def to_python(value: RValue) -> Any:
    """Convert a data frame to a DataFrame, a list to a dict or a list, and a vector to an array or one value."""
    if "data.frame" in value.texts("class"):
        frame = pd.DataFrame({name: _column(column) for name, column in value.members.items()})
        labels = value.attributes.get("row.names")
        return frame.set_axis(labels.strings()) if labels and not labels.is_numeric else frame
    if isinstance(value.data, list):
        if value.data and len(value.members) == len(value.data):
            return {name: to_python(member) for name, member in value.members.items()}
        return [to_python(element) for element in value.data]
    if value.data is None:
        return None
    array = _column(value)
    return array.item() if array.shape == (1,) else array


def _column(value: RValue) -> NDArray[Any]:
    if "factor" in value.texts("class"):
        labels = np.array([None, *value.texts("levels")], dtype=object)
        return np.asarray(labels[np.nan_to_num(value.array()).astype(int)])
    if "Date" in value.texts("class"):
        return np.asarray(pd.to_datetime(value.array(), unit="D"), dtype="datetime64[D]")
    return value.array()
