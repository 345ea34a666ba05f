"""The variables that NUTS moves through, and the paper's parameters that follow from them at once.

Every change of variables is exact, and adds its Jacobian to the density. Besides those in `scales`:

- The gammas trade off along a curve. The log hazards that they give at three ages do not.
- The posterior reaches gamma_0's limit of 0, where a trajectory would diverge. It is reflected there instead.
- The data see the mean hazard of calving, so that is sampled in place of gamma_z.
- A yearly effect is sampled in units of its sd while that is small, and more nearly as itself once the data see it.
- A large hunt or die-off would empty the stock so steeply that trajectories diverge, so its hazard is made linear.

A parameter that the user fixes has no variable.
"""

from collections.abc import Iterable

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from marmam.core import ModelArray
from marmam.plugins.beluga import observations
from marmam.plugins.beluga.history import EFFECTS, Values
from marmam.plugins.beluga.priors import fixed_values
from marmam.plugins.beluga.process import LEAST_LOG_HAZARD, age_shapes
from marmam.plugins.beluga.scales import GAMMA_SCALE, SCALES, Scale, variable_for
from marmam.plugins.beluga.stock import Stock

GAMMAS = ("gamma_0", "gamma_1", "gamma_2")
_UNBOUNDED = ("gamma_3", "gamma_z", "gamma_h", "eta")
_SEEN_EFFECTS = ("epsilon_d", "epsilon_a")  # the data know each year's to about 1
_REFLECTED = 0.15  # about how far past 0 the sampler takes gamma_0
_LARGE_HUNT = 0.15  # the hazard above which it grows linearly with the sampler's variable, not exponentially
_DIE_OFF = 2.0  # the same, for a year's effect on the log hazards of all ages
_STARTING_DEPLETION = 0.25  # a guess at the stock's size during the known catches, as a share of its first


def shapes(stock: Stock) -> dict[str, tuple[int, ...]]:
    """Return the shape of each variable."""
    found: dict[str, tuple[int, ...]] = {}
    if _samples_hazards(stock):
        found["hazards"] = (3,)
    scalars = [*_UNBOUNDED, "alpha"]
    if samples_size(stock):
        scalars.append("size")
    scalars += [*stock.betas, *_scales(stock)]
    found |= dict.fromkeys(_unfixed(stock, scalars), (1, 1))
    found |= dict.fromkeys(EFFECTS, (1, stock.recent_years.size))
    found["epsilon_h"] = (1, stock.hunt_years.size)
    return found


def starting_variables(stock: Stock, values: Values, rng: np.random.Generator) -> dict[str, ModelArray]:
    """Return the variables at these parameters, with small yearly effects."""
    free = {name: values.get(name, rng.normal(0, 0.2, shape)) for name, shape in shapes(stock).items()}
    for name, scale in _scales(stock).items():
        free[name] = variable_for(scale, values[name])
    free["size"] = np.log(values[stock.n_first])
    free["alpha"] = np.log(values["alpha"] / np.expm1(values["theta"]))
    free["hazards"] = _hazard_matrix(stock, values) @ np.array([values[name].item() for name in GAMMAS])
    if "harvest" in stock.observed:
        catches = observations.observed(stock, "harvest") + 0.5
        abundance = _STARTING_DEPLETION * values[stock.n_first].item()
        free["epsilon_h"][0, stock.rows("harvest") - 1] = np.log(catches / np.sqrt(abundance))
    return {name: free[name] for name in shapes(stock)}


def fixed_parameters(stock: Stock) -> dict[str, ModelArray]:
    return {name: jnp.full((1, 1), value) for name, value in fixed_values(stock).items()}


def samples_size(stock: Stock) -> bool:
    """Say whether the stock's size is a variable. It is not if phi or the first year's abundance is fixed."""
    fixed = fixed_values(stock)
    return "phi" not in fixed and stock.n_first not in fixed


def has_catch(stock: Stock) -> NDArray[np.bool_]:
    """Say, for each year after the first, whether its catch is known."""
    if "harvest" not in stock.observed:
        return np.zeros(stock.years.size - 1, dtype=bool)
    return np.isin(stock.years[1:], stock.observed["harvest"].year)


def transform(stock: Stock, free: Values) -> tuple[dict[str, ModelArray], ModelArray]:
    """Return the parameters that the variables give at once, and the log of the Jacobian."""
    values = fixed_parameters(stock)
    jacobian = jnp.zeros((1, 1))
    for name in _unfixed(stock, (*_UNBOUNDED, *stock.betas)):
        values[name] = free[name]
    for name, scale in _scales(stock).items():
        values[name], slope = jax.jvp(scale, [free[name]], [jnp.ones((1, 1))])
        jacobian += jnp.log(slope)
    if "alpha" in free:
        values["alpha"] = jnp.exp(free["alpha"]) * jnp.expm1(values["theta"])
        jacobian += jnp.log(values["alpha"])

    effects, of_effects = _yearly_effects(stock, values, free)
    values |= effects
    jacobian += of_effects
    if "gamma_z" in free:
        values["gamma_z"] = free["gamma_z"] - jnp.log(jnp.mean(jnp.exp(values["epsilon_z"])))

    if "hazards" in free:
        gammas, of_gammas = _gammas_from_hazards(stock, values, free["hazards"])
        values |= gammas
        jacobian += of_gammas
    return values, jacobian


def _unfixed(stock: Stock, names: Iterable[str]) -> list[str]:
    fixed = fixed_values(stock)
    return [name for name in names if name not in fixed]


def _samples_hazards(stock: Stock) -> bool:
    """Say whether the three log hazards stand for the gammas, which they can only if none is fixed."""
    return len(_unfixed(stock, GAMMAS)) == len(GAMMAS)


def _scales(stock: Stock) -> dict[str, Scale]:
    scales = SCALES if _samples_hazards(stock) else SCALES | dict.fromkeys(GAMMAS, GAMMA_SCALE)
    return {name: scales[name] for name in _unfixed(stock, scales)}


def _yearly_effects(stock: Stock, values: Values, free: Values) -> tuple[dict[str, ModelArray], ModelArray | float]:
    """Return the effects and their log Jacobian. Those of the years with a known catch are replaced later."""
    effects = {}
    log_slopes = {}
    for effect, sigma in EFFECTS.items():
        unit = values[sigma]
        if effect in _SEEN_EFFECTS:
            unit = unit / jnp.sqrt(1 + unit**2)
        effects[effect] = unit * free[effect]
        log_slopes[effect] = jnp.broadcast_to(jnp.log(unit), free[effect].shape)

    large_hunt = np.log(_LARGE_HUNT) - LEAST_LOG_HAZARD - values["gamma_h"]
    for effect, bend in {"epsilon_h": large_hunt, "epsilon_a": _DIE_OFF}.items():
        beyond = effects[effect] - bend
        softened = jnp.log(jax.nn.softplus(beyond))
        effects[effect] = bend + softened
        log_slopes[effect] += jax.nn.log_sigmoid(beyond) - softened

    catch_is_unknown = ~has_catch(stock)[: stock.hunt_years.size]
    log_slopes["epsilon_h"] *= catch_is_unknown  # only those years count
    return effects, sum(jnp.sum(each) for each in log_slopes.values())


def _hazard_matrix(stock: Stock, values: Values) -> ModelArray:
    """Return the matrix from the gammas to the log hazards of calves, young adults and the oldest."""
    life = stock.life
    xp = values["delta"].__array_namespace__()
    early, late = age_shapes(life, values["delta"][0], values["omega"][0])
    stages = np.array([0, life.juveniles, -1])
    matrix: ModelArray = xp.stack([xp.ones(3), early[stages], late[stages]], axis=-1)
    return matrix


def _gammas_from_hazards(stock: Stock, values: Values, hazards: ModelArray) -> tuple[dict[str, ModelArray], ModelArray]:
    one, early, late = _hazard_matrix(stock, values).T
    inverse = jnp.stack([jnp.cross(early, late), jnp.cross(late, one), jnp.cross(one, early)])
    determinant = inverse[0] @ one
    signed = (inverse @ hazards / determinant).reshape(3, 1, 1)
    reflected = signed + (jnp.abs(signed[0]) - signed[0]) * np.array([1, -1, -1])[:, None, None]
    # Two points now give each gamma_0, and they share its density: their sigmoids add up to 1.
    jacobian = jax.nn.log_sigmoid(signed[0] / _REFLECTED) - jnp.log(jnp.abs(determinant))
    return dict(zip(GAMMAS, reflected, strict=True)), jacobian
