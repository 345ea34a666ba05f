"""A node's observations with the parameters of their distributions, in some of the fit's draws.

Small data are taken whole. Of large data, whole rows are taken at random until there are enough.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from marmam.core import Array
from marmam.jags._language import Definition, Element, ModelError, Node, Values, distributions, no_noise, work_out
from marmam.jags._language.graph import Parameters
from marmam.jags._stock.described.fitted_file import FittedFile
from marmam.jags._stock.described.statements import SparseGraph, Statement, evenly_spaced
from marmam.jags._stock.fitted.fitted_model import given_values, parents_of
from marmam.jags._stock.fitted.statement_check import differs

MOST_OBSERVATIONS = 3000
_FEWEST_OBSERVATIONS = 200
_MOST_LINKS = 40_000  # between nodes and their parents, which is what takes the time
_MOST_NUMBERS = 3_000_000
_FEWEST_DRAWS = 300
_MOST_DRAWS = 2000
_OBSERVATIONS_CHECKED = 5


class NotKeptError(Exception):
    """The fit has no draws of some variables. The message lists them."""


class Sample:
    """Some or all of the observations that the `statements` of one variable make.

    Attributes:
        afresh: The latent variables behind them that were too large to keep, and are drawn again from the model.
        share: The share of the observations that were taken.
    """

    def __init__(self, file: FittedFile, statements: Sequence[Statement], rng: np.random.Generator) -> None:
        self._file = file
        self._rng = rng
        program = file.program
        behind = file.behind(statements) - {statements[0].name}
        self.afresh = [name for name in file.too_large if name in behind]
        self._redrawn = {name for name in behind if not program.ancestors([name]).isdisjoint(self.afresh)}
        self._graph = _without_data_of(file, self.afresh) if self.afresh else file.graph
        self._taken: list[tuple[Definition, Parameters]] = []
        self._nodes: list[Node] = []
        self._lacks_draws = False
        self._take_rows(statements)
        self.share = len(self._taken) / sum(one.observed.size for one in statements)
        numbers = sum(max(len(definition.elements), len(own.parents)) for definition, own in self._taken)
        count = int(np.clip(_MOST_NUMBERS // numbers, _FEWEST_DRAWS, _MOST_DRAWS))
        self._draws = evenly_spaced(np.arange(file.draws.count), count)

    def _is_kept(self, element: Element) -> bool:
        return element.name not in self._redrawn and self._file.draws.has(element)

    def _needs_draws(self, node: Node) -> bool:
        return node.is_stochastic and node.elements[0].name not in self._redrawn

    def _take_rows(self, statements: Sequence[Statement]) -> None:
        starts = np.concatenate([one.first[one.observed] for one in statements])
        axis = int(np.argmax([np.unique(column).size for column in starts.T]))
        rows = [one.first[one.observed, axis] for one in statements]
        reached: set[Element] = set()
        links = 0
        observations = 0
        for row in self._rng.permutation(np.unique(starts[:, axis])):
            for statement, own_rows in zip(statements, rows, strict=True):
                for turn in statement.observed[own_rows == row]:
                    definition = statement.definition(turn)
                    parameters = self._graph.parameters(definition)
                    parents = parameters.parents
                    nodes = self._graph.in_order(parents, is_given=lambda one: one in reached or self._is_kept(one))
                    reached.update(element for node in nodes for element in node.elements)
                    self._nodes += nodes
                    self._lacks_draws |= any(map(self._needs_draws, nodes))
                    self._taken.append((definition, parameters))
                    links += len(parents) + sum(len(node.parents) for node in nodes)
                    observations += len(definition.elements)
            has_enough = observations >= _FEWEST_OBSERVATIONS or self._lacks_draws
            is_slow = links > _MOST_LINKS and has_enough and len(starts) > 2 * observations
            if is_slow or observations >= MOST_OBSERVATIONS:
                break
        self._taken.sort(key=lambda taken: taken[0].elements[0])

    def normals(self, count: int) -> Array:
        return self._rng.standard_normal((count, len(self._draws)))

    def with_parameters(self) -> Iterator[tuple[Definition, list[Array], distributions.Bounds]]:
        """Yield each observed turn, with the values of its distribution's parameters and bounds."""
        wanted = [parent for _, parameters in self._taken for parent in parameters.parents]
        if self._lacks_draws:
            raise NotKeptError(", ".join(self._to_monitor(wanted)))
        for at in evenly_spaced(np.arange(len(self._taken)), _OBSERVATIONS_CHECKED):
            _check_against_jags(self._file, self._taken[at][0])
        kept = filter(self._is_kept, dict.fromkeys([*wanted, *parents_of(self._nodes)]))
        values: Values = given_values(self._file.draws, kept, self._draws)
        work_out(self._nodes, values, lambda element, count: self.normals(count), keep=set(wanted))
        for definition, parameters in self._taken:
            yield definition, *parameters.values(values)

    def _to_monitor(self, wanted: Sequence[Element]) -> list[str]:
        """Return the nearest random variables that have no draws. With those, their own parents are not needed."""

        def is_an_end(element: Element) -> bool:
            return self._is_kept(element) or (self._graph.is_drawn(element) and element.name not in self._redrawn)

        between = self._graph.in_order(wanted, is_given=is_an_end)
        ends = filter(is_an_end, dict.fromkeys([*wanted, *parents_of(between)]))
        return sorted({element.name for element in ends if not self._is_kept(element)})


def _without_data_of(file: FittedFile, names: Sequence[str]) -> SparseGraph:
    """Return the graph without the known states among some variables, since those were read off the observations."""
    data = dict(file.graph.data)
    for name in file.known_states.intersection(names):
        data[name] = data[name].copy()
        for statement in file.observed[name]:
            data[name][tuple(statement.first[statement.observed].T - 1)] = np.nan
    return SparseGraph(file.graph.loops, data)


def _check_against_jags(file: FittedFile, definition: Definition) -> None:
    """Raise a ModelError unless the formulas behind an observation give JAGS' own values where the chains stopped."""
    last = file.last_values

    def is_given(element: Element) -> bool:
        return file.draws.has(element) or file.graph.is_drawn(element)

    for node in file.graph.in_order(file.graph.parameters(definition).parents, is_given=is_given):
        if all(map(last.has, (*node.parents, *node.elements))):
            ours = given_values(last, node.parents, slice(None))
            with suppress(ModelError):  # it is refused when it is needed
                work_out([node], ours, no_noise)
            for element, theirs in given_values(last, node.elements, slice(None)).items():
                if element in ours and differs(np.broadcast_to(ours[element], theirs.shape), theirs).all():
                    raise ModelError(
                        f"marmam does not work out {element} as JAGS does. Add {element.name} to the nodes to monitor."
                    )
