"""Following a future through the years, under a given take."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from marmam.core._contract import Array, Future, IntArray, Step

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Outcome:
    """What becomes of a stock's replicates under one plan of takes.

    Attributes:
        years: The calendar years that were moved through.
        abundance: The animals in those years, as (replicate, year).
        taken: The mean take a year.
        killed: The mean of all the animals killed a year, landed or not.
        unfilled: The share of futures with a year in which the take could not be filled.
        state: The plugin's state in the last of the years.
        affected: Abundance in the years that the take can change, one for each year of take. A rule is judged on it.
    """

    years: IntArray
    abundance: Array
    taken: float
    killed: float
    unfilled: float
    state: Any
    affected: Array


def follow(future: Future, quotas: Array, years: IntArray, replicates: int, delay: int) -> Outcome:
    """Take each of the `quotas` in the last of the `years`, and go on for `delay` more to see what the last one did."""
    known_years = len(years) - len(quotas)
    state = copy.deepcopy(future.state)  # a plugin's move may change its state in place
    path = []
    for t in range(known_years):
        step = future.move(state, np.zeros(replicates), t)
        state = step.state
        path.append(step.abundance)

    taken = []
    killed = []
    unfilled = np.zeros(replicates, bool)
    for t, quota in enumerate(quotas, start=known_years):
        step = future.move(state, np.full(replicates, quota), t)
        state = step.state
        path.append(step.abundance)
        taken.append(np.mean(step.taken))
        killed.append(np.mean(_all_killed(step)))
        unfilled |= _falls_short(step, quota)

    final_state = state
    if delay:
        state = copy.deepcopy(final_state)
    for t in range(len(years), len(years) + delay):
        step = future.move(state, np.zeros(replicates), t)
        state = step.state
        path.append(step.abundance)

    abundance = np.array(path).T
    return Outcome(
        years=years,
        abundance=abundance[:, : len(years)],
        taken=float(np.mean(taken)),
        killed=float(np.mean(killed)),
        unfilled=float(np.mean(unfilled)),
        state=final_state,
        affected=abundance[:, known_years + delay :],
    )


def _all_killed(step: Step) -> Array:
    return step.taken if step.killed is None else step.killed


def _falls_short(step: Step, quota: float) -> NDArray[np.bool_]:
    """Return which replicates could not fill the `quota`."""
    if step.unfilled is not None:
        return step.unfilled
    return step.taken < quota * (1 - _ROUNDING)
