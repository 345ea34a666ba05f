"""The model's priors beside its posterior: what the data settle, and which yearly priors are too vague for a future."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from marmam.core import Array, capacity_doubt, prior_influence
from marmam.jags._language import (
    Element,
    Integers,
    ModelError,
    Node,
    Number,
    Values,
    distributions,
    random_variables,
    variables_in,
    work_out,
)
from marmam.jags._stock.fitted_model import FittedModel, given_values, parents_of
from marmam.jags._stock.futures import RandomNumbers, Schedule
from marmam.jags._stock.later_years import at_year

_PRIOR_DRAWS = 20_000
_SQUEEZED = 0.4  # a yearly prior is vague if the fitted years spread over less than this share of it
_INFORMATIVE_LOG_SD = 0.5
_UNHUNTED = 0.9
_FLAT_FROM_0_TO_1 = {"dunif": [Number(0), Number(1)], "dbeta": [Number(1), Number(1)]}  # each one's parameters
_MATTERS = 0.2  # the rank correlation of a parameter with the stock's future change


class Capacity(NamedTuple):
    """The fields of `Population` about K."""

    doubt: str = ""
    source: Literal["data", "prior", "unhunted start"] = "data"


def _from_the_priors(model: FittedModel, wanted: Sequence[Element], rng: np.random.Generator) -> Values:
    values: Values = {}
    work_out(model.graph.in_order(wanted), values, RandomNumbers(rng, _PRIOR_DRAWS).fresh, keep=set(wanted))
    return values


def _is_still_its_prior(prior: Array, posterior: Array) -> bool:
    """Say whether the data have left a posterior much as its prior was.

    The two are compared on the scale on which the prior is normal, which suits any prior.
    """
    from scipy.special import ndtri

    prior = np.sort(prior[np.isfinite(prior)])
    if not prior.size or prior[0] == prior[-1]:
        return False

    def scores(values: Array) -> Array:
        below = (np.searchsorted(prior, values) + np.searchsorted(prior, values, "right")) / 2
        return np.asarray(ndtri((below + 0.5) / (prior.size + 1)))

    _, still_priors = prior_influence({"it": (scores(prior), scores(posterior))})
    return bool(still_priors)


def judge_capacity(model: FittedModel, capacity: Array, abundance: Array, rng: np.random.Generator) -> Capacity:
    """Say where K comes from, and whether it is in doubt.

    `capacity` and `abundance` are in the model's units. A K that is given, or that has a narrow prior, is the user's
    own knowledge.
    """
    assert model.outline.capacity is not None
    term = model.graph.term(model.outline.capacity, at_year(model.outline.years))
    try:
        with np.errstate(all="ignore"):
            prior = term.work(_from_the_priors(model, term.parents, rng))
    except ModelError:
        return Capacity(capacity_doubt(False, capacity, abundance))
    doubt = capacity_doubt(_is_still_its_prior(prior, capacity), capacity, abundance)
    low, high = np.nanquantile(prior, [0.025, 0.975])
    if low > 0 and np.log(high / low) <= 2 * 1.96 * _INFORMATIVE_LOG_SD:
        return Capacity(doubt if high > low else "", "prior")
    if np.all(abundance[:, 0] >= _UNHUNTED * capacity):
        return Capacity(doubt, "unhunted start")
    return Capacity(doubt)


def growth_priors(model: FittedModel, draws: Integers, change: Array, rng: np.random.Generator) -> list[str]:
    """Return the parameters that drive each of the `draws`' future `change`, and that the data leave as priors."""
    outline = model.outline
    of_capacity = set()
    if outline.capacity is not None:
        parents = model.graph.term(outline.capacity, at_year(outline.years)).parents
        of_capacity = outline.program.ancestors(parent.name for parent in parents)
    names = []
    for name in outline.program.stochastic:
        element = Element(name, (1,))
        posterior = model.draws.of(element)
        is_parameter = name in outline.of_abundance - of_capacity and name not in outline.axes.of_variable
        if posterior is None or not is_parameter or model.graph.datum(element) is not None:
            continue
        if abs(_rank_correlation(posterior[draws], change)) < _MATTERS:
            continue
        try:
            prior = _from_the_priors(model, [element], rng)[element]
        except ModelError:
            continue
        if _is_still_its_prior(prior, posterior):
            names.append(name)
    return names


def _rank_correlation(first: Array, second: Array) -> float:
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(np.corrcoef(first.argsort().argsort(), second.argsort().argsort())[0, 1])


def refuse_vague_years(model: FittedModel, schedule: Schedule, draws: Integers, rng: np.random.Generator) -> None:
    """Refuse a node that has its own prior each year, which only that year's data made sense of."""
    outline = model.outline
    random = random_variables(outline.program, model.graph.data)
    yearly = random & set(outline.axes.of_variable)
    seen = {name for name, how in outline.nodes.future.items() if how == "model"}
    for node in schedule.shared:
        name = node.elements[0].name
        if not node.is_stochastic or name in seen or name not in yearly:
            continue
        assert node.relation is not None
        behind = outline.program.ancestors(parent.name for parent in node.parents)
        if behind & yearly or distributions.is_discrete(node.relation.distribution):
            continue
        parameters = node.relation.inputs
        spread = parameters[1] if len(parameters) > 1 else parameters[0]
        if random & {one.name for one in variables_in(spread)}:
            continue  # the spread is estimated from the years themselves
        seen.add(name)
        if _is_vague(model, node, draws, rng):
            problem = (
                f"{name} has a vague prior of its own in each year. The data pin down the fitted years, but a future "
                f"year drawn from that prior would mean nothing. To draw one of the last ten years, give --set "
                f"stock.future.{name}=recent. Or give {name} a mean and a spread that are estimated. If that "
                f"distribution truly is how {name} varies, give --set stock.future.{name}=model"
            )
            raise outline.program.fault(node.relation.line, problem)


def _is_vague(model: FittedModel, node: Node, draws: Integers, rng: np.random.Generator) -> bool:
    element = node.elements[0]
    axis = model.outline.axes.of_variable[element.name]
    nodes = model.later_years.in_order([element], is_given=lambda one: one != element and model.draws.has(one))
    values = given_values(model.draws, parents_of(nodes), draws)
    work_out(nodes, values, RandomNumbers(rng, len(draws)).fresh)
    places = range(1, model.later_years.last_used(element.name) + 1)
    fitted = given_values(model.draws, [element.moved(axis, place) for place in places], draws)
    if not fitted:
        return False
    low, high = np.nanquantile(values[element], [0.25, 0.75])
    fitted_low, fitted_high = np.quantile(np.concatenate(list(fitted.values())), [0.25, 0.75])
    return bool(fitted_high - fitted_low < _SQUEEZED * (high - low) or _is_any_share(node))


def _is_any_share(node: Node) -> bool:
    """Say whether a node's prior is flat from 0 to 1, as a survival's is that is to be estimated year by year."""
    assert node.relation is not None
    return node.relation.inputs == _FLAT_FROM_0_TO_1.get(node.relation.distribution)
