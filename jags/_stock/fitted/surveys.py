"""The observed nodes that the user named, set beside what the model expects of them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, observations
from marmam.jags._language import (
    Call,
    Definition,
    Element,
    Expression,
    Integers,
    ModelError,
    Variable,
    distributions,
    random_variables,
    variables_in,
    walk,
)
from marmam.jags._stock.fitted.fitted_model import FittedModel, parents_of
from marmam.jags._stock.fitted.stated_errors import WITH_A_PRECISION, stated_precision
from marmam.jags._stock.later.fitted_years import FittedYears
from marmam.jags._stock.reading.observed_years import years_behind
from marmam.jags._stock.reading.outline import Outline
from marmam.jags._stock.settings import StockSettings

_SYMMETRIC = ("dnorm", "dt", "dlogis", "ddexp")
_SAME_SCALE = 0.02  # on the log scale, between a survey's centre and the abundance that it counts
_LAGS = (0, 1, -1)


def survey_years(outline: Outline, name: str, first_year: int) -> Integers:
    """Return the calendar year of each element of a survey's data."""
    values = outline.data[name]
    datum = outline.nodes.surveys[name]
    if not datum:
        first_year += years_behind(outline, name)
        return np.asarray(first_year + np.indices(values.shape)[outline.axes.of_variable[name]])
    years = outline.data.get(datum)
    if years is None or years.shape not in (values.shape, values.shape[:1]):
        raise InputError(f"Setting 'stock.surveys': {datum} must be a datum with a year for each value of {name}.")
    if np.nanmin(years) < first_year:  # they count from 1, as t does
        years = years + first_year - 1
    return np.broadcast_to(np.nan_to_num(years).astype(int).T, values.T.shape).T


def surveyed_years(outline: Outline, first_year: int) -> list[int]:
    years: set[int] = set()
    for name in outline.nodes.surveys:
        if name not in outline.data:
            raise InputError(f"The model's data block makes {name}, so a hindcast cannot leave any of it out.")
        seen = survey_years(outline, name, first_year)[~np.isnan(outline.data[name])]
        years |= set(map(int, seen[seen < first_year + outline.years]))
    return sorted(years)


def without_late_surveys(outline: Outline, first_year: int, before: int) -> dict[str, Array]:
    data = dict(outline.data)
    for name in outline.nodes.surveys:
        if name in data:
            data[name] = np.where(survey_years(outline, name, first_year) < before, data[name], np.nan)
    return data


class Series(NamedTuple):
    """One series of surveys. Its arrays have a column a survey, and are on the natural scale."""

    name: str
    years: Integers
    observed: Array
    centre: Array  # (draw, survey)
    predicted: Array  # (draw, survey)
    cv: Array  # as the model has it
    stated_cv: Array  # as the data give it, or NaN
    is_a_count: bool  # as opposed to a share, such as of females that are pregnant
    is_of_other_animals: bool  # such as those of another area


class Surveyed(NamedTuple):
    compared: pd.DataFrame  # for `Surveys.compare`
    declared: pd.DataFrame | None  # for `Population.surveys`
    whole: Sequence[str] = ()  # the nodes of which every observation is compared


def read_surveys(
    context: Context[StockSettings], model: FittedModel, first_year: int, counted: Mapping[str, Array]
) -> Surveyed:
    """Return the surveys that the user named, beside what the model predicts of them.

    `counted` has the (draw, year) of animals that a survey may count, under its column of `Population.surveys`.
    """
    compared = []
    declared = []
    whole = []
    for name in model.outline.nodes.surveys:
        try:
            all_series = list(_series_of(model, name, first_year, context.rng(f"predictive {name}")))
        except ModelError as error:
            context.warn(f"The fit is not checked against {name}. {error}")
            continue
        count = sum(len(series.observed) for series in all_series if not series.is_of_other_animals)
        if count == sum(model.graph.datum(element) is not None for element in model.graph.definitions(name)):
            whole.append(name)
        for series in all_series:
            if series.is_of_other_animals:
                context.warn(f"{series.name} is of animals outside {model.outline.nodes.abundance}, so it is left out.")
                continue
            kind, scale, lag = _what_it_counts(series, first_year, counted, model.outline.nodes.unit)
            years = series.years + lag
            observed = scale * series.observed
            compared.append(observations(series.name, years, observed, scale * series.predicted, cv=series.stated_cv))
            if series.is_a_count:
                cv = np.where(np.isnan(series.stated_cv), series.cv, series.stated_cv)
                declared.append(pd.DataFrame({"year": years, "series": series.name, "cv": cv, kind: observed}))
    if not compared:
        return Surveyed(pd.DataFrame(), None)
    counts = pd.concat(declared, ignore_index=True) if declared else None
    return Surveyed(pd.concat(compared, ignore_index=True), counts, whole)


def _series_of(model: FittedModel, name: str, first_year: int, rng: np.random.Generator) -> Iterator[Series]:
    """Yield the series of one observed node. A matrix gives a series for each of its sites or methods."""
    outline = model.outline
    graph = model.graph
    if name not in graph.data:
        raise outline.program.fault(0, f"the data have no {name}, so it is no survey.")
    years = survey_years(Outline(outline.program, graph.data, outline.nodes), name, first_year)
    axis = 0 if outline.nodes.surveys[name] else outline.axes.of_variable[name]
    grouped: dict[tuple[str, int], list[Element]] = {}
    for element, definition in graph.definitions(name).items():
        year = years[tuple(place - 1 for place in element.places)]
        if graph.datum(element) is None or not first_year <= year < first_year + outline.years:
            continue
        subscripts = ["" if at == axis else str(place) for at, place in enumerate(element.places)]
        label = f"{name}[{','.join(subscripts)}]" if len(subscripts) > 1 else name
        grouped.setdefault((label, definition.relation.line), []).append(element)
    for (label, _), elements in grouped.items():
        own_years = np.array([years[tuple(place - 1 for place in element.places)] for element in elements], dtype=int)
        yield _series(model, label, elements, own_years, rng)


def _series(
    model: FittedModel, label: str, elements: list[Element], years: Integers, rng: np.random.Generator
) -> Series:
    graph = model.graph
    definitions = [graph.definitions(element.name)[element] for element in elements]
    relation = definitions[0].relation
    if not distributions.is_scalar(relation.distribution):
        problem = f"{label} has the distribution {relation.distribution}, so it gives no residuals. Name counts."
        raise graph.program.fault(relation.line, problem)
    parameters = [graph.parameters(definition) for definition in definitions]
    parents = [parent for own in parameters for parent in own.parents]
    model.check(elements)
    values = model.values_for(parents)
    # The rows are the quantiles one sd below the median, at it, and one sd above, and then a random one.
    normal = np.repeat([[-1.0], [0.0], [1.0], [0.0]], model.draws.count, axis=1)
    quantiles = []
    as_stated = []
    with np.errstate(all="ignore"):
        for definition, own in zip(definitions, parameters, strict=True):
            normal[-1] = rng.standard_normal(model.draws.count)
            arguments, bounds = own.values(values)
            quantiles.append(distributions.matching(relation.distribution, normal, arguments, bounds))
            if distributions.usual_name(relation.distribution) in WITH_A_PRECISION:
                precision = stated_precision(model, definition, arguments[1])
                arguments[1] = np.array([np.nan if precision is None else precision])
                as_stated.append(distributions.matching(relation.distribution, normal, arguments, bounds))
            else:
                as_stated.append(quantiles[-1])
        found = np.stack(quantiles, axis=-1)
        stated = np.stack(as_stated, axis=-1)
        observed = np.array([graph.datum(element) for element in elements], dtype=float)
        if relation.distribution in _SYMMETRIC and _is_a_log(model.outline, relation.inputs[0], set()):
            found = np.exp(found)
            stated = np.exp(stated)
            observed = np.exp(observed)
        _, centre, _, predicted = found
        is_a_count = _is_a_count(model, definitions[0])
        is_apart = _is_of_other_animals(model.fitted_years, parameters[-1].parents)
        return Series(label, years, observed, centre, predicted, _cv(found), _cv(stated), is_a_count, is_apart)


def _is_of_other_animals(fitted: FittedYears, parents: Sequence[Element]) -> bool:
    """Say whether a survey rests on other cells of the stock's states, and on none that abundance does."""
    nodes = fitted.graph.in_order(parents, is_given=fitted.used.__contains__)
    behind = [one for one in (*parents, *parents_of(nodes)) if one.name in fitted.outline.states]
    return bool(behind) and fitted.used.isdisjoint(behind)


def _cv(quantiles: Array) -> Array:
    below, centre, above, _ = quantiles
    cv = np.median(above - below, axis=0) / 2 / np.median(centre, axis=0)
    return np.where(np.isfinite(cv) & (cv > 0), cv, np.nan)


def _is_a_count(model: FittedModel, definition: Definition) -> bool:
    """Say whether a survey counts animals, as opposed to giving a share of them.

    A binomial whose size is data is a sample. One whose size the model estimates is a count of those seen.
    """
    relation = definition.relation
    name = distributions.usual_name(relation.distribution)
    if name in ("dbin", "dbetabin"):
        assert isinstance(relation.value, Call)
        size = {one.name for one in variables_in(relation.value.arguments[-1])}
        return bool(size & random_variables(model.outline.program, model.graph.data))
    return name not in ("dbern", "dbeta")


def _added_up(expression: Expression) -> Iterator[Expression]:
    """Yield the terms that an expression adds. Those that it subtracts are left out."""
    if isinstance(expression, Call) and expression.function in ("+", "-"):
        first, second = expression.arguments
        yield from _added_up(first)
        if expression.function == "+":
            yield from _added_up(second)
    else:
        yield expression


def _is_a_log(outline: Outline, expression: Expression, seen: set[str]) -> bool:
    """Say whether an expression is the log of some animals: it takes a log, or the model takes its exponential."""
    program = outline.program
    yearly = outline.axes.of_variable
    for term in _added_up(expression):
        if isinstance(term, Call) and term.function == "log":
            if program.ancestors(one.name for one in variables_in(term)) & set(yearly) & set(program.definitions):
                return True
        elif isinstance(term, Variable) and term.name not in seen:
            seen.add(term.name)
            if term.name in yearly and term.name in _exponentiated(outline):
                return True
            for relation in program.definitions.get(term.name, ()):
                is_additive = not relation.is_stochastic or relation.distribution in _SYMMETRIC
                if is_additive and _is_a_log(outline, relation.inputs[0], seen):
                    return True
    return False


def _exponentiated(outline: Outline) -> set[str]:
    """Return the variables whose exponential is abundance, or is a node behind it."""
    expressions = list(outline.expressions)
    for name in outline.of_abundance:
        expressions += [one.value for one in outline.program.definitions.get(name, ()) if not one.is_stochastic]
    names = set()
    for expression in expressions:
        for part in walk(expression):
            if isinstance(part, Call) and part.function == "exp":
                names |= {term.name for term in _added_up(part.arguments[0]) if isinstance(term, Variable)}
    return names & set(outline.program.definitions)


def _what_it_counts(
    series: Series, first_year: int, counted: Mapping[str, Array], unit: float
) -> tuple[str, float, int]:
    """Return the series' column of `Population.surveys`, its animals to a unit, and its lag in years.

    It counts the whole stock, or its births, if its centre is that number in every draw. Otherwise it is an index.
    """
    allowed = _SAME_SCALE + np.nan_to_num(series.cv) ** 2  # a lognormal's mean may be set on abundance, or its median
    best = ("index", 1.0, 0)
    least_scatter = np.inf
    for kind, animals in counted.items():
        for scale in (unit, 1.0):
            for lag in _LAGS:
                columns = series.years + lag - first_year
                if columns.min() < 0 or columns.max() >= animals.shape[1]:
                    continue
                gap = (scale * series.centre + 1) / (animals[:, columns] + 1) - 1
                tolerance = allowed
                if scale == 1:  # a count of whole animals may be out by one
                    tolerance = allowed + 1 / (animals[:, columns] + 1)
                is_close = np.abs(gap) <= tolerance
                scatter = gap.std(axis=0).mean()
                if is_close.mean() >= 0.95 and scatter < least_scatter / 2:
                    best = (kind, scale, lag)
                    least_scatter = scatter
    return best
