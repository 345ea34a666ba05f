"""The model's own past and future growth, with removals added back, to set beside the surveys'."""

from dataclasses import dataclass

import numpy as np

from marmam.core._advice.surveys.trend import removal_rates
from marmam.core._contract import Array, Population

FIRST_YEARS = 5
LASTING_YEARS = 15
_PAST_YEARS = 10
_FEWEST_PAST_YEARS = 3
_MOST_REMOVED = 0.5  # of the stock in a year, beyond which its growth cannot be told


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Yearly changes in the log of median abundance.

    Attributes:
        past_growth: That of the last ten fitted years, if there are enough.
        first_growth: That of the first five future years, under the recent removals.
        lasting_growth: That of all the future years that were followed.
    """

    past_growth: float | None
    first_growth: float
    lasting_growth: float


def outlook_of(stock: Population, futures: Array, removals: float, killed_since_estimate: float) -> Outlook | None:
    """Return the outlook of some `futures`, as (replicate, year), in which so many `removals` are killed a year.

    In their first year, any that were `killed_since_estimate` take the place of those. There is no outlook if the
    removals empty the stock at once.
    """
    fitted = np.median(stock.abundance, axis=0)
    path = np.median(futures, axis=0)
    before = path[:-1]
    after = path[1:]
    killed = np.full(before.size, removals)
    if killed_since_estimate and not stock.known_years:  # or else the futures start after that kill
        killed[0] = killed_since_estimate
    can_be_told = np.logical_and.accumulate((killed < _MOST_REMOVED * before) & (after > 0))
    if not can_be_told.any():
        return None
    growth = np.log(after[can_be_told] / (before - killed)[can_be_told])

    past = (np.diff(np.log(np.maximum(fitted, 1e-9))) + removal_rates(stock)[:-1]) / np.diff(stock.years)
    past_growth = None
    if past.size >= _FEWEST_PAST_YEARS:
        past_growth = float(past[-_PAST_YEARS:].mean())
    return Outlook(
        past_growth=past_growth, first_growth=float(growth[:FIRST_YEARS].mean()), lasting_growth=float(growth.mean())
    )
