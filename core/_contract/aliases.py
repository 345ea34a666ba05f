"""Names for the types that plugins are handed. They import nothing, so a plugin loads without the heavy libraries."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure
    import xarray

type Axes = matplotlib.axes.Axes
type Canvas = matplotlib.figure.Figure
type Dataset = xarray.Dataset
type DataTree = xarray.DataTree
