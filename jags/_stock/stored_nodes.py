"""What a fit keeps, beside its posterior, so that the model can be worked out again from its draws."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from marmam.core import Array, Dataset, DataTree, pooled
from marmam.core._inference import as_dataset
from marmam.jags._language import Element, is_inside
from marmam.jags._sample import Sampled
from marmam.jags._stock.outline import Outline

_DRAWS = "stock_draws"
_LAST_VALUES = "stock_last_values"
# These set a node's name apart from those that ArviZ keeps for itself.
_NODE = "node."
_DATUM = "datum."


class Draws:
    """Arrays by name, with the draws on the first axis."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self.arrays = {name: values[:, None] if values.ndim == 1 else values for name, values in arrays.items()}
        self.count = max(map(len, self.arrays.values()), default=1)

    def of(self, element: Element) -> Array | None:
        values = self.arrays.get(element.name)
        if values is None or not is_inside(element, values.shape[1:]):
            return None
        at: list[slice | int] = [slice(None), *(place - 1 for place in element.places)]
        own = values[tuple(at)]
        return None if np.isnan(own[0]) else own

    def has(self, element: Element) -> bool:
        return self.of(element) is not None


class StoredNodes(NamedTuple):
    draws: Draws
    last_values: Draws  # of every node behind the stock, where each chain stopped
    made_data: dict[str, Array]  # what a data block drew, or gave the model block as observations


def nodes_to_keep(outline: Outline) -> list[str]:
    """Return the random nodes behind the stock, and the nodes that were named."""
    program = outline.program
    kept = []
    for name in program.variables:
        is_observed = name in outline.data and not np.isnan(outline.data[name]).any()
        is_random = name in program.stochastic and not is_observed
        is_only_a_survey = name in outline.nodes.surveys and name not in outline.of_abundance
        is_named = name in outline.named and name in program.definitions
        if is_named or (is_random and name in outline.relevant and not is_only_a_survey):
            kept.append(name)
    return kept


def as_groups(outline: Outline, sampled: Sampled) -> dict[str, Dataset]:
    draws = {}
    for name, values in sampled.others.items():
        in_posterior = sampled.posterior.get(name)
        if in_posterior is None or not np.array_equal(in_posterior.values.ravel(), values.ravel(), equal_nan=True):
            draws[_NODE + name] = values
    last = {_NODE + name: values[:, None] for name, values in sampled.last_values.items()}
    for relation in outline.program.relations:
        name = relation.target.name
        is_made = relation.is_stochastic or name in outline.program.stochastic
        if relation.in_data_block and is_made and name in sampled.data:
            values = sampled.data[name]
            last[_DATUM + name] = np.broadcast_to(values, (sampled.posterior.sizes["chain"], 1, *values.shape))
    groups = {_DRAWS: draws, _LAST_VALUES: last}
    return {group: as_dataset(arrays, {}) for group, arrays in groups.items() if arrays}


def from_groups(fitted: DataTree) -> StoredNodes:
    def arrays(group: str, prefix: str) -> dict[str, Array]:
        if group not in fitted.children:
            return {}
        found = {str(name): values for name, values in fitted[group].data_vars.items()}
        return {name.removeprefix(prefix): pooled(found[name]) for name in found if name.startswith(prefix)}

    made_data = {name: np.atleast_1d(values[0]) for name, values in arrays(_LAST_VALUES, _DATUM).items()}
    draws = arrays("posterior", "") | arrays(_DRAWS, _NODE)
    return StoredNodes(Draws(draws), Draws(arrays(_LAST_VALUES, _NODE)), made_data)
