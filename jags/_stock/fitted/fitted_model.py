"""A JAGS model with the draws of its fit, which can work out any expression for the fitted years."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from marmam.core import Array
from marmam.jags._language import (
    Element,
    Expression,
    Graph,
    Loops,
    ModelError,
    Node,
    Program,
    Term,
    Values,
    no_noise,
    random_variables,
    work_out,
)
from marmam.jags._language.arrays import Integers
from marmam.jags._stock.fitted.self_check import SelfCheck
from marmam.jags._stock.fitted.stored_nodes import Draws, StoredNodes
from marmam.jags._stock.later.fitted_years import FittedYears
from marmam.jags._stock.later.later_years import LaterYears
from marmam.jags._stock.reading.outline import Outline
from marmam.jags._stock.reading.year_axes import at_year


class FittedModel:
    def __init__(self, outline: Outline, stored: StoredNodes) -> None:
        self.outline = outline
        self.draws = stored.draws
        data = {**outline.data, **stored.made_data}
        self.random_names = random_variables(outline.program, data)
        self._loops = fitted_loops(outline.program, data, stored)
        self.graph = Graph(self._loops, data, as_in_a_fit=True)
        self._self_check = SelfCheck(self.graph, stored, outline.relevant)

    @cached_property
    def fitted_years(self) -> FittedYears:
        return FittedYears(self.outline, self.graph)

    @cached_property
    def later_years(self) -> LaterYears:
        return LaterYears(self.fitted_years)

    def values_for(self, wanted: Sequence[Element]) -> Values:
        """Return some elements for every draw: JAGS' own where the fit kept them, and otherwise worked out."""
        nodes = self.graph.in_order(wanted, is_given=self.draws.has)
        values = given_values(self.draws, [*wanted, *parents_of(nodes)], slice(None))
        work_out(nodes, values, no_noise, keep=set(wanted))
        return values

    def columns(self, terms: Sequence[Term]) -> Array:
        """Return (draw, term)."""
        values = self.values_for(parents_of(terms))
        with np.errstate(all="ignore"):
            columns = [term.work(values) for term in terms]
        if any(column.ndim > 1 for column in columns):
            raise ModelError("An expression of the setting stock gives several numbers a year. Add them up with sum().")
        return np.column_stack([np.broadcast_to(column, self.draws.count) for column in columns])

    def by_year(self, expression: Expression, *, blanks: bool = False) -> Array:
        """Return (draw, year), in the model's units. With `blanks`, a year that the model does not define is NaN."""
        terms = []
        for t in range(1, self.outline.years + 1):
            term = self.graph.term(expression, at_year(t))
            if blanks and not all(one in self.graph.definitions(one.name) for one in term.parents):
                term = Term((), lambda values: np.array([np.nan]))
            terms.append(term)
        return self.columns(terms)

    def check(self, wanted: Sequence[Element]) -> None:
        """Raise a ModelError unless some elements, and all that is behind them, come out as they do in JAGS."""
        self._self_check.check(wanted)

    @property
    def why_check_is_incomplete(self) -> str:
        """What to tell the user if `check` could not run JAGS, and otherwise ''."""
        return self._self_check.why_incomplete


def fitted_loops(program: Program, data: Mapping[str, Array], stored: StoredNodes) -> Loops:
    """Return a model's loops, with JAGS' own values of the nodes that are the same in every draw."""
    random = random_variables(program, data)
    fixed = {name: values[0] for name, values in stored.last_values.arrays.items() if name not in random}
    return Loops(program, {**fixed, **data}, _shapes(program, stored))


def _shapes(program: Program, stored: StoredNodes) -> dict[str, tuple[int, ...]]:
    """Return the shapes that JAGS gave the variables.

    A fit that was made in R has only draws, which may be of a part of a variable. They are relied on where the model
    gives no subscripts to go by, as in `p ~ ddirch(alpha)`.
    """
    shapes = {}
    for name, draws in stored.draws.arrays.items():
        if any(not relation.target.index for relation in program.definitions.get(name, ())):
            shapes[name] = draws.shape[1:]
    return shapes | {name: values.shape[1:] for name, values in stored.last_values.arrays.items()}


def parents_of(users: Iterable[Node | Term]) -> list[Element]:
    return list(dict.fromkeys(parent for user in users for parent in user.parents))


def given_values(draws: Draws, wanted: Iterable[Element], rows: slice | Integers) -> Values:
    """Return those of the wanted elements that have draws."""
    values = {}
    for element in wanted:
        own = draws.of(element)
        if own is not None:
            values[element] = own[rows]
    return values
