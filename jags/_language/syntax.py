"""A JAGS model as data: its statements, the loops around them, and their expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from marmam.core import InputError

type Expression = Number | Variable | Call
type Span = tuple[int, int]  # where something starts and ends in the model's text


class ModelError(InputError):
    """marmam cannot read or work out a part of a JAGS model."""


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Variable:
    """A name with any subscripts. An empty subscript, as in `N[, t]`, is None."""

    name: str
    index: tuple[Expression | None, ...] = ()


@dataclass(frozen=True)
class Call:
    """A function, a distribution, or an operator such as `+` or `:`."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class Loop:
    counter: str
    over: Expression
    line: int

    @property
    def end(self) -> Expression | None:
        """The `n` of `1:n`. A loop over a vector has none."""
        ends = range_ends(self.over)
        return ends.last if ends else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Relation:
    """One statement. A link function on its left has been moved to its right, as its inverse.

    `written` has the file's own text of each of its `inputs`.
    """

    target: Variable
    value: Expression
    is_stochastic: bool = False
    bounds: tuple[Expression | None, Expression | None] = (None, None)
    loops: tuple[Loop, ...] = ()
    in_data_block: bool = False
    line: int = 0
    span: Span = (0, 0)
    target_span: Span = (0, 0)
    written: tuple[str, ...] = ()
    written_target: str = ""

    @property
    def distribution(self) -> str:
        return self.value.function if self.is_stochastic and isinstance(self.value, Call) else ""

    @property
    def inputs(self) -> list[Expression]:
        """The expression on the right, or else the distribution's parameters and then any bounds."""
        if self.is_stochastic and isinstance(self.value, Call):
            return [*self.value.arguments, *filter(None, self.bounds)]
        return [self.value]

    @cached_property
    def references(self) -> list[Variable]:
        """The variables that it uses, in its subscripts too. Loops' counters are left out."""
        counters = {loop.counter for loop in self.loops}
        expressions = [*self.inputs, *filter(None, self.target.index)]
        return [one for expression in expressions for one in variables_in(expression) if one.name not in counters]

    @cached_property
    def limits(self) -> list[Variable]:
        """The variables in the limits of its loops."""
        counters = {loop.counter for loop in self.loops}
        return [one for loop in self.loops for one in variables_in(loop.over) if one.name not in counters]


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """A whole model file. `declared` has the sizes that a `var` statement gives."""

    name: str
    relations: Sequence[Relation]
    declared: Mapping[str, tuple[Expression, ...]] = field(default_factory=dict)
    data_block: Span | None = None

    @cached_property
    def definitions(self) -> dict[str, list[Relation]]:
        """Each variable's statements. Those of the data block count only if the model block has none."""
        in_model: dict[str, list[Relation]] = {}
        in_data: dict[str, list[Relation]] = {}
        for relation in self.relations:
            block = in_data if relation.in_data_block else in_model
            block.setdefault(relation.target.name, []).append(relation)
        return in_data | in_model

    @cached_property
    def variables(self) -> list[str]:
        """Every name that it defines or uses, in order."""
        names = []
        for relation in self.relations:
            names += [one.name for one in (*relation.limits, relation.target, *relation.references)]
        for sizes in self.declared.values():
            names += [one.name for size in sizes for one in variables_in(size)]
        return list(dict.fromkeys(names))

    @cached_property
    def stochastic(self) -> list[str]:
        """The variables to which the model block gives a distribution."""
        in_model = [one for one in self.relations if not one.in_data_block]
        return list(dict.fromkeys(one.target.name for one in in_model if one.is_stochastic))

    def ancestors(self, names: Iterable[str]) -> set[str]:
        """Return these names, and those of all that they are worked out from."""
        return reached(names, self._parents_of)

    def _parents_of(self, name: str) -> list[str]:
        relations = self.definitions.get(name, ())
        return [one.name for relation in relations for one in (*relation.references, *relation.limits)]

    def fault(self, line: int, problem: str) -> ModelError:
        """Return an error to raise. A `line` of 0 is that of an expression from outside the file."""
        return ModelError(f"{self.name}, line {line}: {problem}" if line else f"{self.name}: {problem}")


def reached[T](start: Iterable[T], following: Callable[[T], Iterable[T]]) -> set[T]:
    """Return some names or statements, and all that follow from them."""
    found = set(start)
    waiting = list(found)
    while waiting:
        new = set(following(waiting.pop())) - found
        found |= new
        waiting += new
    return found


def parts_of(expression: Expression) -> list[Expression]:
    if isinstance(expression, Call):
        return list(expression.arguments)
    if isinstance(expression, Variable):
        return [one for one in expression.index if one is not None]
    return []


def walk(expression: Expression) -> Iterator[Expression]:
    """Yield an expression and all that are within it, from left to right."""
    waiting = [expression]
    while waiting:
        one = waiting.pop()
        yield one
        waiting += reversed(parts_of(one))


def variables_in(expression: Expression) -> list[Variable]:
    return [one for one in walk(expression) if isinstance(one, Variable)]


class RangeEnds(NamedTuple):
    first: Expression
    last: Expression


def range_ends(expression: Expression | None) -> RangeEnds | None:
    """Return the two ends of `a:b`, or None for anything else."""
    if isinstance(expression, Call) and expression.function == ":":
        first, last = expression.arguments
        return RangeEnds(first, last)
    return None
