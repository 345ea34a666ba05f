"""Running a fitted JAGS model forward, a year at a time, for all replicates at once."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._language import Element, ModelError, Node, Term, Values, work_out
from marmam.jags._language.arrays import Integers, Mask
from marmam.jags._stock.fitted_model import FittedModel, given_values, parents_of
from marmam.jags._stock.later_years import OTHERS_GO_ON, TAKE, at_year, take_of_step

_MOST_NUMBERS_KEPT = 40_000_000  # beyond this, an element's random numbers are drawn again each time


class RandomNumbers:
    """Each element's own standard normal numbers. They depend on nothing else, so every take meets the same ones."""

    def __init__(self, rng: np.random.Generator, replicates: int) -> None:
        self._seed = int(rng.integers(2**63))
        self._replicates = replicates
        self._kept: dict[Element, Array] = {}
        self._room = _MOST_NUMBERS_KEPT

    def fresh(self, element: Element, count: int) -> Array:
        rng = np.random.default_rng([self._seed, zlib.crc32(element.name.encode()), *element.places])
        return rng.standard_normal((count, self._replicates))

    def kept(self, element: Element, count: int) -> Array:
        if element in self._kept:
            return self._kept[element]
        numbers = self.fresh(element, count)
        if numbers.size <= self._room:
            self._room -= numbers.size
            self._kept[element] = numbers
        return numbers


class Year(NamedTuple):
    """One step's work: the nodes that depend on a take, and then the abundance that comes of them."""

    nodes: Sequence[Node]
    abundance: Term
    finished: Sequence[Element]  # those that no later year needs


@dataclass(frozen=True)
class Schedule:
    """The order in which a future is worked out. The `shared` nodes are the same under every take."""

    from_the_fit: Sequence[Element]
    shared: Sequence[Node]
    years: Sequence[Year]


def schedule_of(model: FittedModel, steps: int) -> Schedule:
    graph = model.later_years
    first = model.outline.years + 1
    terms = [graph.term(model.outline.abundance, at_year(first + step)) for step in range(steps)]

    # A fit's draw holds unless it rests on something that the future replaces, as in a model's own forecast.
    replaced: set[Element] = set()
    hunted: set[Element] = set()
    for node in graph.in_order(parents_of(terms)):
        if node.relation is None or not replaced.isdisjoint(node.parents):
            replaced.update(node.elements)
        if node.elements[0].name == TAKE or not hunted.isdisjoint(node.parents):
            hunted.update(node.elements)

    def is_from_the_fit(element: Element) -> bool:
        return element not in replaced and model.draws.has(element)

    shared: list[Node] = []
    by_step = []
    done: set[Element] = set()
    for step, term in enumerate(terms):
        nodes = graph.in_order(term.parents, is_given=lambda element: element in done or is_from_the_fit(element))
        _refuse_later_takes(nodes, step)
        done.update(element for node in nodes for element in node.elements)
        shared += [node for node in nodes if node.elements[0] not in hunted and node.elements[0] != OTHERS_GO_ON]
        by_step.append([node for node in nodes if node.elements[0] in hunted and node.elements[0].name != TAKE])

    last_step = {element: step for step, nodes in enumerate(by_step) for node in nodes for element in node.elements}
    for step, (nodes, term) in enumerate(zip(by_step, terms, strict=True)):
        last_step |= {parent: step for parent in parents_of([*nodes, term]) if parent in hunted}
    years = []
    for step, (nodes, term) in enumerate(zip(by_step, terms, strict=True)):
        years.append(Year(nodes, term, [element for element, last in last_step.items() if last == step]))
    users: list[Node | Term] = [*shared, *(node for nodes in by_step for node in nodes), *terms]
    return Schedule([one for one in parents_of(users) if is_from_the_fit(one)], shared, years)


def _refuse_later_takes(nodes: Sequence[Node], step: int) -> None:
    for node in nodes:
        element = node.elements[0]
        if element.name == TAKE and element.places[0] > step:
            raise ModelError(
                "A year's abundance depends on the removals of a later year, so the stock cannot be moved forward a "
                "year at a time. Check that stock.abundance and stock.removals count their years alike."
            )


@dataclass
class State:
    """The values that depend on the takes so far, and which futures have died out."""

    is_extinct: Mask
    abundance: Array
    values: dict[Element, Array] = field(default_factory=dict)


class Replicates:
    """Futures that each follow one of the fit's `draws`. Abundance and takes are in the model's units."""

    def __init__(
        self,
        model: FittedModel,
        schedule: Schedule,
        draws: Integers,
        rng: np.random.Generator,
        *,
        hunt: Mapping[str, object] | None = None,
        all_removals: bool = False,
    ) -> None:
        self._schedule = schedule
        self._shares = model.outline.nodes.shares_of(hunt or {})
        self._size = len(draws)
        self._random = RandomNumbers(rng, self._size)
        self._shared = given_values(model.draws, schedule.from_the_fit, draws)
        self._shared[OTHERS_GO_ON] = np.array([0.0 if all_removals else 1.0])
        needed = {parent for year in schedule.years for parent in parents_of([*year.nodes, year.abundance])}
        work_out(schedule.shared, self._shared, self._random.fresh, keep=needed)

    def start(self, abundance: Array) -> State:
        return State(np.zeros(self._size, dtype=bool), abundance)

    def move(self, state: State, take: Array, step: int) -> State:
        """Return the state after one step's take.

        A future whose abundance goes negative or undefined is extinct from then on.
        """
        year = self._schedule.years[step]
        own = dict(state.values)
        for number, share in enumerate(self._shares.values()):
            own[take_of_step(step, number)] = share * take
        values: Values = {**self._shared, **own}
        work_out(year.nodes, values, self._random.kept)
        with np.errstate(all="ignore"):
            abundance = year.abundance.work(values)
        is_extinct = state.is_extinct | ~(np.isfinite(abundance) & (abundance > 0))
        own |= {element: values[element] for node in year.nodes for element in node.elements}
        for element in year.finished:
            del own[element]
        return State(is_extinct, np.where(is_extinct, 0, abundance), own)

    def path(self, abundance: Array, takes: Sequence[Array | float]) -> Array:
        """Return (step, replicate) of abundance under a take for each step."""
        state = self.start(abundance)
        path = []
        for step, take in enumerate(takes):
            state = self.move(state, np.broadcast_to(take, self._size), step)
            path.append(state.abundance)
        return np.array(path)
