"""How fast a fitted stock has lately been changing."""

import numpy as np

from marmam.core._contract import USUAL_R_MAX, Array, Population

TREND_YEARS = 10
_NEAR_LARGEST = 0.8
_SURE_OF_GROWTH = 0.9


def yearly_change(abundance: Array) -> Array:
    """Return each draw's mean change a year over its last ten years, as a share."""
    span = min(TREND_YEARS, abundance.shape[1] - 1)
    ratio = np.maximum(abundance[:, -1], 1e-9) / np.maximum(abundance[:, -1 - span], 1e-9)
    return np.asarray(ratio ** (1 / max(span, 1)) - 1)


def is_still_growing(stock: Population, surveyed_years: int) -> bool:
    """Say whether, at its last survey, a stock was near its largest and growing at over a quarter of its top rate."""
    abundance = stock.abundance[:, :surveyed_years]
    share_of_largest = np.median(abundance[:, -1] / np.maximum(abundance.max(axis=1), 1e-9))
    if share_of_largest < _NEAR_LARGEST:
        return False
    r_max = USUAL_R_MAX["cetacean"]
    if stock.r_max:
        r_max = min(stock.r_max, USUAL_R_MAX["pinniped"])
    change = yearly_change(abundance)
    return bool(np.mean(change > 0) >= _SURE_OF_GROWTH and np.median(change) > r_max / 4)
