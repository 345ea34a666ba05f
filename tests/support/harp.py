"""The harp seal process written out age by age, as the paper gives it, and a stock simulated from it.

Run this file to rewrite the bundled `simulated` example.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

TRUTH = {"alpha": 0.3, "M0": 0.35, "M": 0.03, "K": 8e6, "slope": -0.3}
YEARS = np.arange(1970, 2020)
INITIAL_AGES = 700_000 * 0.93 ** np.arange(26)
LABEL = "# Simulated: these data describe no real stock. The true values are in simulated_truth.csv.\n"


def births(ages, rates, shift=True):
    """Take ages 1 to 25, and the rates of classes 4 to 8+."""
    return sum(0.5 * n * rates[min(age + shift, 8) - 4] for age, n in enumerate(ages, 1) if age + shift >= 4)


def next_year(ages, pups, ice, pup_removals, older_removals, truth):
    half = np.exp(-truth["M"] / 2)
    older = (ages * half - older_removals * ages / ages.sum()) * half
    density = 1 - ((ages.sum() + pups) / truth["K"]) ** 2.4
    yearlings = max(pups * ice - pup_removals, 0) * np.exp(-truth["M0"]) * density
    return np.array([yearlings, *older[:-2], older[-2] + older[-1]])


def simulate(seed=1, *, lag=False):
    """Return the input tables, and the true values by name. With `lag`, pregnancy follows last year's abundance."""
    rng = np.random.default_rng(seed)
    size = YEARS.size
    effort = np.interp(YEARS, [1970, 1980, 1986, 1995, 2000, 2008, 2019], [1, 0.9, 0.2, 0.2, 1.3, 1.2, 0.3])
    removals = pd.DataFrame({"year": YEARS})
    for name, level in {
        "canpup": 150_000 * effort,
        "can1plus": 12_000 * effort,
        "bypup": 2000,
        "by1plus": 800,
        "greenland": 30_000,
        "arctic": 1000,
    }.items():
        removals[name] = np.round(level * rng.lognormal(0, 0.15, size)).astype(int)
    removals["PpupGrnlnd"] = 0.25
    early = YEARS < 1983
    pup_removals = removals.canpup / np.where(early, 0.99, 0.95) + removals.bypup
    pup_removals += 2 * (0.25 * removals.greenland + 0.034 * removals.arctic)
    older_removals = removals.can1plus / np.where(early, 0.6, 0.5) + removals.by1plus
    older_removals += 2 * (0.75 * removals.greenland + 0.966 * removals.arctic)
    ice = np.where(rng.random(size) < 0.2, rng.uniform(0.55, 0.9, size), 1).round(2)
    climate = rng.normal(0, 0.6, size).round(2)

    ages, abundance, born, samples = TRUTH["alpha"] * INITIAL_AGES[1:], [], [], []
    for t, year in enumerate(YEARS):
        # Without a last year to go by, the rate depends on the year's abundance, which includes the pups that it gives.
        rates, noise = np.array([0.05, 0.25, 0.55, 0.7, 0.8]), rng.normal(0, 0.15)
        for _ in range(30):
            crowd = abundance[-1] if t and lag else ages.sum() + births(ages, rates)
            density = crowd / (TRUTH["K"] * np.exp(TRUTH["slope"] * climate[t]))
            rates[-1] = expit(logit(max(0.88 * (1 - density**2.4), 0.02)) + noise)
        born.append(births(ages, rates))
        abundance.append(ages.sum() + born[-1])
        sampled = [*rng.integers(5, 30, 4), rng.integers(30, 200)]
        samples += [
            (year, age, n, rng.binomial(n, rate)) for age, n, rate in zip(range(4, 9), sampled, rates, strict=True)
        ]
        ages = next_year(ages, born[-1], ice[t], pup_removals[t], older_removals[t], TRUTH)

    surveyed = np.array(born)[1::4]
    se = np.round(0.08 * surveyed, -2)
    tables = {
        "pups": pd.DataFrame({"year": YEARS[1::4], "pups": rng.normal(surveyed, se).round(-2), "se": se}).astype(int),
        "removals": removals,
        "pregnancy": pd.DataFrame(samples, columns=["year", "age", "n", "preg"]),
        "initial_ages": pd.DataFrame({"age": np.arange(26), "abundance": INITIAL_AGES.round().astype(int)}),
        "ice": pd.DataFrame({"year": YEARS, "survival": ice}),
        "climate": pd.DataFrame({"year": YEARS, "index": climate}),
    }
    return tables, TRUTH | {f"abundance {year}": round(n) for year, n in zip(YEARS, abundance, strict=True)}


def with_environment(tables):
    """Return the tables with the true multiplier of K in place of the climate index."""
    index = tables["climate"].assign(index=np.exp(TRUTH["slope"] * tables["climate"]["index"]))
    return {name: table for name, table in tables.items() if name != "climate"} | {"environment": index}


def example_files():
    tables, truth = simulate()
    tables["truth"] = pd.DataFrame(truth.items(), columns=["name", "value"])
    return {
        f"simulated_{name}.csv": LABEL + table.to_csv(index=False, float_format="%.10g")
        for name, table in tables.items()
    }


if __name__ == "__main__":
    for name, text in example_files().items():
        (Path(__file__).parents[2] / "plugins/harp_seal/data" / name).write_text(text)
