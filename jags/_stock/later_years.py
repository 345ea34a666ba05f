"""The model's nodes past its last year: its loops run on, and the take and the user's choices stand in for data."""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from marmam.core import Array
from marmam.jags._language import (
    Definition,
    Element,
    Graph,
    Loops,
    ModelError,
    Node,
    Noise,
    Values,
    distributions,
    variables_in,
)
from marmam.jags._stock.outline import Outline
from marmam.jags._stock.year_axes import YEAR

# No JAGS name has a space.
TAKE = "the take"
OTHERS_GO_ON = Element("the other removals", (1,))  # 1, or 0 in a future whose take is every animal killed
RECENT_YEARS = 10
_FEWEST_YEARS_ADDED = 32


def at_year(t: int) -> dict[str, Array]:
    return {YEAR: np.array([float(t)])}


def take_of_step(step: int, removals: int) -> Element:
    """Return the element that holds one of the removals' part of a future step's take, in the model's units."""
    return Element(TAKE, (step, removals))


class LaterYears(Graph):
    """A fitted model's graph, with its loops run on past the last year.

    `fitted` is the model as JAGS compiled it. A count of years keeps its value, so a summary over them does too.
    """

    def __init__(self, outline: Outline, fitted: Graph, loops: Loops) -> None:
        super().__init__(loops, fitted.data)
        self._outline = outline
        self._fitted = fitted
        self._axes = outline.axes.of_variable
        self._shares = outline.nodes.removals
        self._continued = outline.nodes.continued
        self._added: dict[str, dict[Element, Definition]] = {}
        self._years_added: dict[str, int] = {}
        self._last_known = {name: self._last_of(name) for name in (*self._shares, *self._continued)}

    @cached_property
    def first_take(self) -> int:
        """The place, along the removals' years, of the first step's take."""
        return min(self._outline.years, *(self._last_known[name] for name in self._shares)) + 1

    @property
    def known_steps(self) -> int:
        """The first steps, whose removals are on record."""
        if not self._shares:
            return 0
        return max(self._last_known[name] for name in self._shares) + 1 - self.first_take

    def _last_of(self, name: str) -> int:
        """Return the last place along its years at which a variable is its own, and not the take or a stand-in."""
        if name not in self._axes:
            raise ModelError(f"{name} is not indexed by the year, so a take cannot replace it. Name a yearly catch.")
        if name in self._continued and name in self.program.definitions and name not in self.data:
            return self.last_used(name)
        last = self._outline.extent(name)
        if name not in self.program.definitions:
            others = tuple(axis for axis in range(self.data[name].ndim) if axis != self._axes[name])
            last = int(np.flatnonzero(~np.isnan(self.data[name]).all(axis=others)).max(initial=-1)) + 1
        years = self._outline.years
        # What a model assumes for a forecast of its own is no record.
        if name in self._shares and (self._outline.defined_years > years + 1 or name not in self.data):
            return min(last, years)
        return last

    def last_used(self, name: str) -> int:
        """Return the last place along its years at which a node acts on the fitted abundance."""
        places = [one.places[self._axes[name]] for one in self._used if one.name == name]
        return max(places, default=self._outline.extent(name))

    @cached_property
    def _used(self) -> list[Element]:
        wanted: list[Element] = []
        for t in range(1, self._outline.years + 1):
            wanted += self._fitted.term(self._outline.abundance, at_year(t)).parents
        return [element for node in self._fitted.in_order(wanted) for element in node.elements]

    def _is_replaced(self, element: Element) -> bool:
        last = self._last_known.get(element.name)
        return last is not None and element.places[self._axes[element.name]] > last

    def datum(self, element: Element) -> float | None:
        return None if self._is_replaced(element) else super().datum(element)

    def definitions(self, name: str) -> dict[Element, Definition]:
        return self._fitted.definitions(name)

    def new_node(self, element: Element, line: int) -> Node:
        if element.name == TAKE or element == OTHERS_GO_ON:
            return Node([element], [], lambda values, noise: values[element])
        if self._is_replaced(element):
            if element.name in self._outline.nodes.other_removals:
                return self._other_removals(element)
            if element.name in self._shares:
                return self._removals(element)
            return self._stand_in(element)
        if element in self.definitions(element.name) or element.name not in self._axes:
            return super().new_node(element, line)
        definition = self._definition_after_the_fit(element)
        if definition is None:
            raise self._why_undefined(element, line)
        return self.node_from(definition)

    def _definition_after_the_fit(self, element: Element) -> Definition | None:
        name = element.name
        place = element.places[self._axes[name]]
        if place > self._years_added.get(name, 0):
            self._years_added[name] = max(2 * (place - self._outline.years), _FEWEST_YEARS_ADDED, place)
            self._added[name] = self._run_on(name, self._years_added[name])
        return self._added.get(name, {}).get(element)

    def _run_on(self, name: str, count: int) -> dict[Element, Definition]:
        """Lengthen a variable's loops. One that would run into another's years is of an earlier period."""
        added: dict[Element, Definition] = {}
        for relation in self.program.definitions.get(name, ()):
            loop = self._outline.axes.loop_of(relation)
            if loop is None or loop.end is None or not variables_in(loop.end):
                continue
            later = self.defined_by(relation, partial(self.loops.turns_beyond, relation, loop, count))
            if later.keys().isdisjoint(self.definitions(name)):
                added |= later
        return added

    def _why_undefined(self, element: Element, line: int) -> ModelError:
        name = element.name
        relations = self.program.definitions.get(name, [])
        loops = [loop for loop in map(self._outline.axes.loop_of, relations) if loop is not None]
        choices = f"--set stock.future.{name}=recent, or =last, or =NUMBER"
        if not relations:
            problem = (
                f"the future needs {element}, which the data do not give. Say how {name} goes on: {choices}. recent "
                f"draws one of the last {RECENT_YEARS} years."
            )
            if not self._shares:
                problem += f" If {name} is the catch, give --set stock.removals={name}"
            return self.program.fault(line, problem)
        for loop in reversed(loops):
            if loop.end is not None and not variables_in(loop.end):
                problem = (
                    f"the loop that defines {name} ends at a number, so it cannot run on into the future. End it at a "
                    f"datum that counts the years, as in for ({loop.counter} in 2:n), and add n to the data."
                )
                return self.program.fault(loop.line, problem)
        problem = (
            f"the future needs {element}, but no loop runs on from the last year of {name}. Define {name} in a loop "
            f"that ends with the years, or say how it goes on: {choices}."
        )
        return self.program.fault(relations[-1].line, problem)

    def _removals(self, element: Element) -> Node:
        """Return the node of a future catch.

        An array's part of a take is shared among its cells as its recent catches were.
        """
        name = element.name
        axis = self._axes[name]
        take = take_of_step(element.places[axis] - self.first_take, list(self._shares).index(name))
        share = self._recent_share(element) if len(element.places) > 1 else 1.0
        return Node([element], [take], lambda values, noise: share * values[take])

    def _recent_share(self, element: Element) -> float:
        name = element.name
        axis = self._axes[name]
        last = self._last_known[name]
        recent = np.zeros(1)
        if name in self.data:
            recent = np.nansum(
                self.data[name].take(range(max(last - RECENT_YEARS, 0), last), axis), axis, keepdims=True
            )
        if not recent.sum() > 0:
            raise ModelError(
                f"{name} has several values a year, and no recent data that show how a take is shared among them. "
                "Give the model one yearly catch, and share it out there."
            )
        return float(recent[tuple(place - 1 for place in element.moved(axis, 1).places)] / recent.sum())

    def _other_removals(self, element: Element) -> Node:
        own = self._stand_in(element)
        return Node([element], [OTHERS_GO_ON], lambda values, noise: values[OTHERS_GO_ON] * own.work(values, noise))

    def usual_value(self, name: str) -> float:
        """Return the mean of a yearly datum's stand-in."""
        how = self._continued[name]
        if not isinstance(how, str):
            return how
        return float(self.data[name][np.array(self._places_drawn(name, how)) - 1].mean())

    def _places_drawn(self, name: str, how: str) -> list[int]:
        if how == "last":
            return [self._last_known[name]]
        if how == "recent":
            return self._recent_places
        first_year = self._outline.nodes.first_year
        assert first_year is not None  # it is settled before the fit
        first, last = (int(year) - first_year + 1 for year in how.split("-"))
        places = list(range(first, last + 1))
        if not 1 <= first <= last <= self._last_known[name] or not all(self._has_year(name, one) for one in places):
            raise ModelError(f"stock.future.{name} is {how}, but {name} does not have a value in each of those years.")
        return places

    def _stand_in(self, element: Element) -> Node:
        name = element.name
        how = self._continued[name]
        if not isinstance(how, str):
            return Node([element], [], lambda values, noise: np.array([how]))
        axis = self._axes[name]
        sources = [element.moved(axis, place) for place in self._places_drawn(name, how)]
        data = [self.datum(source) for source in sources]
        shared_choice = Element(f"the {how} year", (element.places[axis],))

        def work(values: Values, noise: Noise) -> Array:
            known = [
                values[one] if datum is None else np.array([datum]) for one, datum in zip(sources, data, strict=True)
            ]
            if len(known) == 1:
                return known[0]
            chosen = distributions.draw("dcat", [np.ones((len(known), 1))], (None, None), partial(noise, shared_choice))
            return np.asarray(np.choose(chosen.astype(int) - 1, known))

        return Node([element], [one for one, datum in zip(sources, data, strict=True) if datum is None], work)

    @cached_property
    def _recent_places(self) -> list[int]:
        """The last ten years that all the data which go on as `recent` have."""
        names = [name for name, how in self._continued.items() if how == "recent"]
        last = min(self._outline.years, *(self._last_known[name] for name in names))
        places = [place for place in range(1, last + 1) if all(self._has_year(name, place) for name in names)]
        if not places:
            raise ModelError(f"{' and '.join(names)} have no year in common, so recent has none to draw.")
        return places[-RECENT_YEARS:]

    def _has_year(self, name: str, place: int) -> bool:
        axis = self._axes[name]
        if name in self.program.definitions:
            return any(element.places[axis] == place for element in self.definitions(name))
        return not np.isnan(self.data[name].take(place - 1, axis)).all()

    def assumptions(self) -> Mapping[str, float | str]:
        """Return how each stand-in that the future has needed goes on, other than removals."""
        needed = self._outline.of_abundance - set(self._outline.nodes.other_removals)
        return {name: how for name, how in self._continued.items() if name in needed}
