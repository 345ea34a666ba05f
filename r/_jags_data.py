"""Data and initial values for JAGS: from R dump files, `.rds`, `.RData` or JSON, and back to a dump."""

import json
import re
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

import numpy as np

from marmam.core import Array, InputError, Source, suggest
from marmam.core._basics import check_nesting
from marmam.core._inputs import is_binary
from marmam.r._binary import read_binary
from marmam.r._dump import parse_dump
from marmam.r._values import RValue, from_python

type Warn = Callable[[str], None]

_WHOLE_FILE = "*"


def read_data(source: Source, warn: Warn, name: str | None = None, *, needed: Container[str] = ()) -> dict[str, Array]:
    """Return a file's numeric arrays, with NaN for NA. `name` picks one list out of a file of several objects.

    Anything else is left out with a warning, or refused if it is `needed`.
    """
    return _arrays(_choose(source, name, "data_object"), source.name, warn, needed)


def read_inits(source: Source, warn: Warn, name: str | None = None) -> dict[str, Array] | list[dict[str, Array]]:
    """Like `read_data`, but a list of lists gives one set for each chain."""
    value = _choose(source, name, "inits_object")
    if value.elements and all(_is_plain_list(element) for element in value.elements):
        return [_arrays(element, source.name, warn) for element in value.elements]
    return _arrays(value, source.name, warn)


def dump_values(values: Mapping[str, Any] | Sequence[Mapping[str, Any]], name: str) -> Source:
    """Write values, or a set of them for each chain, as text that R's `dget` and the readers here take."""
    sets = [values] if isinstance(values, Mapping) else values
    if not isinstance(sets, Sequence) or not all(isinstance(one, Mapping) for one in sets):
        raise InputError(f"{name} must be a dict of names and values.")
    lists = ["list(\n" + ",\n".join(_entry(key, one[key], name) for key in one) + "\n)" for one in sets]
    return Source(
        name, (lists[0] if isinstance(values, Mapping) else f"list({', '.join(lists)})").encode() + b"\n", ".R"
    )


def _entry(key: str, value: Any, name: str) -> str:
    if not re.fullmatch(r"[A-Za-z.][\w.]*", str(key)):
        raise InputError(f"{name}: '{key}' cannot be a name in JAGS.")
    if isinstance(value, str):
        return f"  `{key}` = {json.dumps(value)}"
    array = _numbers(from_python(value))
    if array is None:
        raise InputError(f"{name}: '{key}' is not a number or a rectangular array of numbers.")
    cells = ", ".join(map(repr, array.ravel(order="F").tolist())).replace("nan", "NA").replace("inf", "Inf")
    vector = f"c({cells})" if array.size else "numeric(0)"
    return f"  `{key}` = " + (f"structure({vector}, dim = c{array.shape})" if array.ndim > 1 else vector)


def _read(source: Source) -> tuple[RValue, bool]:
    if is_binary(source):
        return read_binary(source)
    if source.suffix.lower() == ".json" or source.text().lstrip().startswith(("{", "[")):
        try:
            check_nesting(source.name, stored := json.loads(source.text(), object_pairs_hook=_json_object))
            return from_python(stored), False
        except (ValueError, OverflowError, RecursionError) as error:
            raise InputError(f"{source.name} is not valid JSON: {error}.") from None
    return parse_dump(source)


def _json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"'{repeated[0]}' is given twice")
    # R's jsonlite writes a missing number as "NA".
    return {name: _missing_as_nan(value) for name, value in pairs}


def _missing_as_nan(value: Any) -> Any:
    if isinstance(value, list):
        return [_missing_as_nan(entry) for entry in value]
    return np.nan if value is None or value == "NA" else value


def _is_plain_list(value: RValue) -> bool:
    return isinstance(value.data, list) and not value.texts("class")


def _choose(source: Source, name: str | None, setting: str) -> RValue:
    value, several = _read(source)
    objects = value.members
    if name == _WHOLE_FILE or (name is None and not several):
        return value
    if name is not None:
        if name not in objects:
            raise InputError(f"{source.name} has no object named '{name}'. {suggest(name, objects)}")
        return objects[name]
    if len(objects) == 1 and isinstance(value.elements[0].data, list):
        return value.elements[0]
    # A list's y and the workspace's own y may well differ.
    if lists := [key for key, member in objects.items() if _is_plain_list(member)]:
        raise InputError(
            f"{source.name} holds lists ({', '.join(lists)}) among other objects. Name the one to use, as in "
            f"--set {setting}={lists[0]}, or use the file's own variables with --set '{setting}={_WHOLE_FILE}'."
        )
    return value


def _arrays(value: RValue, file: str, warn: Warn, needed: Container[str] = ()) -> dict[str, Array]:
    if not isinstance(value.data, list) or len(value.members) != len(value.data):
        raise InputError(f"{file} must hold a list in which each value has a name of its own, such as list(n = 3).")
    arrays = {}
    for name, member in value.members.items():
        array = _numbers(member)
        if name.startswith(".RNG"):
            warn(f"{file}: {name} is not used. As in R2jags, each chain's seed comes from the run's.")
        elif array is None and name in needed:
            raise InputError(
                f"{file}: the model uses '{name}', but it is not a number or a rectangular array of numbers."
            )
        elif array is None:
            warn(f"{file}: '{name}' was left out, as it is not a number or a rectangular array of numbers.")
        else:
            arrays[name] = array
    return arrays


def _numbers(value: RValue) -> Array | None:
    """As in rjags, a factor gives its codes, and a data frame of numbers a matrix."""
    if value.is_numeric:
        return value.array().astype(float)
    if "data.frame" in value.texts("class") and value.elements and all(c.is_numeric for c in value.elements):
        return np.column_stack([column.array() for column in value.elements]).astype(float)
    return None
