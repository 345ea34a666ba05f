"""What a fitted model expects of each observation of a node, and new observations that it predicts in their place."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.jags._language import Definition, Integers, ModelError, distributions
from marmam.jags._language.arrays import elements
from marmam.jags._stock.described.fitted_file import FittedFile
from marmam.jags._stock.described.sample import Sample
from marmam.jags._stock.described.statements import Statement

_WITH_A_SIZE = ("dbin", "dbetabin", "dmulti")
_SYMMETRIC = ("dnorm", "dt", "dlogis", "ddexp", "dunif")


def _shares(weights: Array) -> Array:
    total = elements(weights).sum(axis=0)
    return np.asarray(elements(weights) / np.where(total == 0, 1, total))


_MEANS: dict[str, Callable[..., Array]] = {
    "dbern": lambda chance: chance,
    "dbetabin": lambda a, b, size: size * a / (a + b),
    "dbin": lambda chance, size: chance * size,
    "dcat": _shares,
    "ddirch": _shares,
    "dmnorm": lambda mean, precision: mean,
    "dmnorm.vcov": lambda mean, covariance: mean,
    "dmt": lambda mean, precision, freedom: mean,
    "dmulti": lambda weights, size: _shares(weights) * size,
    "dnegbin": lambda chance, size: size * (1 - chance) / chance,
    "dpois": lambda mean: mean,
}


class Predictions(NamedTuple):
    """A node's observations beside the model. Each array has a row for each observation.

    A categorical observation counts as a 0 or a 1 for each category, which is then the last of its `places`.

    Attributes:
        places: Their subscripts, as (observation, axis).
        expected: The mean of each one's distribution, as (observation, draw). With `is_median`, its median.
        predicted: A new observation for each draw.
        sizes: The number of trials behind each count, where the data give that, and otherwise NaN.
        share_shown: The share of the node's observations that these are.
        drawn_afresh: The latent variables that were too large to keep, and were drawn again from the model.
        has_latent_classes: Whether they rest on random whole numbers, such as whether each animal is alive.
    """

    places: Integers
    observed: Array
    expected: Array
    predicted: Array
    sizes: Array
    is_median: bool
    is_categorical: bool
    is_binary: bool
    share_shown: float
    drawn_afresh: Sequence[str]
    has_latent_classes: bool


class _Turn(NamedTuple):
    """The part of `Predictions` that one turn of a statement gives."""

    places: Sequence[tuple[int, ...]]
    observed: Array
    expected: Array
    predicted: Array
    size: float


def can_be_predicted(statement: Statement) -> bool:
    distribution = distributions.usual_name(statement.relation.distribution)
    return distributions.is_scalar(distribution) or distribution in _MEANS


def predictions_of(file: FittedFile, statements: Sequence[Statement], rng: np.random.Generator) -> Predictions | None:
    """Return the predictions for the statements of one variable, or None if all its samples are empty."""
    kinds = {distributions.usual_name(one.relation.distribution) for one in statements}
    if "dcat" in kinds and len(kinds) > 1:
        raise ModelError("Some of its values are categories, and some are not.")
    sample = Sample(file, statements, rng)
    turns = []
    with np.errstate(all="ignore"):
        for definition, arguments, bounds in sample.with_parameters():
            turn = _predict(file, definition, arguments, bounds, sample.normals)
            if turn.size != 0:
                turns.append(turn)
    if not turns:
        return None
    predicted = np.concatenate([turn.predicted for turn in turns])
    if np.isnan(predicted).mean() > 0.01:
        raise ModelError("Its predictions are not numbers.")
    behind = file.behind(statements)
    sizes = np.concatenate([np.full(len(turn.places), turn.size) for turn in turns])
    return Predictions(
        places=np.array([places for turn in turns for places in turn.places]),
        observed=np.concatenate([turn.observed for turn in turns]),
        expected=np.concatenate([turn.expected for turn in turns]),
        predicted=predicted,
        sizes=sizes,
        is_median=any(map(_is_shown_by_its_median, statements)),
        is_categorical="dcat" in kinds,
        is_binary=kinds <= {"dbern", "dcat"} or bool((sizes == 1).all()),
        share_shown=sample.share,
        drawn_afresh=sample.afresh,
        has_latent_classes=any(
            one.name in behind and one.unobserved.size and distributions.is_discrete(one.relation.distribution)
            for one in file.random
        ),
    )


def _is_shown_by_its_median(statement: Statement) -> bool:
    """Say whether a distribution's median is shown, and is not also its mean."""
    distribution = distributions.usual_name(statement.relation.distribution)
    return any(statement.relation.bounds) or distribution not in (*_MEANS, *_SYMMETRIC)


def _predict(
    file: FittedFile,
    definition: Definition,
    arguments: Sequence[Array],
    bounds: distributions.Bounds,
    normals: Callable[[int], Array],
) -> _Turn:
    distribution = distributions.usual_name(definition.relation.distribution)
    places = [element.places for element in definition.elements]
    observed = np.array([file.graph.datum(element) for element in definition.elements], dtype=float)
    predicted = elements(distributions.draw(distribution, arguments, bounds, normals))
    if distribution in _MEANS and not any(definition.relation.bounds):
        expected = elements(_MEANS[distribution](*arguments))
    else:
        expected = elements(distributions.matching(distribution, np.zeros(1), arguments, bounds))
    if distribution == "dcat":
        categories = np.arange(1, len(expected) + 1)
        places = [(*places[0], int(category)) for category in categories]
        observed = (observed == categories).astype(float)
        predicted = (predicted == categories[:, None]).astype(float)
    size = np.nan
    if distribution in _WITH_A_SIZE and arguments[-1].size == 1:
        size = arguments[-1].item()
    return _Turn(places, observed, np.broadcast_to(expected, predicted.shape), predicted, size)
