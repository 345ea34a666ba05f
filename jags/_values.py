"""Data and initial values, as a model gives them and as JAGS takes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from marmam.core import Array

type Values = Mapping[str, Any]  # numbers, lists or arrays by name, and among initial values a generator's name


def as_arrays(values: Values) -> dict[str, Array]:
    """Convert to what JAGS takes: arrays of doubles, NaN where a value is missing, none of them empty."""
    arrays = {name: np.atleast_1d(np.ma.asarray(v, dtype=float).filled(np.nan)) for name, v in values.items()}
    return {name: array for name, array in arrays.items() if array.size}
