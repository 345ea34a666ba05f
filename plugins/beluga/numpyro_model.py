"""The model's density for NUTS.

Beside those in `variables`, it makes three exact changes of variables that need the stock's dynamics:

- Lambda is 1 in the first year to within 0.0001. That ridge is too thin to sample, so phi is solved from it. If the
  user fixes phi, the first year's abundance is solved in its place.
- A year with a known catch is sampled by its hazard times the square root of abundance. The catch itself would leave
  a depleted stock too sensitive to every other parameter, and the hazard itself is tied too tightly to abundance.
- Until the first known catch the stock's depletion does not depend on its size, so the size is sampled there.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.scipy import stats
from numpyro.distributions import ImproperUniform, constraints

from marmam.core import ModelArray
from marmam.plugins.beluga import observations, variables
from marmam.plugins.beluga.equilibrium import replacement, stable_stages
from marmam.plugins.beluga.history import (
    EFFECTS,
    SPARSE_STOCK,
    History,
    Values,
    conditions_of,
    parameters_of,
    rise_ratio,
)
from marmam.plugins.beluga.priors import RISE_RATIO_RATE, priors
from marmam.plugins.beluga.process import LEAST_LOG_HAZARD, Conditions, step, vital_rates
from marmam.plugins.beluga.stock import Stock

# The numbers by stage, last year's growth, and the whales that each of those numbers stands for.
type _State = tuple[ModelArray, ModelArray, ModelArray]

_NEWTON_STEPS = 4
_NUDGE = 1e-6


def model(stock: Stock) -> None:
    free = {
        name: numpyro.sample(f"free_{name}", ImproperUniform(constraints.real, (), shape))
        for name, shape in variables.shapes(stock).items()
    }
    values, history, terms = evaluate(stock, free)
    numpyro.factor("density", sum(jnp.sum(term) for term in terms.values()))
    for name, value in values.items():
        numpyro.deterministic(name, value[0] if name in EFFECTS else value[0, 0])
    numpyro.deterministic("abundance", history.abundance[:, 0])


def starting_point(stock: Stock, values: Values, rng: np.random.Generator) -> dict[str, ModelArray]:
    """Return the model's sampled sites at these parameters."""
    return {f"free_{name}": value for name, value in variables.starting_variables(stock, values, rng).items()}


def evaluate(stock: Stock, free: Values) -> tuple[dict[str, ModelArray], History, dict[str, ModelArray]]:
    """Return the paper's parameters, the stock's history, and the terms of the log density."""
    values, jacobian = variables.transform(stock, free)
    crowding, ridge = _crowding_at_capacity(stock, values)
    # The log of the first year's abundance is in the Jacobians of both `size` and phi, and cancels.
    jacobian += ridge + np.log(1000)
    if "size" in free:
        size = free["size"]
    elif "phi" in values:
        size = jnp.log(1000 * crowding / values["phi"])
        jacobian -= jnp.log(values["phi"])
    else:
        size = jnp.log(values[stock.n_first])
        jacobian -= size
    stages, values["epsilon_h"] = _follow(stock, values | {"phi": crowding}, size, free["epsilon_h"])
    abundance = stages.sum(axis=-1, keepdims=True)
    values |= {stock.n_first: abundance[0], "phi": 1000 * crowding / abundance[0]} | variables.fixed_parameters(stock)
    steps = observations.observed_steps(stock)  # the other years' rates would only add to the cost of a gradient
    conditions = conditions_of(stock, values).of_years(steps)
    history = History(stages, vital_rates(stock.life, parameters_of(values), abundance[steps], conditions))

    series = observations.expected_series(stock, values, history, steps)
    settings = stock.settings
    means = observations.expected(stock, series, steps)
    terms = {name: observations.log_likelihood(stock, name, mean, values, stats) for name, mean in means.items()}
    terms |= {name: prior.log_density_inside(values[name], stats) for name, prior in priors(stock).items()}
    terms |= {effect: stats.norm.logpdf(values[effect], 0, values[sigma]) for effect, sigma in EFFECTS.items()}
    shape = RISE_RATIO_RATE * rise_ratio(stock, values, history)
    terms["rise_ratio"] = stats.gamma.logpdf(settings.rise_ratio, shape, scale=1 / RISE_RATIO_RATE)
    terms["max_growth"] = stats.norm.logpdf(settings.max_growth, _sparse_growth(stock, values), settings.max_growth_sd)
    terms["jacobian"] = jacobian
    positive = jnp.stack([crowding, *(values[name] for name in variables.GAMMAS)])
    terms["support"] = jnp.where(jnp.min(positive) > 0, 0, -jnp.inf)
    return values | {stock.n_last: history.abundance[-1][:, None]}, history, terms


def _balance(stock: Stock, values: Values, crowding: ModelArray, growth: ModelArray | float) -> ModelArray:
    """Return the log of Euler and Lotka's sum, which is 0 at equilibrium. `crowding` is phi N / 1000."""
    rates = vital_rates(stock.life, parameters_of({**values, "phi": np.array(1000.0)}), crowding, Conditions())
    return jnp.log(replacement(stock.life, rates, growth))[:, None]


def _solve(newton: Callable[[Values, ModelArray], ModelArray], values: Values, guess: float) -> ModelArray:
    """Take Newton's steps to a root, or return NaN. Differentiating the last alone gives the root's own derivative."""
    fixed = jax.lax.stop_gradient(values)
    root = jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, x: newton(fixed, x), jnp.full((1, 1), guess))
    polished = newton(values, root)
    return jnp.where(jnp.abs(polished - root) < 1e-4, polished, jnp.nan)


def _crowding_at_capacity(stock: Stock, values: Values) -> tuple[ModelArray, ModelArray]:
    """Return the crowding at which lambda is 1, and the log of the ridge's width there: |d crowding / d lambda|."""

    def newton(values: Values, crowding: ModelArray) -> ModelArray:
        here, denser = _balance(stock, values, crowding + np.array([[0], [_NUDGE]]), 1.0)
        # Calves' hazards, and so the balance, are nearly linear in the exponential of crowding.
        return crowding + jnp.log(jnp.maximum(1 - here * _NUDGE / (denser - here), 0.1))

    crowding = _solve(newton, values, 1.0)
    sideways = 1e-4 * np.array([[1], [-1], [0], [0]])
    denser, sparser, faster, slower = _balance(stock, values, crowding + sideways, 1 + np.roll(sideways, 2))
    return crowding, jnp.log((faster - slower) / (denser - sparser))


def _sparse_growth(stock: Stock, values: Values) -> ModelArray:
    def newton(values: Values, growth: ModelArray) -> ModelArray:
        crowding = values["phi"] * SPARSE_STOCK / 1000
        here, faster = _balance(stock, values, crowding, growth + np.array([[0], [_NUDGE]]))
        return growth - here * _NUDGE / (faster - here)

    return _solve(newton, values, stock.settings.max_growth)


def _follow(stock: Stock, values: Values, size: ModelArray, hunts: ModelArray) -> tuple[ModelArray, ModelArray]:
    """Return the stages, and every hunt's effect. The steps take the first year's stock as 1,000."""
    life = stock.life
    parameters = parameters_of(values)
    has_catch = variables.has_catch(stock)
    sized_in = 0  # the step at whose start the stock has the log abundance `size`
    if variables.samples_size(stock):
        sized_in = int(has_catch.argmax()) if has_catch.any() else has_catch.size - 1
    anchor = np.arange(has_catch.size) == sized_in

    def year(
        state: _State, given: tuple[Conditions, ModelArray, ModelArray, ModelArray]
    ) -> tuple[_State, tuple[ModelArray, ModelArray]]:
        stages, growth, scale = state
        conditions, known, hunt, is_anchor = given
        abundance = stages.sum(axis=-1, keepdims=True)
        scale = jnp.where(is_anchor, jnp.exp(size) / abundance, scale)
        harvest = jnp.where(known, hunt / jnp.sqrt(scale * abundance), conditions.harvest)
        rates = vital_rates(life, parameters, abundance, conditions._replace(harvest=harvest))
        following = step(life, stages, rates, growth)
        growth = following.sum(axis=-1, keepdims=True) / abundance
        return (following, growth, scale), (following, harvest)

    one = jnp.ones((1, 1))
    shape = stable_stages(life, vital_rates(life, parameters, 1000 * one, Conditions()), one)
    start = 1000 * shape / shape.sum()
    padded = jnp.pad(jnp.exp(hunts[0]), (0, has_catch.size - hunts.size))
    given = (conditions_of(stock, values), has_catch, padded, anchor)
    (_, _, scale), (stages, harvest) = jax.lax.scan(jax.checkpoint(year, prevent_cse=False), (start, one, one), given)
    effects = jnp.log(harvest[: hunts.size, :, 0].T) - LEAST_LOG_HAZARD - values["gamma_h"]
    return scale * jnp.concat([start[None], stages]), effects
