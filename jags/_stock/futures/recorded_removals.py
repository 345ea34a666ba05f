"""The animals that a model's data say were killed in each year."""

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array
from marmam.jags._language import Element, ModelError
from marmam.jags._stock.fitted.fitted_model import FittedModel
from marmam.jags._stock.futures.shares import recorded_values
from marmam.jags._stock.futures.take import Take


def recorded_removals(model: FittedModel, take: Take | None) -> Array | None:
    """Return the median animals killed each year, or None if there are none or they cannot be told in animals."""
    outline = model.outline
    nodes = outline.nodes
    if take is None and (outline.removals or not nodes.other_removals or nodes.unit != 1):
        return None
    unit = 1 if take is None else take.unit
    years = range(1, outline.years + 1)
    try:
        parts = [recorded_values(model, Element(name, (1,)), years)[0] for name in outline.other_data]
        if take is not None:
            parts += _taken(model, take)
        return np.asarray(unit * np.sum(parts, axis=0) + other_kills(model))
    except ModelError:
        return None


def is_filled_in(model: FittedModel, removals: Array | None) -> NDArray[np.bool_]:
    """Mark the years whose `removals` are the model's own estimate, since the data behind them are blank."""
    outline = model.outline
    is_marked = np.zeros(outline.years, bool)
    if removals is None:
        return is_marked
    behind = outline.behind(outline.removed, short_of=outline.states)
    for name in {*outline.removed, *behind} & set(outline.data) & set(outline.axes.of_variable) - outline.states:
        for row, values in enumerate(outline.rows(name)[: outline.years]):
            is_marked[row] |= np.isnan(values).all()
    return is_marked & ~np.isnan(removals)


def other_kills(model: FittedModel) -> Array:
    """Return the median animals, by year, of the other removals that the model works out for itself."""
    outline = model.outline
    total = np.zeros(outline.years)
    for expression in outline.other_kills:
        total += outline.nodes.unit * np.median(model.by_year(expression, blanks=True), axis=0)
    return total


def _taken(model: FittedModel, take: Take) -> list[Array]:
    """Return each cell's catches by year, with any that the model adds to them. Those not on record are NaN."""
    outline = model.outline
    graph = model.later_years
    years = range(1, outline.years + 1)
    if outline.hunted is not None and len(graph.cells) > 1:
        raise ModelError("Several rates a year do not say how many animals each acts on.")
    parts = []
    for cell, killed, counts in zip(graph.cells, take.killed, take.counts, strict=True):
        if not counts:
            continue
        last = min(graph.last_known[cell.name], outline.years)
        values = recorded_values(model, cell, range(1, last + 1))
        if outline.hunted is not None:
            share = -np.expm1(-values) if take.hunt.is_instantaneous else values
            values = share * model.by_year(outline.hunted, blanks=True)[:, :last]
        by_year = np.full(len(years), np.nan)
        by_year[:last] = killed * np.median(values, axis=0)
        parts.append(by_year)
    return parts
