"""Made-up stocks for the trial of the advice. They share no code with marmam, and are not like its models.

The animals have ages. Density acts on births alone, through the number of adults. Each year's births and survival vary
by chance, a hunt takes every age but the newborn, and the surveys have a little more error than they state.
"""

import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

KINDS = (
    "full",
    "hunted",
    "recovering",
    "understated errors",
    "die-off",
    "overhunted",
    "falling",
    "falling slowly",
    "three surveys",
    "falling, three surveys",
    "turned",
    "new method",
    "tiny",
    "old surveys",
)
LAST_YEAR = 2024
HARM_YEARS = 20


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
class Surveying:
    """How a stock is surveyed: with about this stated `cv`, and with a true error that is `understated` times it."""

    cv: float
    understated: float = 1.0

    def estimates(self, years, sizes, rng):
        cv = self.cv * rng.uniform(0.8, 1.2, len(years))
        log_sd = np.sqrt(np.log1p((self.understated * cv) ** 2 + 0.04**2))
        found = np.asarray(sizes) * rng.lognormal(-(log_sd**2) / 2, log_sd)
        return pd.DataFrame({"year": years, "estimate": np.maximum(found.round(), 1), "cv": cv.round(3)})


@dataclass(frozen=True)
class MadeUp:
    kind: str
    taxon: str
    stock: Stock
    tables: dict
    surveying: Surveying

    @property
    def share_of_capacity(self):
        return self.stock.size / self.stock.capacity

    @property
    def well_surveyed(self):
        """Whether it has three surveys in its last 15 years, and one in its last five."""
        years = self.tables["surveys"].year
        return (years > LAST_YEAR - 15).sum() >= 3 and years.max() > LAST_YEAR - 5 and len(years) > 3

    def size_after(self, years, take):
        """Return the stock's size after some years of a take. Every take meets the same chance events."""
        stock = copy.deepcopy(self.stock)
        for _ in range(years):
            stock.live_a_year(take)
        return stock.size

    def is_harm(self, size, years):
        """Say whether a later size is below half of K, 1.25 times today's, and nine tenths of what no take leaves."""
        return size < min(0.5 * self.stock.capacity, 1.25 * self.stock.size, 0.9 * self.size_after(years, 0))

    def is_harmed_by(self, take):
        return self.is_harm(self.size_after(HARM_YEARS, take), HARM_YEARS)


def _first_share(kind, rng):
    """Return the share of K at which a stock starts."""
    if kind == "recovering":
        return 0.03
    if kind == "turned":
        return rng.uniform(0.05, 0.15)
    if kind in ("three surveys", "tiny", "old surveys"):
        return rng.uniform(0.2, 1)
    return 1.0


def _unrecorded_deaths(kind, life, span, rng):
    """Return the year from which a share of the stock dies unseen, and that share."""
    all_its_growth = life.growth / (1 + life.growth)
    if kind in ("falling", "falling, three surveys", "new method"):
        return span - int(rng.integers(15, 26)), all_its_growth + rng.uniform(0.015, 0.04)
    if kind == "falling slowly":
        return 0, all_its_growth + rng.uniform(0, 0.015)
    if kind == "turned":
        return span - int(rng.integers(5, 9)), all_its_growth + rng.uniform(0.015, 0.04)
    return 0, 0.0


def _surveyed(kind, span, rng):
    """Return the years that have a survey, counted from the first."""
    last = span - 1
    if "three surveys" in kind:
        return np.array([last - int(rng.integers(18, 29)), last - int(rng.integers(7, 15)), last])
    if kind == "turned":
        return np.arange(span)
    if kind == "old surveys":
        last -= int(rng.integers(9, 24))
    return np.arange(last, -1, -int(rng.integers(2, 5)))[::-1]


def made_up(kind, taxon, seed):
    rng = np.random.default_rng(seed)
    life = life_history(taxon, rng)
    capacity = rng.uniform(80, 600) if kind == "tiny" else 10 ** rng.uniform(3.5, 5)
    span = int(rng.integers(30, 46))
    if kind in ("recovering", "turned") and taxon == "pinniped":
        span = int(rng.integers(18, 36))
    stock = Stock(life, capacity, _first_share(kind, rng), rng)
    # A hunt is a yearly share of the stock, which for an overhunted one is more than it can ever replace.
    rate = {"hunted": life.growth * rng.uniform(0.1, 0.3), "overhunted": life.growth * rng.uniform(0.9, 1.4) + 0.01}
    trouble_starts, unrecorded = _unrecorded_deaths(kind, life, span, rng)
    die_off = span - int(rng.integers(2, 9))

    sizes = []
    catches = []
    for t in range(span):
        if t == trouble_starts:
            stock.unrecorded = unrecorded
        if kind == "die-off" and t == die_off:
            stock.ages *= rng.uniform(0.35, 0.6)
        sizes.append(stock.size)
        if t < span - 1:
            catches.append(stock.live_a_year(round(rate.get(kind, 0) * stock.size * rng.lognormal(0, 0.2))))

    years = np.arange(LAST_YEAR - span + 1, LAST_YEAR + 1)
    surveying = Surveying(rng.uniform(0.08, 0.2), 2.5 if kind == "understated errors" else 1.0)
    if kind == "turned":  # as where every animal is known
        surveying = Surveying(rng.uniform(0.01, 0.05))
    seen = np.array(sizes)
    if kind == "new method":  # the earlier one missed many animals
        seen[: span - int(rng.integers(5, 13))] /= rng.uniform(1.5, 2.5)
    surveyed = _surveyed(kind, span, rng)
    tables = {"surveys": surveying.estimates(years[surveyed], seen[surveyed], rng)}
    if kind in rate:
        tables["catches"] = pd.DataFrame({"year": years[:-1], "catch": np.round(catches)})
    return MadeUp(kind, taxon, stock, tables, surveying)
