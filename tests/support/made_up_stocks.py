"""Made-up stocks for the trial of the advice. They share no code with marmam, and are not like its models.

The animals have ages. Density acts on births alone, through the number of adults. Each year's births and survival vary
by chance, a hunt takes every age but the newborn, and the surveys have a little more error than they state.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

KINDS = ("full", "hunted", "recovering", "overhunted", "falling", "die-off", "three surveys")
LAST_YEAR = 2024


@dataclass(frozen=True)
class LifeHistory:
    first_birth: int
    young_survival: float
    survival: float
    growth: float  # a year, when the stock is small
    shape: float  # of density dependence
    noise: float

    def births_needed(self, growth):
        """Return the births for each adult that make the stock grow by this much a year."""
        rate = 1 + growth
        reaching = self.young_survival * self.survival ** (self.first_birth - 1) / rate**self.first_birth
        return (1 - self.survival / rate) / reaching

    def settled_ages(self):
        """Return the share of each age in a stock that neither grows nor falls. The last holds all the adults."""
        ages = np.append(1, self.young_survival * self.survival ** np.arange(self.first_birth))
        ages[-1] /= 1 - self.survival
        return ages / ages.sum()


def life_history(taxon, rng):
    if taxon == "pinniped":
        return LifeHistory(
            int(rng.integers(4, 7)), 0.7, rng.uniform(0.92, 0.96), rng.uniform(0.07, 0.13), rng.uniform(1, 4), 0.02
        )
    return LifeHistory(
        int(rng.integers(7, 11)), 0.85, rng.uniform(0.96, 0.98), rng.uniform(0.025, 0.055), rng.uniform(1, 4), 0.008
    )


class Stock:
    def __init__(self, life, capacity, share, rng):
        self.life = life
        self.capacity = capacity
        self.ages = share * capacity * life.settled_ages()
        self.unrecorded = 0.0  # the share that dies each year of a cause that nobody counts
        self.rng = rng

    @property
    def size(self):
        return self.ages.sum()

    def live_a_year(self, kill):
        """Return how many were killed, which is less than `kill` if too few were there."""
        life = self.life
        killed = min(kill, 0.9 * self.ages[1:].sum())
        survivors = self.ages * life.survival * np.exp(life.noise * self.rng.normal() - life.noise**2 / 2)
        survivors[0] *= life.young_survival / life.survival
        survivors[1:] *= 1 - killed / max(self.ages[1:].sum(), 1e-9)
        survivors *= 1 - self.unrecorded
        self.ages = np.append(0, survivors[:-1])
        self.ages[-1] += survivors[-1]

        crowding = (self.ages[-1] / (self.capacity * life.settled_ages()[-1])) ** life.shape
        most, at_capacity = life.births_needed(life.growth), life.births_needed(0)
        births = max(most - (most - at_capacity) * crowding, 0)
        self.ages[0] = self.ages[-1] * births * np.exp(0.15 * self.rng.normal() - 0.15**2 / 2)
        return killed


@dataclass(frozen=True)
class MadeUp:
    kind: str
    taxon: str
    stock: Stock
    tables: dict

    @property
    def share_of_capacity(self):
        return self.stock.size / self.stock.capacity

    @property
    def well_surveyed(self):
        return (self.tables["surveys"].year > LAST_YEAR - 15).sum() >= 3 and self.kind != "three surveys"

    def is_harmed_by(self, take, years=20):
        """A take is harmful if the stock ends below half of K, and under 1.25 times today's."""
        today = self.stock.size
        for _ in range(years):
            self.stock.live_a_year(take)
        return take > 0 and self.stock.size < min(0.5 * self.stock.capacity, 1.25 * today)


def made_up(kind, taxon, seed):
    rng = np.random.default_rng(seed)
    life = life_history(taxon, rng)
    capacity = 10 ** rng.uniform(3.3, 5)
    span = int(rng.integers(30, 46))
    start = {"recovering": 0.03, "three surveys": rng.uniform(0.2, 1)}.get(kind, 1.0)
    stock = Stock(life, capacity, start, rng)
    if kind == "recovering" and taxon == "pinniped":
        span = int(rng.integers(18, 36))
    # A hunt is a yearly share of the stock, which for an overhunted one is more than it can ever replace.
    rate = {"hunted": life.growth * rng.uniform(0.1, 0.3), "overhunted": life.growth * rng.uniform(0.9, 1.4) + 0.01}
    trouble_starts = span - int(rng.integers(15, 26))
    die_off = span - int(rng.integers(2, 9))

    sizes = []
    catches = []
    for t in range(span):
        if kind == "falling" and t == trouble_starts:
            stock.unrecorded = life.growth / (1 + life.growth) + rng.uniform(0.01, 0.04)
        if kind == "die-off" and t == die_off:
            stock.ages *= rng.uniform(0.35, 0.6)
        sizes.append(stock.size)
        if t < span - 1:
            catches.append(stock.live_a_year(round(rate.get(kind, 0) * stock.size * rng.lognormal(0, 0.2))))

    years = np.arange(LAST_YEAR - span + 1, LAST_YEAR + 1)
    if kind == "three surveys":
        surveyed = np.array([span - 1 - int(rng.integers(18, 29)), span - 1 - int(rng.integers(7, 15)), span - 1])
    else:
        surveyed = np.arange(span - 1, -1, -int(rng.integers(2, 5)))[::-1]
    cv = rng.uniform(0.08, 0.2) * rng.uniform(0.8, 1.2, surveyed.size)
    log_sd = np.sqrt(np.log1p(cv**2 + 0.04**2))
    estimates = np.array(sizes)[surveyed] * rng.lognormal(-(log_sd**2) / 2, log_sd)
    tables = {"surveys": pd.DataFrame({"year": years[surveyed], "estimate": estimates.round(), "cv": cv.round(3)})}
    if kind in rate:
        tables["catches"] = pd.DataFrame({"year": years[:-1], "catch": np.round(catches)})
    return MadeUp(kind, taxon, stock, tables)
