"""A model's statements with all their turns as arrays, so that a few nodes of a large model can be had quickly."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from marmam.core import Array
from marmam.jags._language import Definition, Element, Graph, Integers, Loops, Mask, Node, Relation, Turns


def evenly_spaced(values: Integers, most: int) -> Integers:
    """Return up to so many of some values, from the first to the last."""
    if len(values) <= most:
        return values
    places = np.rint(np.linspace(0, len(values) - 1, most)).astype(int)
    return np.asarray(values[places])


class Statement:
    """A relation with its turns. `first` and `last` are the subscripts that it defines in each, as (turn, axis)."""

    def __init__(self, relation: Relation, graph: Graph) -> None:
        self.relation = relation
        self.name = relation.target.name
        self._graph = graph
        self._turns = graph.loops.turns(relation)
        self.first, self.last = graph.loops.boxes(relation.target, self._turns)
        self.sizes = (self.last - self.first + 1).prod(axis=1)

    def definition(self, turn: int) -> Definition:
        defined = self._graph.defined_by(self.relation, lambda: Turns(self._turns.only(turn), 1))
        return next(iter(defined.values()))

    @cached_property
    def data(self) -> Array:
        """The datum of each turn's first element, or NaN."""
        found = np.full(self._turns.size, np.nan)
        values = self._graph.data.get(self.name)
        if values is not None and values.ndim == self.first.shape[1]:
            is_inside: Mask = (self.first <= values.shape).all(axis=1)
            found[is_inside] = values[tuple(self.first[is_inside].T - 1)]
        return found

    @cached_property
    def observed(self) -> Integers:
        """The turns that have a datum."""
        return np.flatnonzero(~np.isnan(self.data))

    @cached_property
    def unobserved(self) -> Integers:
        return np.flatnonzero(np.isnan(self.data) & (self.sizes > 0))

    @cached_property
    def is_of_single_numbers(self) -> bool:
        return bool((self.sizes == 1).all())

    def turn_of(self, element: Element) -> int | None:
        """Return the turn that defines an element, if one does."""
        if len(element.places) != self.first.shape[1]:
            return None
        is_around = ((self.first <= element.places) & (self.last >= element.places)).all(axis=1)
        for turn in np.flatnonzero(is_around).tolist():
            if element in self.definition(turn).elements:
                return int(turn)
        return None


class _Variable:
    """Finds the statement and the turn that define each element of one variable."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        self.statements = statements
        self._of_arrays = [one for one in statements if not one.is_of_single_numbers]
        self._known: dict[tuple[int, ...], tuple[Statement, int]] = {}
        for statement in statements:
            if statement.is_of_single_numbers:
                for turn, places in enumerate(statement.first.tolist()):
                    self._known[tuple(places)] = (statement, turn)

    def find(self, element: Element) -> tuple[Statement, int] | None:
        if element.places not in self._known:
            for statement in self._of_arrays:
                turn = statement.turn_of(element)
                if turn is not None:
                    self._known[element.places] = (statement, turn)
        return self._known.get(element.places)


class SparseGraph(Graph):
    """A graph that finds a node without making a definition for every element of its variable."""

    def __init__(self, loops: Loops, data: Mapping[str, Array]) -> None:
        super().__init__(loops, data, as_in_a_fit=True)
        self._variables: dict[str, _Variable] = {}
        self._with_a_distribution = {one.target.name for one in self.program.relations if one.is_stochastic}

    def _variable(self, name: str) -> _Variable:
        if name not in self._variables:
            self._variables[name] = _Variable([Statement(one, self) for one in self.program.definitions.get(name, ())])
        return self._variables[name]

    def statements(self, name: str) -> Sequence[Statement]:
        return self._variable(name).statements

    def statement_of(self, element: Element) -> Statement | None:
        found = self._variable(element.name).find(element)
        return None if found is None else found[0]

    def is_drawn(self, element: Element) -> bool:
        """Say whether the model gives an element a distribution."""
        if element.name not in self._with_a_distribution:
            return False
        statement = self.statement_of(element)
        return statement is not None and statement.relation.is_stochastic

    def new_node(self, element: Element, line: int) -> Node:
        found = self._variable(element.name).find(element)
        if found is None:
            raise self.program.fault(line, f"{element} is needed, but is neither in the data nor defined.")
        statement, turn = found
        return self.node_from(statement.definition(turn))
