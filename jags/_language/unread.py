"""Data that a model never reads, such as a survey that was added without raising the count of years."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from marmam.core import Array
from marmam.jags._language.arrays import Integers, Mask
from marmam.jags._language.loops import Loops, NotFixedError, random_variables
from marmam.jags._language.syntax import Call, Program, Relation, Variable, walk


def unread_data(program: Program, data: Mapping[str, Array], at_start: Mapping[str, Array]) -> list[str]:
    """Return the parts of the data that the model leaves out, as `y[11]`. `at_start` holds all of JAGS' nodes.

    Much goes unread by design: the half of an m-array that cannot be filled, or the last catch in a model where each
    acts on the next year. So only observations in a vector are named wherever they are. Any other part must be at the
    end of its array, and an input's must lie beyond what the loops count to.
    """
    random = random_variables(program, data)
    fixed = {name: value for name, value in at_start.items() if name not in random}
    loops = Loops(program, fixed | dict(data), {name: value.shape for name, value in at_start.items()})
    counts = _counts(loops, data)
    parts = []
    for name, array in data.items():
        is_observed = name in program.stochastic
        if array.size == 1:
            continue
        unread = ~_elements_read(loops, name) & ~np.isnan(array)
        if is_observed and array.ndim == 1:
            parts += [f"{name}[{span}]" for span in _spans(np.flatnonzero(unread) + 1)]
            continue
        for axis, size in enumerate(array.shape):
            tail = _unread_tail(unread, np.isnan(array), axis)
            if tail and (is_observed or size not in counts):
                index = [""] * array.ndim
                index[axis] = tail
                parts.append(f"{name}[{','.join(index)}]")
                break
    return parts


def _counts(loops: Loops, data: Mapping[str, Array]) -> set[float]:
    """Return the numbers at which loops end, and the data that those come from."""
    counts = set()
    for relation in loops.program.relations:
        counts |= {data[one.name].item() for one in relation.limits if one.name in data and data[one.name].size == 1}
        with suppress(NotFixedError):
            counts |= {float(values.max()) for values in loops.turns(relation).counters.values() if values.size}
    return counts


def _uses(relation: Relation, name: str) -> Iterator[Variable]:
    """Yield a statement's references to a variable. Taking its length reads none of it."""
    expressions = [relation.target, *relation.inputs, *(loop.over for loop in relation.loops)]
    parts = [part for expression in expressions for part in walk(expression)]
    sizes = [part for part in parts if isinstance(part, Call) and part.function in ("length", "dim")]
    measured = {id(size.arguments[0]) for size in sizes}
    for part in parts:
        if isinstance(part, Variable) and part.name == name and id(part) not in measured:
            yield part


def _elements_read(loops: Loops, name: str) -> Mask:
    """Mark the elements of a datum that the model reads.

    Where a subscript is random, or cannot be followed, every element counts as read.
    """
    is_read = np.zeros(loops.shape(name), dtype=bool)
    for relation in loops.program.relations:
        for reference in _uses(relation, name):
            try:
                first, last = loops.boxes(reference, loops.turns(relation))
            except NotFixedError:
                return np.ones_like(is_read)
            is_switched_off = not len(first)  # a loop with no turns is how a model leaves a term out on purpose
            if is_switched_off or first.shape[1] != is_read.ndim or (last > is_read.shape).any():
                return np.ones_like(is_read)
            is_single = (first == last).all(axis=1)
            is_read[tuple(first[is_single].T - 1)] = True
            for starts, ends in zip(first[~is_single] - 1, last[~is_single], strict=True):
                is_read[tuple(map(slice, starts, ends))] = True
    return is_read


def _unread_tail(unread: Mask, missing: Mask, axis: int) -> str:
    """Return the span of the last slices along an axis that hold data and are never read, or ''."""
    others = tuple(other for other in range(unread.ndim) if other != axis)
    slices_read = np.flatnonzero((~unread & ~missing).any(axis=others))
    slices_unread = np.flatnonzero(unread.any(axis=others))
    if not slices_read.size:
        return ""
    tail = slices_unread[slices_unread > slices_read[-1]] + 1
    return _span(tail[0], tail[-1]) if tail.size else ""


def _spans(places: Integers) -> list[str]:
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return [_span(run[0], run[-1]) for run in runs if run.size]


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}:{last}"
