"""Running a NumPyro model until it converges."""

from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from marmam.core._basics import InputError
from marmam.core._contract import Array, Context, Dataset, McmcSettings, Verdict, check_size_of_draws
from marmam.core._inference.diagnostics import has_converged
from marmam.core._inference.draws import as_dataset
from marmam.core._inference.nuts.requirement import require_numpyro


class NutsSettings(McmcSettings):
    """The base of the settings of any model that runs on NUTS."""

    chains: int = Field(4, ge=1, le=64, description="Number of chains.")
    iter: int = Field(1000, ge=2, description="Iterations a chain before any extension, burn-in included.")
    burnin: int | None = Field(None, ge=0, description="Iterations discarded. Default: half of iter.")
    extend: bool | None = Field(None, description="Run on until converged or at max_iter. Default: true.")
    max_iter: int = Field(10_000, ge=2, description="Extension stops short of this many iterations a chain.")
    target_accept: float = Field(0.9, gt=0.5, lt=1, description="NUTS takes shorter steps as this nears 1.")
    max_tree_depth: int = Field(8, ge=1, le=14, description="NUTS takes at most 2^this steps an iteration.")
    max_divergences: float = Field(
        0.01, gt=0, le=1, description="Converged means that under this share of NUTS' iterations diverged."
    )

    convergence_ceilings = ("max_rhat", "max_divergences")


def sample_nuts(
    context: Context[Any],
    model: Callable[[], None],
    monitor: Sequence[str],
    *,
    inits: Callable[[np.random.Generator], Mapping[str, ArrayLike]] = lambda rng: {},
    dims: Mapping[str, Sequence[str]] | None = None,
    label: str = "",
) -> dict[str, Dataset]:
    """Run a NumPyro model until it converges. Too many divergences fail the fit's verdict.

    Args:
        context: The fit's context, whose settings derive from `NutsSettings`.
        model: The NumPyro model, as a function of no arguments.
        monitor: The sampled or deterministic sites to keep.
        inits: Draws one chain's starting values from a generator. Sites that it leaves out start from their priors.
        dims: The names of each array's dimensions.
        label: The colony or region, where one run fits several. Each gets its own random numbers.

    Returns:
        ArviZ's groups `posterior` and `sample_stats`, by those names.
    """
    require_numpyro("NUTS")
    from marmam.core._inference.nuts.chains import Chains

    settings: NutsSettings = context.settings
    burnin = settings.iter // 2 if settings.burnin is None else settings.burnin
    if burnin >= settings.iter:
        raise InputError(f"iter ({settings.iter}) includes burnin ({burnin}), and must exceed it.")
    context.resolved(burnin=burnin, extend=True)
    prefix = f"{label}: " if label else "NUTS: "
    check_size_of_draws(settings, settings.chains * settings.iter * len(monitor))
    chains = Chains(context, model, inits, label)
    stretches = []
    check_size_of_draws(settings, settings.chains * settings.iter * chains.size)
    with context.progress(f"{prefix}warming up", settings.chains * burnin) as advance:
        chains.warm_up(burnin, advance)
    more = settings.iter - burnin
    stage = "sampling"
    while True:
        with context.progress(prefix + stage, settings.chains * more) as advance:
            stretches.append(chains.draw(more, monitor, advance))
        posterior = as_dataset(_gather(stretches, "site "), dims or {})
        if settings.extend is False or has_converged(posterior, settings):
            break
        done = burnin + posterior.sizes["draw"]
        more = max(posterior.sizes["draw"] // 4, 50)
        stage = "extending until converged"
        if done + more > settings.max_iter:
            context.warn(f"{prefix}the chains stopped at {done:,} iterations. Raise max_iter to let them run on.")
            break

    statistics = as_dataset(_gather(stretches, "stat "), {})
    if context.verdict is None or context.verdict.converged:  # an earlier group's failure stands
        context.verdict = _judge_divergences(statistics["diverging"].values, settings.max_divergences)
    context.details["NumPyro"] = f"{version('numpyro')}, on JAX {version('jax')}"
    context.details[f"{prefix}sampling"] = (
        f"{settings.chains} chains of {burnin + posterior.sizes['draw']:,} iterations, the first {burnin:,} discarded, "
        f"at {statistics['n_steps'].mean():.0f} steps an iteration"
    )
    return {"posterior": posterior.assign_attrs(first_iteration=burnin + 1, thin=1), "sample_stats": statistics}


def _gather(stretches: Sequence[Mapping[str, Array]], kind: str) -> dict[str, Array]:
    names = [name for name in stretches[0] if name.startswith(kind)]
    return {name.removeprefix(kind): np.concatenate([part[name] for part in stretches], axis=1) for name in names}


def _judge_divergences(diverging: Array, limit: float) -> Verdict:
    count = (
        f"{diverging.sum():,} of {diverging.size:,} iterations diverged ({diverging.mean():.1%}; needs < {limit:.1%})."
    )
    if diverging.mean() < limit:
        return Verdict(True, count)
    return Verdict(False, f"Not converged: {count} The draws may miss part of the posterior. Raise target_accept.")
