"""A JAGS file with its data and its draws, and how its random statements hang together."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from marmam.core import Array, DataTree
from marmam.jags._language import (
    Element,
    Graph,
    Integers,
    Loops,
    ModelError,
    NotFixedError,
    Program,
    Values,
    no_noise,
    reached,
    work_out,
)
from marmam.jags._stock.described.statements import SparseGraph, Statement, evenly_spaced
from marmam.jags._stock.fitted.fitted_model import fitted_loops, parents_of
from marmam.jags._stock.fitted.stored_nodes import from_groups, left_out_for_size

# All that a model which marmam misreads may raise. None of it is a reason to lose a fit that JAGS has finished.
CANNOT_READ = (ModelError, NotFixedError, ArithmeticError, LookupError, MemoryError, TypeError, ValueError)
_TURNS_TRIED = 12


class FittedFile:
    """A model that JAGS has fitted.

    Attributes:
        given: The data that it was given.
        monitored: The variables of its posterior. Its `draws` have those of other random nodes too.
        too_large: The random variables whose draws the fit had no room to keep.
        random: The statements that give a node a distribution, in the file's order.
        unread: The variables of such statements, where marmam cannot follow their loops.
    """

    def __init__(self, program: Program, given: Mapping[str, Array], fitted: DataTree) -> None:
        stored = from_groups(fitted)
        self.program = program
        self.given = given
        self.draws = stored.draws
        self.monitored = set(map(str, fitted["posterior"].data_vars))
        self.last_values = stored.last_values
        self.too_large = left_out_for_size(fitted)
        data = {**given, **stored.made_data}
        if not stored.last_values.arrays:
            data |= _from_the_data_block(program, data)
        self.graph = SparseGraph(fitted_loops(program, data, stored), data)
        self.random: list[Statement] = []
        self.unread: list[str] = []
        for name in program.stochastic:
            try:
                self.random += [one for one in self.graph.statements(name) if one.relation.is_stochastic]
            except CANNOT_READ:
                self.unread.append(name)
        self.random.sort(key=lambda statement: statement.relation.span)
        self._parents: dict[Statement, set[Statement] | None] = {}

    @cached_property
    def observed(self) -> dict[str, list[Statement]]:
        """The statements that have data, by their variable."""
        found: dict[str, list[Statement]] = {}
        for statement in self.random:
            if statement.observed.size:
                found.setdefault(statement.name, []).append(statement)
        return found

    def behind(self, statements: Iterable[Statement]) -> set[str]:
        """Return the variables that some statements depend on, going no further back than data."""

        def parents_of_variable(name: str) -> list[str]:
            is_all_data = name in self.observed and not any(one.unobserved.size for one in self.observed[name])
            relations = () if is_all_data else self.program.definitions.get(name, ())
            return [one.name for relation in relations for one in relation.references]

        return reached([one.name for own in statements for one in own.relation.references], parents_of_variable)

    def nearest_random(self, statement: Statement, turns: Integers) -> list[Element]:
        """Return the random elements that some turns of a statement rest on, with only formulas between."""
        wanted = [parent for turn in turns for parent in self.graph.parameters(statement.definition(turn)).parents]
        formulas = self.graph.in_order(wanted, statement.relation.line, self.graph.is_drawn)
        return [one for one in dict.fromkeys([*wanted, *parents_of(formulas)]) if self.graph.is_drawn(one)]

    def parents(self, statement: Statement) -> set[Statement] | None:
        """Return the random statements that one rests on directly, in a sample of its turns. None is for not known."""
        if statement not in self._parents:
            turns = [evenly_spaced(part, _TURNS_TRIED) for part in (statement.observed, statement.unobserved)]
            try:
                found = map(self.graph.statement_of, self.nearest_random(statement, np.concatenate(turns)))
                self._parents[statement] = {one for one in found if one is not None}
            except CANNOT_READ:
                self._parents[statement] = None
        return self._parents[statement]

    def is_fixed(self, statement: Statement) -> bool:
        """Say whether the parameters of a statement's distribution are the same in every draw."""
        return self.parents(statement) == set()

    def ancestors(self, statement: Statement) -> set[Statement]:
        return reached(self.parents(statement) or (), lambda one: self.parents(one) or ())

    @cached_property
    def states(self) -> set[Statement]:
        """The statements whose nodes follow from their own past, and all that rest on those."""
        ancestors = {statement: self.ancestors(statement) for statement in self.random}
        circular = {statement for statement, own in ancestors.items() if statement in own}
        return {statement for statement, own in ancestors.items() if own & circular}

    @cached_property
    def known_states(self) -> set[str]:
        """The latent variables that are given where other data reveal them, as that an animal seen later was alive."""
        names = set()
        for name, statements in self.observed.items():
            others = [one for other, own in self.observed.items() if other != name for one in own]
            is_of_classes = all(one.relation.distribution in ("dbern", "dcat") for one in statements)
            if is_of_classes and any(one.unobserved.size for one in statements) and name in self.behind(others):
                is_always_one = all((one.data[one.observed] == 1).all() for one in statements)
                if is_always_one or any(one in self.ancestors(one) for one in statements):
                    names.add(name)
        return names

    def name_of(self, element: Element) -> str:
        """Return an element's name as the run's summary has it, where a lone number has no subscript."""
        if set(self.graph.loops.shape(element.name)) == {1}:
            return element.name
        return str(element)


def _from_the_data_block(program: Program, data: Mapping[str, Array]) -> dict[str, Array]:
    """Work out the formulas of a data block, for a fit that was made in R and has only its draws."""
    block = replace(program, relations=[one for one in program.relations if one.in_data_block])
    made: dict[str, Array] = {}
    for name in block.definitions:
        known = {**data, **made}
        try:
            graph = Graph(Loops(block, known), known, as_in_a_fit=True)
            made[name] = _whole_array(graph, name, list(graph.definitions(name)))
        except CANNOT_READ:  # such as a random number, which only R's JAGS had
            continue
    return made


def _whole_array(graph: Graph, name: str, elements: Sequence[Element]) -> Array:
    values: Values = {}
    lacking = [element for element in elements if graph.datum(element) is None]
    work_out(graph.in_order(lacking), values, no_noise)
    array = graph.data[name].copy() if name in graph.data else np.full(graph.loops.shape(name), np.nan)
    for element in lacking:
        array[tuple(place - 1 for place in element.places)] = values[element].item()
    return array
