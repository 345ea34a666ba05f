"""A fitted JAGS model as a `Population`. Whatever cannot be worked out is left out, with the reason."""

from functools import cached_property

import numpy as np

from marmam.core import Array, Context, Population, choose_pbr_rate, format_number, year_spans
from marmam.jags._language import ModelError
from marmam.jags._stock.fitted.copies import refuse_copies
from marmam.jags._stock.fitted.fitted_model import FittedModel
from marmam.jags._stock.fitted.surveys import Surveyed, read_surveys
from marmam.jags._stock.futures.priors import Capacity, judge_capacity
from marmam.jags._stock.futures.projection import Projection, take_with_no_future
from marmam.jags._stock.futures.recorded_removals import is_filled_in, recorded_removals
from marmam.jags._stock.futures.settling import question_the_capacity
from marmam.jags._stock.futures.take import Take
from marmam.jags._stock.reading.year_axes import at_year
from marmam.jags._stock.settings import StockSettings

_FEW_ANIMALS = 50
_FEW_DRAWS = 0.05


class FittedStock:
    """A fitted JAGS model, seen as a stock. Making one raises a ModelError if the model gives no abundance."""

    def __init__(self, context: Context[StockSettings], model: FittedModel, first_year: int) -> None:
        self._context = context
        self._model = model
        self._nodes = model.outline.nodes
        self._first_year = first_year
        self.years = model.outline.calendar(first_year)
        self.abundance = self._as_animals(model.by_year(model.outline.abundance))
        refuse_copies(model)
        self.births = None
        if model.outline.births is not None:
            self.births = self._nodes.unit * model.by_year(model.outline.births, blanks=True)
        self.capacity = None
        if model.outline.capacity is not None:
            term = model.graph.term(model.outline.capacity, at_year(model.outline.years))
            self.capacity = self._nodes.unit * model.columns([term])[:, 0]
            self._check_capacity(self.capacity)

    def _as_animals(self, values: Array) -> Array:
        """Return abundance in animals. A normal process error may take a few draws below 0, which count as none."""
        named = self._nodes.abundance
        is_undefined = ~np.isfinite(values).all(axis=0)
        if is_undefined.any():
            raise ModelError(f"{named} is not a number in some draws of {year_spans(self.years[is_undefined])}.")
        negative = (values < 0).mean(axis=0)
        if negative.max() > _FEW_DRAWS:
            raise ModelError(
                f"{named} is negative in up to {negative.max():.0%} of the draws of "
                f"{year_spans(self.years[negative > _FEW_DRAWS])}, so it is no abundance. If it is a log, give its "
                'exponential, as in --set "stock.abundance=exp(x[t])"'
            )
        if negative.any():
            self._context.warn(
                f"{named} is negative in a few draws of {year_spans(self.years[negative > 0])}, which count as 0."
            )
        return np.asarray(self._nodes.unit * np.maximum(values, 0))

    def _check_capacity(self, capacity: Array) -> None:
        if not (np.isfinite(capacity) & (capacity > 0)).all():
            raise ModelError(f"{self._nodes.carrying_capacity} is not above 0 in every draw, so it cannot be K.")
        times = np.median(self.abundance.max(axis=1) / capacity)
        if times > 10:
            raise ModelError(
                f"Abundance reaches {format_number(times)} times {self._nodes.carrying_capacity}, so they are not in "
                "the same units. stock.carrying_capacity takes an expression, such as exp(log_k)."
            )

    @cached_property
    def surveyed(self) -> Surveyed:
        counted = {"estimate": self.abundance}
        if self.births is not None:
            counted["births"] = self.births
        return read_surveys(self._context, self._model, self._first_year, counted)

    @property
    def _today(self) -> Array:
        return np.asarray(self.abundance[:, -1] / self._nodes.unit)

    @cached_property
    def _projection(self) -> Projection | str:
        """The stock's futures, or else why there can be none."""
        try:
            return Projection(self._context, self._model, self._today)
        except ModelError as error:
            return str(error)

    @property
    def why_no_future(self) -> str:
        return self._projection if isinstance(self._projection, str) else ""

    @cached_property
    def _take(self) -> Take | None:
        if not self._model.outline.removals:
            return None
        if isinstance(self._projection, str):
            return take_with_no_future(self._context, self._model, self._today)
        return self._projection.take

    def population(self) -> Population:
        settings = self._context.settings
        r_max = choose_pbr_rate(settings.pbr_r_max, settings.taxon)
        self._warn_of_defaults()
        self._say_which_years_are_data()
        self._context.resolved(pbr_r_max=r_max)
        capacity = Capacity()
        if self.capacity is not None:
            unit = self._nodes.unit
            rng = self._context.rng("prior of K")
            capacity = judge_capacity(self._model, self.capacity / unit, self.abundance / unit, rng)
        projection = None if isinstance(self._projection, str) else self._projection
        if projection and self.capacity is not None:
            question_the_capacity(self._context, self._model, self._today, self.capacity / self._nodes.unit)
        still_priors = projection.growth_priors() if projection else []
        uninformed = [f"{name} is its prior" for name in still_priors]
        if capacity.doubt:
            uninformed.append(capacity.doubt)
        removals = recorded_removals(self._model, self._take)
        if removals is not None and (removals < 0).any():
            self._context.assume(
                f"The removals are negative in {year_spans(self.years[removals < 0])}, so the model adds animals then. "
                "Check the data."
            )
        first_take_year = None
        if projection and projection.last_place_on_record is not None:
            first_take_year = self._first_year + projection.last_place_on_record
        return Population(
            years=self.years,
            abundance=self.abundance,
            future=projection.future if projection else None,
            known_years=projection.known_years if projection else 0,
            first_take_year=first_take_year,
            can_be_hunted=bool(self._model.outline.removals),
            surveys=self.surveyed.declared,
            removals=removals,
            assumed_removal_years=list(self.years[is_filled_in(self._model, removals)]),
            births=self.births,
            carrying_capacity=self.capacity,
            capacity_doubt=capacity.doubt,
            capacity_from=capacity.source,
            uninformed=uninformed if projection or uninformed else None,
            growth_is_prior=bool(still_priors),
            reference=self._nodes.reference,
            r_max=r_max,
            recovery_factor=settings.recovery_factor,
        )

    def _warn_of_defaults(self) -> None:
        settings = self._context.settings
        if settings.taxon is None and settings.pbr_r_max is None:
            self._context.warn(
                "taxon is not set, so PBR is a pinniped's. For a whale, --set taxon=cetacean: its PBR is a third."
            )
        if not self._nodes.surveys:
            self._context.warn("The fit is not checked against any survey. Name the observed nodes in stock.surveys.")
        largest = np.median(self.abundance, axis=0).max()
        if largest < _FEW_ANIMALS and self._nodes.unit == 1:
            self._context.warn(
                f"{self._nodes.abundance} is never above {format_number(largest)} animals. If it is in thousands or "
                "the like, give the animals in one unit with --set stock.unit=NUMBER. If it is a log or a share of "
                "K, give an expression for the animals."
            )

    def _say_which_years_are_data(self) -> None:
        decided = self._model.outline.data_years
        if decided.is_assumed:
            self._context.assume(decided.note)
        elif decided.note:
            self._context.warn(decided.note)
