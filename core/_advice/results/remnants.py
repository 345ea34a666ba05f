"""What a model leaves of a stock that has died out, which is reported as no animals."""

import numpy as np

from marmam.core._contract import Array, Population

_LAST_ANIMAL = 0.5
_SMALL_SHARE = 0.01  # of today's stock


def without_remnants(abundance: Array, stock: Population) -> Array:
    """Put 0 for under half an animal, since many models shrink a stock without end.

    It must also be a small share of the stock today, which spares a model whose unit is not the animal.
    """
    today = float(np.median(stock.abundance[:, -1]))
    return np.where(abundance < min(_LAST_ANIMAL, _SMALL_SHARE * today), 0.0, abundance)
