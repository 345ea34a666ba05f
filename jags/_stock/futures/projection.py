"""A fitted JAGS model's futures for the host, once trials have shown that they can be trusted."""

from functools import cached_property

import numpy as np

from marmam.core import Array, Context, Future, Plan, Step, year_spans
from marmam.jags._language import ModelError
from marmam.jags._stock.fitted.fitted_model import FittedModel
from marmam.jags._stock.futures.constraints import refuse_broken_conditions
from marmam.jags._stock.futures.pool import refuse_a_pool
from marmam.jags._stock.futures.priors import growth_priors, yearly_growth_priors
from marmam.jags._stock.futures.recorded_removals import other_kills
from marmam.jags._stock.futures.replicates import Hunt, RandomNumbers, Replicates, State
from marmam.jags._stock.futures.schedule import Schedule, refuse_lost_draws, schedule_of
from marmam.jags._stock.futures.shares import with_adult_share
from marmam.jags._stock.futures.take import Take, try_a_take
from marmam.jags._stock.futures.trial import TRIAL_STEPS, Trial, refuse_undefined
from marmam.jags._stock.futures.yearly_priors import refuse_yearly_priors
from marmam.jags._stock.later.later_years import LaterYears
from marmam.jags._stock.later.stand_ins import RECENT_YEARS
from marmam.jags._stock.settings import StockSettings

_TRIAL_TAKE = 0.03  # of the stock each year, so that even one at K shows how fast it can grow


class Projection:
    """Making one raises a ModelError if the model cannot be projected. `today` is in the model's units."""

    def __init__(self, context: Context[StockSettings], model: FittedModel, today: Array) -> None:
        self._context = context
        self._model = model
        self._today = today
        self._unit = model.outline.nodes.unit
        self._schedules: dict[int, Schedule] = {}
        refuse_a_pool(model)
        model.check(model.fitted_years.parts_of_abundance)
        if model.why_check_is_incomplete:
            context.warn(model.why_check_is_incomplete)
        self.trial = Trial(context, model.later_years, model.draws, today)
        refuse_lost_draws(self.trial.schedule)
        refuse_yearly_priors(model, self.trial)
        refuse_broken_conditions(model, self.trial)
        self.trial.follow_with_no_take()
        _question_a_forecasts_data(context, model)
        self.take = try_a_take(context, model, self.trial) if model.outline.removals else None

    @property
    def known_years(self) -> int:
        return self._model.later_years.known_steps

    @property
    def last_place_on_record(self) -> int | None:
        """The last place along the years whose removals a take does not replace, if the model has any."""
        return max(self._model.later_years.last_known.values(), default=None)

    def growth_priors(self) -> list[str]:
        """Return the nodes that drive the future, and that the data leave as their priors."""
        futures = self.trial.futures
        yearly: Array | float = 0.0
        hunt = Hunt()
        if self.take is not None:
            yearly = _TRIAL_TAKE * self.take.most_share * futures.today * self._unit / self.take.unit
            hunt = self.take.hunt
        end = futures.path([yearly] * TRIAL_STEPS, hunt)[-1]
        change = end / np.maximum(futures.today, 1e-9)
        return [
            *growth_priors(self._model, self.trial.rows, change, self._context.rng("priors")),
            *yearly_growth_priors(self._model, self.trial, self._context.rng("yearly priors")),
        ]

    def future(self, plan: Plan) -> Future:
        graph = self._model.later_years
        steps = len(plan.years)
        if steps not in self._schedules:
            self._schedules[steps] = schedule_of(graph, self._model.draws, steps)
        futures = Replicates(
            self._schedules[steps],
            self._model.draws,
            plan.draws,
            RandomNumbers(plan.rng, len(plan.draws)),
            self._today[plan.draws],
            all_removals=plan.all_removals,
        )
        found = self.take
        hunt = Hunt()
        killed = 1.0
        if found is not None:
            hunt = found.hunt._replace(shares=with_adult_share(graph, found.hunt.shares, plan.hunt))
            killed = found.killed_for_each(hunt)
        landed = 1 / killed if plan.all_removals else 1.0
        others = 0.0 if plan.all_removals else self._others_killed
        # Those that the model works out cannot be stopped, so they come out of a take of all removals.
        unstoppable = self._killed_by_the_model if plan.all_removals else 0.0

        def move(state: State, take: Array, t: int) -> Step:
            if found is None:
                following = futures.move(state, np.zeros_like(take), t, hunt)
                refuse_undefined(graph, following.undefined)
                return Step(following, self._unit * following.abundance, np.zeros_like(take))
            hunted = np.maximum(take - unstoppable, 0)
            following = futures.move(state, landed * hunted / found.unit, t, hunt)
            refuse_undefined(graph, following.undefined)
            supply = found.most_share * self._unit * np.maximum(state.abundance, following.abundance)
            taken = np.minimum(take, supply / landed + unstoppable)
            return Step(following, self._unit * following.abundance, taken, taken * landed * killed + others)

        return Future(futures.start(), move, self._assumptions())

    @cached_property
    def _others_killed(self) -> float:
        """The animals that the other removals kill in a future year. They are in the same units as a take."""
        unit = self._unit if self.take is None else self.take.unit
        of_the_data = sum(map(self._model.later_years.stand_ins.usual_value, self._model.outline.other_data))
        return unit * of_the_data + self._killed_by_the_model

    @cached_property
    def _killed_by_the_model(self) -> float:
        """The other removals that the model works out for itself, which are counted at their last year's number."""
        by_year = other_kills(self._model)
        known = by_year[~np.isnan(by_year)]
        return float(known[-1]) if known.size else 0.0

    def _assumptions(self) -> str:
        sentences = ["The projection follows the model's own equations."]
        for name, how in self._model.later_years.assumptions().items():
            # A manager reads this, so a node is given by its label or not at all. The settings have its name.
            what = self._context.labels.get(name, "some input to the model")
            if how == "recent":
                sentences.append(f"In each year, {what} is drawn from the last {RECENT_YEARS} years.")
            elif how == "last":
                sentences.append(f"In every year, {what} keeps its last value.")
            elif isinstance(how, str):
                first, last = how.split("-")
                sentences.append(f"In each year, {what} is drawn from the years {first} to {last}.")
            else:
                sentences.append(f"In every year, {what} is held at {how:g}.")
        if self._others_killed:
            sentences.append(f"Other removals, of {self._others_killed:,.0f} a year, go on beside the quota.")
        return " ".join(dict.fromkeys(sentences))


def _question_a_forecasts_data(context: Context[StockSettings], model: FittedModel) -> None:
    """Say so if the future takes a datum from the years of the model's own forecast, where it may be a scenario."""
    outline = model.outline
    if not outline.makes_a_forecast:
        return
    by_year = outline.of_abundance & set(outline.data) & set(outline.axes.of_variable)
    for name in sorted(by_year - outline.states - {*outline.removed, *outline.continued}):
        rows = outline.rows(name)[: outline.defined_years]
        if len(rows) > outline.years + 1 and np.nanmax(rows) > np.nanmin(rows):
            years = (outline.nodes.first_year or 1) + np.arange(outline.years, len(rows))
            context.assume(
                f"The future uses the values that the data give {name} for {year_spans(years)}. If they are only a "
                f"forecast's scenario, say how {name} goes on, as with --set stock.future.{name}=recent"
            )


def take_with_no_future(context: Context[StockSettings], model: FittedModel, today: Array) -> Take | None:
    """Return what a take is in a model that cannot be projected, or None if that cannot be told either.

    Its recorded removals are still wanted. What a take does at once does not depend on how the future goes on.
    """
    try:
        model.check(model.fitted_years.parts_of_abundance)
        graph = LaterYears(model.fitted_years, stop_gaps=True)
        return try_a_take(context, model, Trial(context, graph, model.draws, today))
    except ModelError:
        return None
