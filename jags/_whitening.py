"""Pilot runs that turn a correlated posterior into one that JAGS' one-at-a-time samplers cross easily."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from marmam.core import Array, Context
from marmam.jags._chains import Chains
from marmam.jags._seeds import generator_inits
from marmam.jags._settings import JagsSettings
from marmam.jags._values import Values

_PILOT_ITERATIONS = (100, 200)


@dataclass(frozen=True)
class Whitening:
    """A request for pilot runs, which take the correlation out of a posterior.

    The model samples `z` under a flat prior, and defines

        theta <- centre + root %*% z

    with its real priors on `theta`. The engine supplies `centre` and `root` as data. The change of
    variables is linear, so a poor pilot costs time but cannot change the posterior.

    Attributes:
        start: A likely value of `theta`.
        scale: How far from that each chain may start. Every such point must have a finite density.
    """

    start: Sequence[float] | Array
    scale: Sequence[float] | Array


def whiten(
    context: Context[JagsSettings], chains: Chains, data: Values, inits: Sequence[Values], plan: Whitening
) -> tuple[Values, Sequence[Values]]:
    """Return the data and inits for the main run. Each chain goes on from where its own pilot ended."""
    rng = context.rng(f"pilot {chains.label}")
    centre = np.asarray(plan.start, dtype=float)
    root = np.diag(np.asarray(plan.scale, dtype=float))
    inits = [{**values, "z": rng.uniform(-1, 1, centre.size)} for values in inits]
    label = f"{chains.label}: pilot" if chains.label else "Pilot"
    with context.progress(label, chains.count * sum(_PILOT_ITERATIONS)) as advance:
        for iterations in _PILOT_ITERATIONS:
            chains.start({**data, "centre": centre, "root": root}, generator_inits(inits, rng))
            chains.adapt(iterations // 2, advance)
            theta = centre + chains.sample(["z"], iterations // 2, 1, advance)["z"] @ root.T
            draws = theta.reshape(-1, centre.size)
            # A trace of the old covariance keeps the new one invertible even if a chain did not move.
            covariance = np.atleast_2d(np.cov(draws, rowvar=False)) + 1e-4 * root @ root.T
            centre = draws.mean(axis=0)
            root = np.linalg.cholesky(covariance)
            ends = np.linalg.solve(root, (theta[:, -1] - centre).T).T
            inits = [state | {"z": end} for state, end in zip(chains.states(), ends, strict=True)]
            chains.parse()
    return {**data, "centre": centre, "root": root}, inits
