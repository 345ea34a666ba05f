"""A model's nodes, each with its parents and a function that works it out for all draws at once.

Nodes are made only when they are asked for. So the years can run on, although the likelihood's data do not.
"""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._language import distributions
from marmam.jags._language.arrays import elements, gather, shaped, whole
from marmam.jags._language.domains import checked
from marmam.jags._language.functions import function_named, size_of
from marmam.jags._language.loops import Counters, Loops, NotFixedError, Turns, random_variables
from marmam.jags._language.syntax import Call, Expression, ModelError, Number, Relation, Variable


class Element(NamedTuple):
    """One number of a variable. Its subscripts count from 1, and a scalar has the one subscript 1."""

    name: str
    places: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.name}[{','.join(map(str, self.places))}]"

    def moved(self, axis: int, place: int) -> "Element":
        return Element(self.name, (*self.places[:axis], place, *self.places[axis + 1 :]))


type Values = MutableMapping[Element, Array]
type Noise = Callable[[Element, int], Array]  # an element's own standard normal numbers, as (so many, draw)


class Term(NamedTuple):
    """An expression in one turn of its loops. `work` needs the values of its `parents`."""

    parents: Sequence[Element]
    work: Callable[[Values], Array]


class Definition(NamedTuple):
    """One turn of a statement, and the elements that it defines."""

    relation: Relation
    counters: Counters
    elements: Sequence[Element]


@dataclass(frozen=True, eq=False)
class Node:
    """A node of the model, which may hold several elements.

    `work` gives the values of all its `elements`. A node that stands in for the model's own has no `relation`.
    """

    elements: Sequence[Element]
    parents: Sequence[Element]
    work: Callable[[Values, Noise], Array]
    relation: Relation | None = None

    @property
    def is_stochastic(self) -> bool:
        return self.relation is not None and self.relation.is_stochastic


class Parameters(NamedTuple):
    """The parameters and the bounds of a stochastic node."""

    terms: Sequence[Term]
    lower: Term | None
    upper: Term | None

    @property
    def parents(self) -> list[Element]:
        return _parents_of([*self.terms, *filter(None, (self.lower, self.upper))])

    def values(self, values: Values) -> tuple[list[Array], distributions.Bounds]:
        lower = None if self.lower is None else self.lower.work(values)
        upper = None if self.upper is None else self.upper.work(values)
        return [term.work(values) for term in self.terms], (lower, upper)


class Graph:
    """The nodes of a model with its data. A subclass may add nodes, and stand others in for the model's own.

    A function is NaN where JAGS would stop if it drew the model forward. With `as_in_a_fit`, it has the value that JAGS
    gives it while sampling, when arguments are not checked.
    """

    def __init__(self, loops: Loops, data: Mapping[str, Array], *, as_in_a_fit: bool = False) -> None:
        self.as_in_a_fit = as_in_a_fit
        self.loops = loops
        self.program = loops.program
        self.data = {name: np.atleast_1d(value) for name, value in data.items()}
        self._random = random_variables(self.program, data)
        self._definitions: dict[str, dict[Element, Definition]] = {}
        self._nodes: dict[Element, Node] = {}

    def datum(self, element: Element) -> float | None:
        array = self.data.get(element.name)
        if array is None or not is_inside(element, array.shape):
            return None
        value = float(array[tuple(place - 1 for place in element.places)])
        return None if np.isnan(value) else value

    def definitions(self, name: str) -> dict[Element, Definition]:
        """Return each element that the model defines of a variable."""
        if name not in self._definitions:
            found: dict[Element, Definition] = {}
            for relation in self.program.definitions.get(name, ()):
                found |= self.defined_by(relation, partial(self.loops.turns, relation))
            self._definitions[name] = found
        return self._definitions[name]

    def defined_by(self, relation: Relation, turns: Callable[[], Turns]) -> dict[Element, Definition]:
        found: dict[Element, Definition] = {}
        try:
            for counters in turns().each():
                index = self.loops.subscripts(relation.target, counters)
                definition = Definition(relation, counters, _elements_at(relation.target.name, index))
                found |= dict.fromkeys(definition.elements, definition)
        except NotFixedError as error:
            raise self.program.fault(relation.line, f"marmam cannot follow this statement, since {error}.") from None
        return found

    def node(self, element: Element, line: int = 0) -> Node:
        """Return an element's node. `line` is that of the statement that needs it, for a message."""
        if element not in self._nodes:
            node = self.new_node(element, line)
            self._nodes |= dict.fromkeys(node.elements, node)
        return self._nodes[element]

    def new_node(self, element: Element, line: int) -> Node:
        definition = self.definitions(element.name).get(element)
        if definition is None:
            raise self.program.fault(line, f"{element} is needed, but is neither in the data nor defined.")
        return self.node_from(definition)

    def node_from(self, definition: Definition) -> Node:
        relation = definition.relation
        if not relation.is_stochastic:
            term = self.term(relation.value, definition.counters, relation.line)
            return Node(definition.elements, term.parents, lambda values, noise: term.work(values), relation)
        parameters = self.parameters(definition)

        def work(values: Values, noise: Noise) -> Array:
            if not distributions.is_known(relation.distribution):
                problem = f"marmam cannot draw from {relation.distribution}. Use a distribution of JAGS' module bugs."
                raise self.program.fault(relation.line, problem)
            normals = partial(noise, definition.elements[0])
            return distributions.draw(relation.distribution, *parameters.values(values), normals)

        return Node(definition.elements, parameters.parents, work, relation)

    def parameters(self, definition: Definition) -> Parameters:
        relation = definition.relation
        assert isinstance(relation.value, Call)
        term = partial(self.term, counters=definition.counters, line=relation.line)
        lower, upper = (None if bound is None else term(bound) for bound in relation.bounds)
        return Parameters([term(argument) for argument in relation.value.arguments], lower, upper)

    def term(self, expression: Expression, counters: Counters, line: int = 0) -> Term:
        if isinstance(expression, Number):
            return _fixed(np.array([expression.value]))
        if isinstance(expression, Call):
            return self._call(expression, counters, line)
        if expression.name in counters:
            return _fixed(counters[expression.name])
        return self._reference(expression, counters, line)

    def _call(self, call: Call, counters: Counters, line: int) -> Term:
        measured = call.arguments[0]
        if call.function in ("length", "dim") and isinstance(measured, Variable):
            index = self._subscripts(measured, counters, line)
            return _fixed(size_of(call.function, [len(elements(one.work({}))) for one in index]))
        arguments = [self.term(argument, counters, line) for argument in call.arguments]
        function = function_named(call.function)

        def work(values: Values) -> Array:
            if function is None:
                problem = f"marmam does not know the function {call.function}. Use those of JAGS' module bugs."
                raise self.program.fault(line, problem)
            given = [argument.work(values) for argument in arguments]
            try:
                value = np.asarray(function(*given))
                return value if self.as_in_a_fit else checked(call.function, given, value)
            except (TypeError, ValueError) as error:
                raise self.program.fault(line, f"{call.function} cannot take these arguments: {error}") from None

        parents = _parents_of(arguments)
        if parents:
            return Term(parents, work)
        with np.errstate(all="ignore"):
            return _fixed(work({}))

    def _subscripts(self, variable: Variable, counters: Counters, line: int) -> list[Term]:
        try:
            terms = []
            for axis, subscript in enumerate(self.loops.index_of(variable)):
                if subscript is None:
                    terms.append(_fixed(self.loops.whole_axis(variable.name, axis)))
                else:
                    terms.append(self._settled(self.term(subscript, counters, line), line))
        except NotFixedError as error:
            raise self.program.fault(line, f"marmam cannot follow this statement, since {error}.") from None
        return terms

    def _settled(self, term: Term, line: int) -> Term:
        """Work out at once a subscript that comes from the data by way of other nodes."""
        if not term.parents or any(parent.name in self._random for parent in term.parents):
            return term
        nodes = self.in_order(term.parents, line)
        if any(node.relation is None or node.is_stochastic for node in nodes):
            return term
        values: Values = {}
        work_out(nodes, values, no_noise)
        return _fixed(term.work(values))

    def _reference(self, variable: Variable, counters: Counters, line: int) -> Term:
        index = self._subscripts(variable, counters, line)
        if not any(one.parents for one in index):
            return self._block(variable.name, [one.work({}) for one in index])
        # A subscript is random, so any element along its axis may be needed.
        reach = [
            self.loops.whole_axis(variable.name, axis) if one.parents else one.work({})
            for axis, one in enumerate(index)
        ]
        block = self._block(variable.name, reach)
        sizes = [len(elements(one)) for one in reach]

        def work(values: Values) -> Array:
            array = elements(block.work(values))
            array = array.reshape(*sizes, array.shape[-1], order="F")
            places = []
            is_valid = np.ones(1, bool)
            for one, size in zip(index, sizes, strict=True):
                place = np.rint(one.work(values)) if one.parents else np.arange(1.0, size + 1)[:, None]
                inside = (place >= 1) & (place <= size)
                is_valid = is_valid & elements(inside).all(axis=0)
                places.append(np.where(inside, place, 1))
            return np.where(is_valid, gather(array, places), np.nan)

        return Term(_parents_of([block, *index]), work)

    def _block(self, name: str, index: Sequence[Array]) -> Term:
        wanted = _elements_at(name, index)
        data = [self.datum(element) for element in wanted]
        sizes = [len(elements(one)) for one in index]
        parents = [element for element, datum in zip(wanted, data, strict=True) if datum is None]
        if not parents:
            return _fixed(shaped(np.array(data, dtype=float)[:, None], sizes))
        if len(wanted) == 1:
            return Term(parents, lambda values: values[wanted[0]])

        def work(values: Values) -> Array:
            flat = np.empty((len(wanted), max(len(values[parent]) for parent in parents)))
            for row, (element, datum) in enumerate(zip(wanted, data, strict=True)):
                flat[row] = values[element] if datum is None else datum
            return shaped(flat, sizes)

        return Term(parents, work)

    def in_order(
        self, wanted: Iterable[Element], line: int = 0, is_given: Callable[[Element], bool] = lambda element: False
    ) -> list[Node]:
        """Return the nodes that some elements need, each after its parents. Those that are given need none."""
        ordered: dict[Node, None] = {}
        open_nodes: set[Node] = set()
        waiting = [(self.node(element, line), False) for element in wanted if not is_given(element)][::-1]
        while waiting:
            node, has_its_parents = waiting.pop()
            if has_its_parents:
                open_nodes.remove(node)
                ordered[node] = None
            elif node not in ordered:
                own_line = node.relation.line if node.relation else line
                if node in open_nodes:
                    raise self.program.fault(own_line, f"{node.elements[0]} is worked out from itself.")
                open_nodes.add(node)
                waiting.append((node, True))
                waiting += [(self.node(one, own_line), False) for one in node.parents if not is_given(one)]
        return list(ordered)


def work_out(nodes: Sequence[Node], values: Values, noise: Noise, keep: Collection[Element] | None = None) -> None:
    """Add the nodes' values, in order. With `keep`, any other value is let go once the last node has used it."""
    last_user = {}
    if keep is not None:
        last_user = {parent: node for node in nodes for parent in node.parents if parent not in keep}
    with np.errstate(all="ignore"):
        for node in nodes:
            values.update(zip(node.elements, _rows(node, values, noise), strict=True))
            for parent in node.parents:
                if last_user.get(parent) is node:
                    del values[parent]


def _rows(node: Node, values: Values, noise: Noise) -> Array:
    line = node.relation.line if node.relation else 0
    try:
        rows = elements(node.work(values, noise))
    except (TypeError, ValueError) as error:
        raise ModelError(f"marmam cannot work out {node.elements[0]}, on line {line}: {error}") from None
    if len(rows) != len(node.elements):
        raise ModelError(f"On line {line}, {len(rows)} values are given to {len(node.elements)} elements.")
    return rows


def no_noise(element: Element, count: int) -> Array:
    raise ModelError(f"{element} is random, and the fit kept no draws of it.")


def is_inside(element: Element, shape: Sequence[int]) -> bool:
    if len(element.places) != len(shape):
        return False
    return all(1 <= place <= size for place, size in zip(element.places, shape, strict=True))


def _elements_at(name: str, index: Sequence[Array]) -> list[Element]:
    """Return the elements that some subscripts cover, with the first subscript changing fastest."""
    places = [whole(np.where(np.isfinite(one), one, 0)).ravel().tolist() for one in reversed(index)]
    return [Element(name, backwards[::-1]) for backwards in itertools.product(*places)]


def _fixed(value: Array) -> Term:
    return Term((), lambda values: value)


def _parents_of(terms: Iterable[Term]) -> list[Element]:
    return list(dict.fromkeys(parent for term in terms for parent in term.parents))
