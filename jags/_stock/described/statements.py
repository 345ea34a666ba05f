"""A model's statements with all their turns as arrays, so that a few nodes of a large model can be had quickly."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from marmam.core import Array
from marmam.jags._language import Definition, Element, Graph, Integers, Loops, Mask, Node, Relation, Turns


def evenly_spaced(values: Integers, most: int) -> Integers:
    """Return up to so many of some values, from the first to the last."""
    if len(values) <= most:
        return values
    return values[np.rint(np.linspace(0, len(values) - 1, most)).astype(int)]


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
    def _turn_by_places(self) -> dict[tuple[int, ...], int]:
        return {tuple(places): turn for turn, places in enumerate(self.first.tolist())}

    @cached_property
    def _is_of_single_numbers(self) -> bool:
        return bool((self.sizes == 1).all())

    def turn_of(self, element: Element) -> int | None:
        """Return the turn that defines an element, if one does."""
        if len(element.places) != self.first.shape[1]:
            return None
        if self._is_of_single_numbers:
            return self._turn_by_places.get(element.places)
        is_around = ((self.first <= element.places) & (self.last >= element.places)).all(axis=1)
        for turn in np.flatnonzero(is_around).tolist():
            if element in self.definition(turn).elements:
                return int(turn)
        return None


class SparseGraph(Graph):
    """A graph that finds a node without listing every element of its variable."""

    def __init__(self, loops: Loops, data: Mapping[str, Array]) -> None:
        super().__init__(loops, data, as_in_a_fit=True)
        self._statements: dict[str, list[Statement]] = {}

    def statements(self, name: str) -> list[Statement]:
        if name not in self._statements:
            self._statements[name] = [Statement(one, self) for one in self.program.definitions.get(name, ())]
        return self._statements[name]

    def statement_of(self, element: Element) -> Statement | None:
        return next((one for one in self.statements(element.name) if one.turn_of(element) is not None), None)

    def is_drawn(self, element: Element) -> bool:
        """Say whether the model gives an element a distribution."""
        if not any(one.is_stochastic for one in self.program.definitions.get(element.name, ())):
            return False
        statement = self.statement_of(element)
        return statement is not None and statement.relation.is_stochastic

    def new_node(self, element: Element, line: int) -> Node:
        for statement in self.statements(element.name):
            turn = statement.turn_of(element)
            if turn is not None:
                return self.node_from(statement.definition(turn))
        raise self.program.fault(line, f"{element} is needed, but is neither in the data nor defined.")
