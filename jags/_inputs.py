"""Matching data, initial values and monitors to a model's variables, as rjags does."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from marmam.core import Array, Context, InputError, suggest
from marmam.jags._chains import Values
from marmam.jags._errors import ModelText
from marmam.jags._statements import without_comments

_MONITOR = re.compile(r"([A-Za-z][\w.]*)(?:\[((?:\d+(?::\d+)?)?(?:,(?:\d+(?::\d+)?)?)*)\])?")


def check_language(model: ModelText) -> None:
    code = without_comments(model.code)
    if re.match(r"\s*(\S+\s*(<-|=)\s*)?function\s*\(", code):
        raise InputError(
            f"{model.name} holds an R function, not a JAGS model. R2jags turns one into the other, so run the whole "
            "script with: marmam import SCRIPT.R"
        )
    if re.search(r"(?<![\w.])(library|require|source|sink|jags|jags\.model)\s*\(", code):
        raise InputError(f"{model.name} is an R script, not a JAGS model. Run it with: marmam import {model.name}")


def used_values(context: Context[Any], values: Values, variables: Sequence[str], where: str) -> Values:
    """Leave out, with rjags' warning, what the model does not name."""
    known = [*variables, ".RNG.name", ".RNG.seed", ".RNG.state"]
    for name in values:
        if name not in known:
            alike = [other for other in variables if other.lower() == name.lower() and other not in values]
            hint = f' The model has "{alike[0]}", which is another name to JAGS.' if alike else ""
            context.warn(f'Unused variable "{name}" in {where}.{hint}')
    return {name: value for name, value in values.items() if name in known}


def parse_monitors(context: Context[Any], monitor: Sequence[str], variables: Sequence[str]) -> dict[str, list[str]]:
    """Return each variable's subscripts, such as `2:5,1`, or '' for the whole of it."""
    wanted: dict[str, list[str]] = {}
    unknown = []
    for text in monitor:
        match = _MONITOR.fullmatch("".join(text.split()))
        if not match:
            raise InputError(f"Cannot monitor '{text}'. Give a name, or a part of an array such as x[2:5,1].")
        if match[1] in ("chain", "draw"):
            raise InputError(f"Cannot monitor '{match[1]}', as ArviZ keeps that name for itself. Rename the node.")
        if match[1] in [*variables, "deviance"]:
            wanted.setdefault(match[1], []).append(match[2] or "")
        else:
            unknown.append(f"'{match[1]}' cannot be monitored: it is not in the model. {suggest(match[1], variables)}")
    if unknown and not set(wanted) - {"deviance"}:
        raise InputError("\n".join(unknown))
    for message in unknown:
        context.warn(message)
    return wanted


def check_subscripts(wanted: Mapping[str, Sequence[str]], shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Refuse a subscript that is out of range before the chains run, rather than after."""
    for name, subscripts in wanted.items():
        for subscript in subscripts:
            _slices(name, subscript, shapes.get(name, (1,)))


def keep_monitored(draws: Mapping[str, Array], wanted: Mapping[str, Sequence[str]]) -> dict[str, Array]:
    """Blank the elements of arrays that were not asked for. pyjags can monitor only whole ones."""
    kept = {}
    for name, values in draws.items():
        chosen = np.zeros(values.shape[2:], dtype=bool)
        for subscript in wanted[name]:
            chosen[_slices(name, subscript, chosen.shape)] = True
        kept[name] = values if chosen.all() else np.where(chosen, values, np.nan)
    return kept


def _slices(name: str, subscript: str, shape: tuple[int, ...]) -> tuple[slice, ...]:
    if not subscript:
        return ()
    out_of_range = InputError(f"Cannot monitor {name}[{subscript}]: {name} has size {' by '.join(map(str, shape))}.")
    parts = subscript.split(",")
    if len(parts) != len(shape):
        raise out_of_range
    slices = []
    for part, size in zip(parts, shape, strict=True):
        ends = [int(end) for end in part.split(":")] if part else [1, size]
        if not 1 <= ends[0] <= ends[-1] <= size:
            raise out_of_range
        slices.append(slice(ends[0] - 1, ends[-1]))
    return tuple(slices)
