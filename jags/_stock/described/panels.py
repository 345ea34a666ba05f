"""How a node's observations are laid out in panels: one by one if they are few, and otherwise in groups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._language import Integers
from marmam.jags._stock.described.predictions import Predictions

_MOST_PANELS = 20
_MOST_IN_A_PANEL = 150
_MOST_BINARY = 20  # of single zeros and ones, which say little one by one
_GROUPS = 20
_WIDTH_OF_A_YEAR = 0.7  # that its repeated observations are spread over
_BY_EXPECTED_VALUE = "Expected value"
_SHARES = (0.025, 0.5, 0.975)


class Years(NamedTuple):
    """The calendar year of each observation, and the axis of the data that the years run along."""

    of_observations: Integers
    axis: int


class Panel(NamedTuple):
    """Observations beside the model. `expected` and `predicted` are the lower limit, the median and the upper limit."""

    title: str
    x_label: str
    x: Array
    observed: Array
    expected: Array
    predicted: Array

    @property
    def is_by_count(self) -> bool:
        """Whether x is a year, a subscript or a group, and not a value."""
        return self.x_label != _BY_EXPECTED_VALUE


class Layout(NamedTuple):
    """A figure's panels, with the sentences that say what a point is."""

    panels: Sequence[Panel]
    y_label: str
    sentences: Sequence[str]


def layout_of(name: str, found: Predictions, years: Years | None) -> Layout:
    y_label = "Value"
    sentences = []
    if not found.is_binary and not np.isnan(found.sizes).any():
        found = _as_shares(found)
        y_label = "Share of the sample"
        sentences.append("Each count is shown as a share of its sample.")
    data_axes = found.places.shape[1] - found.is_categorical
    varying = [axis for axis in range(data_axes) if np.unique(found.places[:, axis]).size > 1]
    if found.is_categorical:
        return _by_category(name, found, varying, years)
    if found.is_binary and len(found.observed) > _MOST_BINARY:
        return _binary(name, found, varying, years)
    panels = _one_by_one(name, found, varying, years)
    if panels:
        return Layout(panels, y_label, sentences)
    sentences.append("There are too many observations to show in turn, so each is set against its expected value.")
    panels = [_panel("Each observation", _BY_EXPECTED_VALUE, np.median(found.expected, axis=1), found)]
    if years is not None or len(varying) > 1:
        x_label, x = _along(name, found, _axis_to_keep(found, varying), years)
        panels.insert(0, _grouped("Means", x_label, x, found, as_mean=True))
    return Layout(panels, y_label, sentences)


def _as_shares(found: Predictions) -> Predictions:
    return found._replace(
        observed=found.observed / found.sizes,
        expected=found.expected / found.sizes[:, None],
        predicted=found.predicted / found.sizes[:, None],
    )


def _part(found: Predictions, rows: Integers) -> Predictions:
    return found._replace(
        places=found.places[rows],
        observed=found.observed[rows],
        expected=found.expected[rows],
        predicted=found.predicted[rows],
    )


def _interval(draws: Array, *, as_drawn: bool = False) -> Array:
    """Return the quantiles of each row. `as_drawn` keeps them to values that were drawn, such as whole numbers."""
    quantile = np.nanquantile if np.isnan(draws).any() else np.quantile
    with np.errstate(invalid="ignore"):
        return np.asarray(quantile(draws, _SHARES, axis=1, method="inverted_cdf" if as_drawn else "linear"))


def _panel(title: str, x_label: str, x: Array, found: Predictions) -> Panel:
    expected = _interval(found.expected)
    return Panel(title, x_label, x, found.observed, expected, _interval(found.predicted, as_drawn=True))


def _grouped(title: str, x_label: str, x: Array, found: Predictions, *, as_mean: bool = False) -> Panel:
    """Return a panel of the totals, or the means, of the observations that share each `x`."""
    distinct = np.unique(x)
    combine = np.mean if as_mean else np.sum

    def combined(values: Array) -> Array:
        return np.array([combine(values[x == one], axis=0) for one in distinct])

    groups = found._replace(
        observed=combined(found.observed), expected=combined(found.expected), predicted=combined(found.predicted)
    )
    return _panel(title, x_label, distinct, groups)


def _along(name: str, found: Predictions, axis: int, years: Years | None) -> tuple[str, Array]:
    """Return the label of an x axis, and each observation's place on it. That is its year, if it has one."""
    if years is not None:
        return "Year", years.of_observations.astype(float)
    count = found.places.shape[1] - found.is_categorical
    subscripts = ["i" if at == axis else "" for at in range(count)]
    return f"Index i of {name}[{','.join(subscripts)}]", found.places[:, axis].astype(float)


def _count_along(found: Predictions, axis: int) -> int:
    return np.unique(found.places[:, axis]).size


def _axis_to_keep(found: Predictions, varying: Sequence[int]) -> int:
    """Return the axis to sum by: the last, as the occasions of capture histories are, unless that is very long."""
    if not varying:
        return 0
    if _count_along(found, varying[-1]) <= 2 * _GROUPS:
        return varying[-1]
    return min(varying, key=lambda axis: _count_along(found, axis))


def _one_by_one(name: str, found: Predictions, varying: Sequence[int], years: Years | None) -> list[Panel]:
    """Return a panel for each series, or none if they would not fit on a page."""
    axis = years.axis if years else max(varying, key=lambda one: _count_along(found, one), default=0)
    x_label, x = _along(name, found, axis, years)
    series, belongs_to = np.unique(np.delete(found.places, axis, axis=1), axis=0, return_inverse=True)
    if len(series) > _MOST_PANELS or np.bincount(belongs_to).max() > _MOST_IN_A_PANEL:
        return []
    panels = []
    for number, places in enumerate(series):
        subscripts = [str(place) for place in places]
        subscripts.insert(axis, "" if years else "i")
        title = f"{name}[{','.join(subscripts)}]" if len(places) else ""
        rows = np.flatnonzero(belongs_to == number)
        panels.append(_panel(title, x_label, _spread_out(x[rows]), _part(found, rows)))
    return panels


def _spread_out(x: Array) -> Array:
    """Set side by side the observations that have the same year."""
    spread = x.copy()
    for value, count in zip(*np.unique(x, return_counts=True), strict=True):
        spread[x == value] += _WIDTH_OF_A_YEAR * ((np.arange(count) + 0.5) / count - 0.5)
    return spread


def _runs(order: Integers) -> Array:
    """Return each observation's group, from 1, where the groups follow one another in this order."""
    ranks = np.argsort(order)
    return np.asarray(1 + ranks * min(_GROUPS, max(len(order) // 10, 1)) // len(order), dtype=float)


def _binary(name: str, found: Predictions, varying: Sequence[int], years: Years | None) -> Layout:
    x_label = "Group"
    if years is not None or len(varying) > 1:
        x_label, x = _along(name, found, _axis_to_keep(found, varying), years)
        sentence = "The observations are zeros and ones, so they are added up."
    elif found.has_latent_classes:  # their expected values follow the observations, and would sort them unfairly
        x = _runs(np.argsort(found.places[:, varying[0]]))
        sentence = "The observations are zeros and ones, so they are added up in groups, in the order of the data."
    else:
        x = _runs(np.argsort(found.expected.mean(axis=1), kind="stable"))
        sentence = "The observations are zeros and ones, so they are added up in groups, from the least likely up."
    return Layout([_grouped("", x_label, x, found)], "Number of ones", [sentence])


def _by_category(name: str, found: Predictions, varying: Sequence[int], years: Years | None) -> Layout:
    categories = found.places[:, -1]
    sentences = ["The observations are categories, so the number in each is shown."]
    if (years is None and len(varying) < 2) or categories.max() > _MOST_PANELS:
        return Layout([_grouped("", "Category", categories.astype(float), found)], "Number", sentences)
    x_label, x = _along(name, found, _axis_to_keep(found, varying), years)
    panels = []
    for category in np.unique(categories):
        rows = np.flatnonzero(categories == category)
        panels.append(_grouped(f"Category {category}", x_label, x[rows], _part(found, rows)))
    return Layout(panels, "Number", sentences)
