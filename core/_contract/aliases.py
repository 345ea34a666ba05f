"""Names for the types that plugins are handed. A plugin that uses them loads without the heavy libraries."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure
    import xarray

type Array = NDArray[np.float64]
type IntArray = NDArray[np.int64]
type Axes = matplotlib.axes.Axes
type Canvas = matplotlib.figure.Figure
type Dataset = xarray.Dataset
type DataTree = xarray.DataTree
