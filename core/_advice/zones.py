"""Where a stock stands: its reference levels, its zone, and its decline over three generations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._advice.reference_points import reference_levels
from marmam.core._basics import InputError, round_count
from marmam.core._contract import Array, Population
from marmam.core._inference import estimates

ZONES = ("healthy", "cautious", "critical")
_PRECAUTIONARY, _LIMIT = 0.7, 0.3
_DECLINES = (30, 50, 80)


@dataclass(frozen=True)
class Standing:
    """`reference`, `precautionary` and `limit` have a value for each draw. `why` says what they are shares of."""

    kind: str
    reference: Array
    precautionary: Array
    limit: Array
    today: Array
    why: str

    @property
    def zone(self) -> str:
        """The median's zone."""
        return ZONES[sum(bool(np.mean(self.today > level) < 0.5) for level in (self.precautionary, self.limit))]

    @property
    def chances(self) -> pd.DataFrame:
        healthy, critical = np.mean(self.today > self.precautionary), np.mean(self.today <= self.limit)
        return pd.DataFrame({"zone": ZONES, "probability": [healthy, max(1 - healthy - critical, 0), critical]})

    @property
    def lines(self) -> dict[str, float]:
        return {"Precautionary level": float(np.median(self.precautionary)), "Limit": float(np.median(self.limit))}


def levels_of(population: Population) -> Mapping[str, Any]:
    """Return the levels that a rule may name. Each is one number, or one for each draw."""
    usual = reference_levels(float(np.median(population.abundance, axis=0).max()))
    return {"n_max": usual["n_max"], **(population.levels or usual), "current": population.abundance[:, -1]}


def standing(population: Population, reference: str | None = None) -> Standing:
    """Judge the stock against `reference`, or else its own levels, or else K if the data inform it."""
    levels, capacity, today = levels_of(population), population.carrying_capacity, population.abundance[:, -1]
    if reference == "k" and capacity is None:
        raise InputError("This model has no carrying capacity. Set reference = n_max, or leave it out.")
    informed = capacity is not None and not population.capacity_doubt
    kind = reference or ("k" if informed else "n_max")
    size = np.broadcast_to(capacity if kind == "k" and capacity is not None else levels["n_max"], today.shape)
    if population.own_levels and reference is None:
        upper, lower = (np.broadcast_to(levels[name], today.shape) for name in population.own_levels)
        return Standing(kind, size, upper, lower, today, "The zones are bounded by this stock's own reference levels.")
    reason = "which the data inform" if informed else f"because {population.capacity_doubt or 'the model has no K'}"
    if reference:
        reason = "as in this stock's assessments" if reference == population.reference else "as the setting asks"
    what = "carrying capacity" if kind == "k" else "the largest abundance"
    why = f"The precautionary level and the limit are 70% and 30% of {what} ({round_count(np.median(size))}), {reason}."
    return Standing(kind, size, _PRECAUTIONARY * size, _LIMIT * size, today, why)


def decline(years: Any, abundance: Array, span: int) -> pd.DataFrame:
    """Return the percent change over the last `span` years, between medians of three years, as the Red List has it."""
    late, early = (np.median(abundance[:, end - 3 : end], axis=1) for end in (years.size, years.size - span))
    change = 100 * (late / np.maximum(early, 1e-9) - 1)
    chances = {f"p_decline_{percent}": np.mean(change <= -percent) for percent in _DECLINES}
    return estimates(change[:, None], first_year=years[-2] - span, last_year=years[-2]).assign(**chances)
