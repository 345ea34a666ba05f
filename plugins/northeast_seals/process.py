"""The stock by age, for many draws at once. Draws are on the last axis. A test holds this equal to the JAGS files."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array
from marmam.plugins.northeast_seals.inputs import AGES, Stock

ICES_YEARS = 15


class State(NamedTuple):
    """The pups, and the older seals as (age, draw)."""

    pups: Array
    ages: Array


class History(NamedTuple):
    """The pups and the older seals of every year, as (year, draw), and the last year's seals by age."""

    pups: Array
    older: Array
    last: State

    @property
    def abundance(self) -> Array:
        return self.pups + self.older


def next_year(
    stock: Stock, t: int, now: State, survival: Array, pup_catch: Array | float, older_catch: Array | float
) -> State:
    """Return the seals of year `t`, after the catches of the year before. `survival` is of older seals, then pups."""
    older_survival, pup_survival = survival
    uncaught = np.maximum(1 - older_catch / np.maximum(now.ages.sum(axis=0), 1e-9), 0)
    left = now.ages * (older_survival * uncaught)
    yearlings = (now.pups - pup_catch) * pup_survival
    ages = np.vstack([yearlings, left[:-1]])
    ages[-1] += left[-1]
    total = ages.sum(axis=0)
    ages *= _kept_above(total, stock.older_catch[t]) / np.maximum(total, 1e-9)
    born = 0.5 * stock.fecundity[t] * (stock.maturity[t] @ ages)
    return State(_kept_above(born, stock.pup_catch[t]), ages)


def _kept_above(seals: Array, catch: float) -> Array:
    """Bend smoothly away from the catch, so that an optimiser meets no negative stock."""
    spare = seals - catch
    return np.asarray(catch + np.where(spare >= 1, spare, 1 / (1 + (1 - spare) + (1 - spare) ** 2)))


def history(stock: Stock, parameters: Array) -> History:
    """Follow the stock through the years of the data.

    `parameters` are the initial size, mortality and pup mortality, as (parameter, draw).
    """
    size = parameters[0]
    survival = np.exp(-parameters[1:])
    older_survival, pup_survival = survival
    ages = size * older_survival ** np.arange(AGES)[:, None]
    ages[:-1] *= 1 - older_survival
    state = State(size * (1 - older_survival) / pup_survival, ages)
    pups = [state.pups]
    older = [size]
    for t in range(1, stock.years.size):
        state = next_year(stock, t, state, survival, stock.pup_catch[t - 1], stock.older_catch[t - 1])
        pups.append(state.pups)
        older.append(state.ages.sum(axis=0))
    return History(np.array(pups), np.array(older), state)


def exhausted(stock: Stock, seals: History) -> NDArray[np.bool_]:
    """Return where a catch takes every seal that there is, as (pups or older, year, draw)."""
    caught = np.array([stock.pup_catch, stock.older_catch])[:, :, None]
    return (np.array([seals.pups, seals.older]) < caught + 1) & (caught > 0)


def hunted(stock: Stock, now: State, survival: Array, take: Array | float, pup_share: float) -> tuple[State, Array]:
    """Return a future year, under the last year's maturity and fecundity, and the part of the take that was there."""
    pups = np.minimum(take * pup_share, now.pups)
    older = np.minimum(take * (1 - pup_share), now.ages.sum(axis=0))
    return next_year(stock, -1, now, survival, pups, older), pups + older


def growth(stock: Stock, parameters: Array, take: Array | float, pup_share: float) -> Array:
    """Return the seals aged 1+ after ICES' 15 years of a fixed catch, over those of the last year."""
    today = history(stock, parameters).last
    survival = np.exp(-parameters[1:])
    state = today
    for _ in range(ICES_YEARS):
        state, _ = hunted(stock, state, survival, take, pup_share)
    return np.asarray(state.ages.sum(axis=0) / today.ages.sum(axis=0))
