"""The harp seal's carrying capacity in the sense that advice needs: the size at which the unhunted stock settles."""

import numpy as np

from marmam.core import Array
from marmam.plugins.harp_seal.process import Parameters, Year, run
from marmam.plugins.harp_seal.stock import Stock

_RECENT_YEARS = 10
_YEARS_TO_SETTLE = 150


def unhunted_size(stock: Stock, parameters: Parameters, ages: Array) -> Array:
    """Return each draw's abundance after many years with no removals, at the recent mean pregnancy and ice.

    The parameter K is where no pup survives, so the stock settles below it.
    """
    pregnancy = stock.pregnancy.rate[-_RECENT_YEARS:].mean(axis=0)
    year = Year(pregnancy, stock.ice_survival[-_RECENT_YEARS:].mean(), 0, 0)
    settled = run(ages, [year] * _YEARS_TO_SETTLE, parameters, stock.settings).abundance[-1]
    return np.asarray(np.maximum(settled, 1))
