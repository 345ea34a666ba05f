"""Running a JAGS model until it converges."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from marmam.core import Array, Context, Source
from marmam.core._diagnostics import diagnose_draws, judge
from marmam.core._draws import flatten
from marmam.jags._chains import Chains, Values
from marmam.jags._errors import ModelText
from marmam.jags._seeds import generator_inits
from marmam.jags._settings import JagsSettings
from marmam.jags._whitening import Whitening, whiten

if TYPE_CHECKING:
    import xarray as xr

type Inits = Values | Sequence[Values] | Callable[[np.random.Generator], Values] | None
type Dims = Mapping[str, Sequence[str]]

# Extension thins rather than stores more, so the stored draws must be enough to show convergence.
_DRAWS_PER_REQUIRED_ESS = 5


def sample(
    context: Context[Any],
    model: Path | Source,
    data: Values,
    monitor: Sequence[str],
    *,
    inits: Inits = None,
    dims: Dims | None = None,
    whitening: Whitening | None = None,
    label: str = "",
) -> xr.Dataset:
    """Run a model file with the context's `JagsSettings`, and return the posterior of `monitor`.

    Missing data are NaN or masked. `inits` is one set for all chains, one a chain, or a function that
    draws a set from a generator. `dims` names the dimensions of arrays. `label` tells the groups of
    one run apart, and gives each its own random numbers. Every call with the same settings returns
    the same number of draws, however far it had to extend, so that groups can be stacked.
    """
    settings: JagsSettings = context.settings
    source = model if isinstance(model, Source) else Source.read(model)
    text = ModelText(Path(source.name).name, source.text())
    starts = _per_chain(inits, settings.chains, context.rng(f"inits {label}"))
    with Chains(text, settings.chains, context.cores, label) as chains:
        chains.parse()
        if whitening:
            data, starts = whiten(context, chains, data, starts, whitening)
        chains.start(data, generator_inits(starts, context.rng(f"chains {label}")))
        posterior = _run(context, chains, list(monitor), dims or {})
        context.details["JAGS"] = chains.version()
    return posterior


def _per_chain(inits: Inits, count: int, rng: np.random.Generator) -> Sequence[Values]:
    if callable(inits):
        return [inits(rng) for _ in range(count)]
    if inits is None or isinstance(inits, Mapping):
        return [inits or {}] * count
    if len(inits) != count:
        raise ValueError(f"{len(inits)} sets of initial values were given for {count} chains")
    return inits


def _run(context: Context[Any], chains: Chains, monitor: list[str], dims: Dims) -> xr.Dataset:
    settings: JagsSettings = context.settings
    burnin, thin = settings.discarded, settings.thinning
    kept = settings.sampled // thin
    if settings.extend:
        needed = math.ceil(_DRAWS_PER_REQUIRED_ESS * settings.min_ess / chains.count)
        kept = max(kept, min(needed, (settings.max_iter - burnin) // thin))
    prefix = f"{chains.label}: " if chains.label else ""
    with context.progress(f"{prefix}sampling", chains.count * (burnin + kept * thin)) as advance:
        chains.adapt(burnin // 2, advance)
        chains.update(burnin - burnin // 2, advance)
        draws = chains.sample(monitor, kept * thin, thin, advance)

    while settings.extend and not _converged(_dataset(draws, dims), settings):
        if burnin + 2 * kept * thin > settings.max_iter:
            context.warn(
                f"{prefix}the chains stopped at {burnin + kept * thin:,} iterations, as doubling them would "
                f"pass max_iter ({settings.max_iter:,}). Raise max_iter to let them run on."
            )
            break
        with context.progress(f"{prefix}extending until converged", chains.count * kept * thin) as advance:
            more = chains.sample(monitor, kept * thin, thin, advance)
        draws = {name: np.concatenate([draws[name], more[name]], axis=1)[:, ::2] for name in draws}
        thin *= 2

    context.details[f"{prefix}sampling"] = (
        f"{chains.count} chains of {burnin + kept * thin:,} iterations, the first {burnin:,} discarded, "
        f"thinned by {thin}"
    )
    return _dataset(draws, dims).assign_attrs(first_iteration=burnin + 1, thin=thin)


def _converged(posterior: xr.Dataset, settings: JagsSettings) -> bool:
    return bool(judge(diagnose_draws(flatten(posterior), settings), settings).converged)


def _dataset(draws: Mapping[str, Array], dims: Dims) -> xr.Dataset:
    import xarray as xr

    variables = {}
    for name, values in draws.items():
        if name not in dims and math.prod(values.shape[2:]) == 1:
            values = values.reshape(values.shape[:2])
        named = dims.get(name) or [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)]
        variables[name] = (("chain", "draw", *named), values)
    posterior = xr.Dataset(variables)
    # JAGS counts from 1; ArviZ counts chains and draws from 0.
    return posterior.assign_coords(
        {dim: np.arange(size) + (dim not in ("chain", "draw")) for dim, size in posterior.sizes.items()}
    )
