"""A NumPyro model as compiled functions of one flat vector of unconstrained values."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from numpy.typing import ArrayLike
from numpyro import handlers
from numpyro.distributions.transforms import biject_to
from numpyro.infer import hmc, util

from marmam.core._contract import Array

type SiteValues = Mapping[str, ArrayLike]

_UNKNOWN = 1e100


class Point(NamedTuple):
    """A position, with minus its log density and the gradient of that."""

    position: Array
    potential: float
    gradient: Array


def _compiled[R](function: Callable[..., R]) -> Callable[..., R]:
    """Compile a function, if possible without the optimisations for large arrays. They slow a population model."""
    options = {"xla_cpu_opt_preset": "CPU_OPT_PRESET_FAST_COMPILE"}
    try:
        jax.jit(lambda: 0, compiler_options=options)()
    except jax.errors.JaxRuntimeError:
        options = {}
    return jax.jit(function, compiler_options=options)


class Kernel:
    """A model's compiled steps of NUTS. Each works in double precision, whatever the caller's own JAX is set to."""

    def __init__(self, model: Callable[[], None], example: SiteValues, max_tree_depth: int) -> None:
        def unconstrain(key: jax.Array, values: SiteValues) -> dict[str, jax.Array]:
            sites = handlers.trace(handlers.substitute(handlers.seed(model, key), data=values)).get_trace()
            return {
                name: biject_to(site["fn"].support).inv(site["value"])
                for name, site in sites.items()
                if site["type"] == "sample" and not site["is_observed"]
            }

        def potential(position: jax.Array) -> jax.Array:
            energy: jax.Array = util.potential_energy(model, (), {}, unravel(position))
            return energy

        def around(origin: jax.Array, matrix: jax.Array) -> Callable[[jax.Array], jax.Array]:
            return lambda offset: potential(origin + matrix @ offset)

        def transition(seed: int, point: Point, matrix: Array, step: float) -> hmc.HMCState:
            start, advance = hmc.hmc(potential_fn_gen=around, algo="NUTS")
            state = start(
                util.ParamInfo(jax.numpy.zeros_like(point.position), point.potential, point.gradient @ matrix),
                num_warmup=0,
                step_size=step,
                adapt_step_size=False,
                adapt_mass_matrix=False,
                max_tree_depth=max_tree_depth,
                model_args=(point.position, matrix),
                rng_key=jax.random.key(seed),
            )
            return advance(state, model_args=(point.position, matrix))

        def constrain(position: jax.Array) -> dict[str, jax.Array]:
            return dict(util.constrain_fn(model, (), {}, unravel(position), return_deterministic=True))

        self._unconstrain = jax.jit(unconstrain)
        with jax.enable_x64():
            _, unravel = ravel_pytree(self._unconstrain(jax.random.key(0), example))
        self._transition = _compiled(transition)
        self._constrain = _compiled(constrain)

    def start(self, values: SiteValues, seed: int) -> Point:
        """Return the point with these values. Any that are left out are drawn from their priors."""
        with jax.enable_x64():
            flat, _ = ravel_pytree(self._unconstrain(jax.random.key(seed), values))
            position = np.asarray(flat)
        # A step of no length, from a point said to be all but impossible, finds the true density and its gradient.
        # A function of its own for that would double the time to compile.
        identity = np.eye(position.size)
        point, _ = self.move(seed, Point(position, _UNKNOWN, np.zeros_like(position)), identity, identity, 0.0)
        if point.potential < _UNKNOWN:
            return point
        return point._replace(potential=np.nan)

    def move(
        self, seed: int, point: Point, matrix: Array, inverse: Array, step: float
    ) -> tuple[Point, dict[str, float]]:
        """Make one transition in the variables that `matrix` rounds. Return where it ended, and ArviZ's statistics."""
        with jax.enable_x64():
            state = jax.device_get(self._transition(seed, point, matrix, step))
        # einsum stays on this thread, where a BLAS product would wake others.
        position = point.position + np.einsum("ij,j", matrix, state.z)
        moved = Point(position, float(state.potential_energy), np.einsum("i,ij", state.z_grad, inverse))
        return moved, {
            "diverging": bool(state.diverging),
            "acceptance_rate": float(np.nan_to_num(state.accept_prob)),
            "n_steps": int(state.num_steps),
            "energy": float(state.energy),
            "lp": -moved.potential,
            "step_size": step,
        }

    def values(self, point: Point) -> dict[str, Array]:
        """Return the model's sampled and deterministic sites."""
        with jax.enable_x64():
            return dict(jax.device_get(self._constrain(point.position)))
