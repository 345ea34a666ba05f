"""`harp-seal:least-squares`: redraw the data many times, and fit each replicate."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array, Context, DataTree, MarmamError, Verdict, year_spans
from marmam.plugins.harp_seal.history import history
from marmam.plugins.harp_seal.marquardt import Solution
from marmam.plugins.harp_seal.objective import LOG_ALPHA, Objective, build_objective, point_fit
from marmam.plugins.harp_seal.posterior import as_datatree, named_draws
from marmam.plugins.harp_seal.settings import LeastSquaresSettings
from marmam.plugins.harp_seal.stock import Stock, read_stock

_ALPHA_STEPS = np.log([1, 0.98, 1.02, 1.05, 1.15, 1.5])


def fit(context: Context[LeastSquaresSettings]) -> DataTree:
    settings = context.settings
    stock = read_stock(context)
    objective = build_objective(context, stock)
    limits = [objective.parameters(limit) for limit in objective.bounds]
    context.resolved(pup_mortality_bounds=[float(limit.pup_mortality) for limit in limits])
    context.resolved(carrying_capacity_bounds=[round(float(limit.carrying_capacity)) for limit in limits])
    best = point_fit(objective)
    pups, pregnancy = redraw(context, stock)
    with context.progress("Fitting replicates", settings.replicates) as advance:
        solution = fit_replicates(objective, best, pups, pregnancy, advance)
    x = solution.x
    converged = solution.converged

    parameters = objective.parameters(x)
    trajectory = history(stock, parameters, pregnancy)
    kept = converged & ~trajectory.older_exhausted.any(axis=0)
    _judge(context, objective, x[:, kept], converged, trajectory.older_exhausted[:, converged])
    draws = {name: values[..., kept].T[None] for name, values in named_draws(parameters, trajectory).items()}
    return as_datatree(stock, draws)


def redraw(context: Context[LeastSquaresSettings], stock: Stock) -> tuple[Array, Array]:
    """Return each replicate's pup surveys and pregnancy rates, with replicates on the last axis."""
    settings = context.settings
    surveys = stock.surveys
    pups = context.rng("pup surveys").normal(surveys.pups, surveys.se, (settings.replicates, len(surveys))).T
    rng = context.rng("pregnancy")
    shared = settings.pregnancy_draws == "shared"
    return pups, stock.pregnancy.redraw(rng, settings.replicates, settings.pregnancy_correlation, all_years=shared)


def fit_replicates(
    objective: Objective, best: Array, pups: Array, pregnancy: Array, advance: Callable[[int], object] = int
) -> Solution:
    """Fit each replicate, from a start near the point fit with an alpha that keeps its own stock alive."""
    starts = np.tile(best[:, None, None], (1, _ALPHA_STEPS.size, pups.shape[1]))
    starts[LOG_ALPHA] += _ALPHA_STEPS[:, None]
    solution = objective.solve(starts, pups, pregnancy, advance)
    # A stock that has died out leaves no slope to follow, so those replicates come down again from a larger one.
    died = history(objective.stock, objective.parameters(solution.x), pregnancy).older_exhausted.any(axis=0)
    if died.any():
        again = objective.solve(starts[:, -1:, died], pups[:, died], pregnancy[..., died])
        solution.x[:, died] = again.x
        solution.cost[died] = again.cost
        solution.converged[died] = again.converged
    return solution


def _judge(
    context: Context[LeastSquaresSettings],
    objective: Objective,
    x: Array,
    converged: NDArray[np.bool_],
    exhausted: NDArray[np.bool_],
) -> None:
    settings = context.settings
    kept = x.shape[1]
    died = exhausted.any(axis=0)
    stuck = settings.replicates - int(converged.sum())
    reasons = []
    if stuck:
        reasons.append(f"{stuck:,} found no minimum")
    if died.any():
        years = year_spans(objective.stock.years[exhausted[:, died].argmax(axis=0)])
        reasons.append(f"in {died.sum():,} the removals exceeded the stock, in {years}")
    outcome = f"{kept:,} of {settings.replicates:,} replicates were fitted"
    if reasons:
        outcome += f"; {', and '.join(reasons)}. Those are left out."
    else:
        outcome += "."
    if kept < 2:
        raise MarmamError(f"There is no estimate: {outcome}")
    if settings.replicates - kept <= settings.max_failed * settings.replicates:
        context.verdict = Verdict(True, f"Converged. {outcome}")
    else:
        context.verdict = Verdict(False, f"Not converged: do not rely on these estimates. {outcome}")
    context.details |= {"replicates fitted": kept, "replicates failed": settings.replicates - kept}
    for name, side, share in objective.at_bounds(x):
        context.warn(f"In {share:.0%} of replicates, {name} ran to its {side} limit: the data do not bound it.")
