"""The model for NUTS, written in variables that it can move through.

Every change of variables here is exact, and adds its Jacobian to the density:

- Lambda is 1 in the first year to within 0.0001. That ridge is too thin to sample, so phi is solved from it.
- The gammas trade off along a curve. The log hazards that they give at three ages do not.
- The posterior reaches gamma_0's limit of 0, where a trajectory would diverge. It is reflected there instead.
- A year with a known catch is sampled by its catch, and one without by a standardised effect.
- A large unknown hunt would empty the stock so steeply that trajectories diverge, so its hazard is made linear there.
- Until the first known catch the stock's depletion does not depend on its size, so the size is sampled there.

A parameter that the user fixes has no variable. If it is phi, the first year's abundance is solved in its place.
"""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.scipy import stats
from numpyro.distributions import ImproperUniform, constraints

from marmam.plugins.beluga import observations
from marmam.plugins.beluga.equilibrium import replacement, stable_stages
from marmam.plugins.beluga.history import EFFECTS, SPARSE_STOCK, History, conditions_of, parameters_of, rise_ratio
from marmam.plugins.beluga.priors import RISE_RATIO_RATE, fixed_values, priors
from marmam.plugins.beluga.process import LEAST_LOG_HAZARD, Conditions, age_shapes, step, vital_rates
from marmam.plugins.beluga.stock import Stock

# Sampled through a softplus of this width: like a log near 0, and linear above it.
_WIDTHS = {"omega": 0.1, "theta": 0.3, "sigma_d": 0.2, "sigma_a": 0.2, "sigma_z": 0.2, "sigma_h": 0.2}
_UNBOUNDED = ("gamma_3", "gamma_z", "gamma_h", "eta")
_LOGGED = ("delta", "nu")
_SHARES = ("rho", "psi_1", "psi_2")
_GAMMAS = ("gamma_0", "gamma_1", "gamma_2")
_NEWTON_STEPS = 4
_NUDGE = 1e-6
_REFLECTED = 0.15  # about how far past 0 the sampler takes gamma_0
_LARGE_HUNT = 0.15  # the hazard above which it grows linearly with the sampler's variable, not exponentially


def model(stock: Stock) -> None:
    free = {
        name: numpyro.sample(f"free_{name}", ImproperUniform(constraints.real, (), shape))
        for name, shape in _shapes(stock).items()
    }
    values, history, terms = evaluate(stock, free)
    numpyro.factor("density", sum(jnp.sum(term) for term in terms.values()))
    for name, value in values.items():
        numpyro.deterministic(name, value[0] if name in EFFECTS else value[0, 0])
    numpyro.deterministic("abundance", history.abundance[:, 0])


def starting_point(stock: Stock, values: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """Return the sampler's variables at these parameters, with small yearly effects."""
    shapes = _shapes(stock)
    free = {name: values.get(name, rng.normal(0, 0.2, shape)) for name, shape in shapes.items()}
    free |= {name: np.log(np.expm1(values[name] / width)) for name, width in _widths(stock).items()}
    free |= {name: np.log(values[name] / (1 - values[name])) for name in _unfixed(stock, _SHARES)}
    free |= {name: np.log(values[name]) for name in _LOGGED} | {"size": np.log(values[stock.n_first])}
    free["alpha"] = np.log(values["alpha"] / np.expm1(values["theta"]))
    free["hazards"] = _hazard_matrix(stock, values) @ np.array([values[name].item() for name in _GAMMAS])
    if "harvest" in stock.observed:
        free["epsilon_h"][0, stock.rows("harvest") - 1] = np.log(observations.observed(stock, "harvest") + 0.5)
    return {f"free_{name}": free[name] for name in shapes}


def evaluate(stock: Stock, free: dict[str, Any]) -> tuple[dict[str, Any], History, dict[str, Any]]:
    """Return the paper's parameters, the stock's history, and the terms of the log density."""
    values, jacobian = _transform(stock, free)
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
    values |= {stock.n_first: abundance[0], "phi": 1000 * crowding / abundance[0]} | _fixed(stock)
    steps = observations.observed_steps(stock)  # the other years' rates would only add to the cost of a gradient
    conditions = Conditions(*(each[steps] for each in conditions_of(stock, values)))
    history = History(stages, vital_rates(stock.life, parameters_of(values), abundance[steps], conditions))

    series = observations.expected_series(stock, values, history, steps)
    settings = stock.settings
    means = observations.expected(stock, series, steps)
    terms = {name: observations.log_likelihood(stock, name, mean, values, stats) for name, mean in means.items()}
    terms |= {name: prior.log_density(values[name], stats) for name, prior in priors(stock).items()}
    terms |= {effect: stats.norm.logpdf(values[effect], 0, values[sigma]) for effect, sigma in EFFECTS.items()}
    shape = RISE_RATIO_RATE * rise_ratio(stock, values, history)
    terms["rise_ratio"] = stats.gamma.logpdf(settings.rise_ratio, shape, scale=1 / RISE_RATIO_RATE)
    terms["max_growth"] = stats.norm.logpdf(settings.max_growth, _sparse_growth(stock, values), settings.max_growth_sd)
    terms["jacobian"] = jacobian
    terms["support"] = jnp.where(jnp.min(jnp.stack([crowding, *(values[name] for name in _GAMMAS)])) > 0, 0, -jnp.inf)
    return values | {stock.n_last: history.abundance[-1][:, None]}, history, terms


def _fixed(stock: Stock) -> dict[str, Any]:
    return {name: jnp.full((1, 1), value) for name, value in fixed_values(stock).items()}


def _unfixed(stock: Stock, names: Iterable[str]) -> list[str]:
    fixed = fixed_values(stock)
    return [name for name in names if name not in fixed]


def _samples_hazards(stock: Stock) -> bool:
    """Say whether the three log hazards stand for the gammas, which they can only if none is fixed."""
    return len(_unfixed(stock, _GAMMAS)) == len(_GAMMAS)


def _samples_size(stock: Stock) -> bool:
    return len(_unfixed(stock, ("phi", stock.n_first))) == 2


def _widths(stock: Stock) -> dict[str, float]:
    widths = _WIDTHS if _samples_hazards(stock) else _WIDTHS | dict.fromkeys(_GAMMAS, 0.5)
    return {name: widths[name] for name in _unfixed(stock, widths)}


def _shapes(stock: Stock) -> dict[str, tuple[int, ...]]:
    shapes: dict[str, tuple[int, ...]] = {"hazards": (3,)} if _samples_hazards(stock) else {}
    sizes = ["size"] if _samples_size(stock) else []
    scalars = [*_UNBOUNDED, "alpha", *sizes, *stock.betas, *_LOGGED, *_widths(stock), *_SHARES]
    shapes |= dict.fromkeys(_unfixed(stock, scalars), (1, 1))
    shapes |= dict.fromkeys(EFFECTS, (1, stock.recent_years.size))
    shapes["epsilon_h"] = (1, stock.hunt_years.size)
    return shapes


def _hazard_matrix(stock: Stock, values: dict[str, Any]) -> Any:
    """Return the matrix from the gammas to the log hazards of calves, young adults and the oldest."""
    life = stock.life
    xp = values["delta"].__array_namespace__()
    early, late = age_shapes(life, values["delta"][0], values["omega"][0])
    stages = np.array([0, life.juveniles, -1])
    return xp.stack([xp.ones(3), early[stages], late[stages]], axis=-1)


def _has_catch(stock: Stock) -> Any:
    return np.isin(stock.years[1:], stock.observed["harvest"].year if "harvest" in stock.observed else [])


def _transform(stock: Stock, free: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """Return the parameters that the sampler's variables give at once, and the log of the Jacobian."""
    values = _fixed(stock)
    slopes = []
    for name in _unfixed(stock, (*_UNBOUNDED, *stock.betas)):
        values[name] = free[name]
    for name, width in _widths(stock).items():
        values[name] = width * jax.nn.softplus(free[name])
        slopes.append(width * jax.nn.sigmoid(free[name]))
    for name in _unfixed(stock, _SHARES):
        values[name] = jax.nn.sigmoid(free[name])
        slopes.append(values[name] * (1 - values[name]))
    for name in _unfixed(stock, _LOGGED):
        values[name] = jnp.exp(free[name])
        slopes.append(values[name])
    if "alpha" in free:
        values["alpha"] = jnp.exp(free["alpha"]) * jnp.expm1(values["theta"])
        slopes.append(values["alpha"])
    jacobian = sum(map(jnp.log, slopes))

    standardised = dict.fromkeys(EFFECTS, stock.recent_years.size)
    standardised["epsilon_h"] = stock.hunt_years.size - _has_catch(stock).sum()
    for effect, sigma in EFFECTS.items():
        values[effect] = values[sigma] * free[effect]
        jacobian += standardised[effect] * jnp.log(values[sigma])
    values["epsilon_h"], softening = _soften_hunts(stock, values)
    jacobian += softening

    if "hazards" in free:
        gammas, of_gammas = _gammas_from_hazards(stock, values, free["hazards"])
        values |= gammas
        jacobian += of_gammas
    return values, jacobian


def _gammas_from_hazards(stock: Stock, values: dict[str, Any], hazards: Any) -> tuple[dict[str, Any], Any]:
    one, early, late = _hazard_matrix(stock, values).T
    inverse = jnp.stack([jnp.cross(early, late), jnp.cross(late, one), jnp.cross(one, early)])
    determinant = inverse[0] @ one
    signed = (inverse @ hazards / determinant).reshape(3, 1, 1)
    reflected = signed + (jnp.abs(signed[0]) - signed[0]) * np.array([1, -1, -1])[:, None, None]
    # Two points now give each gamma_0, and they share its density: their sigmoids add up to 1.
    jacobian = jax.nn.log_sigmoid(signed[0] / _REFLECTED) - jnp.log(jnp.abs(determinant))
    return dict(zip(_GAMMAS, reflected, strict=True)), jacobian


def _soften_hunts(stock: Stock, values: dict[str, Any]) -> tuple[Any, Any]:
    """Return the hunts' effects with each hazard put through a softplus, and the log Jacobian of the unknown ones."""
    level = LEAST_LOG_HAZARD + values["gamma_h"] - np.log(_LARGE_HUNT)
    linear = level + values["epsilon_h"]
    softened = jnp.log(jax.nn.softplus(linear))
    unknown = ~_has_catch(stock)[: stock.hunt_years.size]
    return softened - level, jnp.sum((jax.nn.log_sigmoid(linear) - softened) * unknown)


def _balance(stock: Stock, values: dict[str, Any], crowding: Any, growth: Any) -> Any:
    """Return the log of Euler and Lotka's sum, which is 0 at equilibrium. `crowding` is phi N / 1000."""
    rates = vital_rates(stock.life, parameters_of(values | {"phi": 1000.0}), crowding, Conditions())
    return jnp.log(replacement(stock.life, rates, growth, jax.lax.scan))[:, None]


def _solve(newton: Callable[[dict[str, Any], Any], Any], values: dict[str, Any], guess: float) -> Any:
    """Take Newton's steps to a root, or return NaN. Differentiating the last alone gives the root's own derivative."""
    fixed = jax.lax.stop_gradient(values)
    root = jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, x: newton(fixed, x), jnp.full((1, 1), guess))
    polished = newton(values, root)
    return jnp.where(jnp.abs(polished - root) < 1e-4, polished, jnp.nan)


def _crowding_at_capacity(stock: Stock, values: dict[str, Any]) -> tuple[Any, Any]:
    """Return the crowding at which lambda is 1, and the log of the ridge's width there: |d crowding / d lambda|."""

    def newton(values: dict[str, Any], crowding: Any) -> Any:
        here, denser = _balance(stock, values, crowding + np.array([[0], [_NUDGE]]), 1.0)
        # Calves' hazards, and so the balance, are nearly linear in the exponential of crowding.
        return crowding + jnp.log(jnp.maximum(1 - here * _NUDGE / (denser - here), 0.1))

    crowding = _solve(newton, values, 1.0)
    sideways = 1e-4 * np.array([[1], [-1], [0], [0]])
    denser, sparser, faster, slower = _balance(stock, values, crowding + sideways, 1 + np.roll(sideways, 2))
    return crowding, jnp.log((faster - slower) / (denser - sparser))


def _sparse_growth(stock: Stock, values: dict[str, Any]) -> Any:
    def newton(values: dict[str, Any], growth: Any) -> Any:
        crowding = values["phi"] * SPARSE_STOCK / 1000
        here, faster = _balance(stock, values, crowding, growth + np.array([[0], [_NUDGE]]))
        return growth - here * _NUDGE / (faster - here)

    return _solve(newton, values, stock.settings.max_growth)


def _follow(stock: Stock, values: dict[str, Any], size: Any, catches: Any) -> tuple[Any, Any]:
    """Return the stages, and every hunt's effect. The steps take the first year's stock as 1,000."""
    life = stock.life
    parameters = parameters_of(values)
    has_catch = _has_catch(stock)
    sized_in = 0  # the step at whose start the stock has the log abundance `size`
    if _samples_size(stock):
        sized_in = has_catch.argmax() if has_catch.any() else has_catch.size - 1
    anchor = np.arange(has_catch.size) == sized_in

    def year(state: tuple[Any, Any, Any], given: tuple[Any, ...]) -> tuple[tuple[Any, Any, Any], tuple[Any, Any]]:
        stages, growth, scale = state
        conditions, known, catch, is_anchor = given
        abundance = stages.sum(axis=-1, keepdims=True)
        scale = jnp.where(is_anchor, jnp.exp(size) / abundance, scale)
        harvest = jnp.where(known, catch / (scale * abundance), conditions.harvest)
        following = step(
            life, stages, vital_rates(life, parameters, abundance, conditions._replace(harvest=harvest)), growth
        )
        return (following, following.sum(axis=-1, keepdims=True) / abundance, scale), (following, harvest)

    one = jnp.ones((1, 1))
    shape = stable_stages(life, vital_rates(life, parameters, 1000 * one, Conditions()), one, jax.lax.scan)
    start = 1000 * shape / shape.sum()
    padded = jnp.pad(jnp.exp(catches[0]), (0, has_catch.size - catches.size))
    given = (conditions_of(stock, values), has_catch, padded, anchor)
    (_, _, scale), (stages, harvest) = jax.lax.scan(jax.checkpoint(year, prevent_cse=False), (start, one, one), given)
    effects = jnp.log(harvest[: catches.size, :, 0].T) - LEAST_LOG_HAZARD - values["gamma_h"]
    return scale * jnp.concat([start[None], stages]), effects
