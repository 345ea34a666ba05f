"""A simulated grey seal colony, followed pup by pup, so that its truth owes nothing to the model's code."""

import numpy as np
import pandas as pd
from scipy import stats

FIRST_BIRTH = pd.Timestamp("2020-12-10")
MEAN_DAYS = (3.0, 4.0, 11.0, 6.0, 15.0)


def simulate_colony(
    days, sample_size, *, seed=1, mean_days=MEAN_DAYS, name="Simulated", first_birth=FIRST_BIRTH, gamma_sums=False
):
    """Return stage counts on `days` after the first birth, and every pup's day of birth.

    With `gamma_sums`, the days of leaving each stage are made exactly gamma, as Equation 2 takes them to be.
    """
    rng = np.random.default_rng(seed)
    born = rng.gamma(4, 4, 50_000)
    stays = rng.gamma(18, np.array(mean_days) / 18, (born.size, len(mean_days)))
    leaves_stage = born[:, None] + stays.cumsum(axis=1)
    if gamma_sums:
        mean, variance = leaves_stage.mean(axis=0), leaves_stage.var(axis=0)
        rank = stats.gamma.cdf(born, 4, scale=4)[:, None]
        leaves_stage = stats.gamma.ppf(rank, mean**2 / variance, scale=variance / mean)
    rows = []
    for day in days:
        present = (born <= day) & (leaves_stage[:, -1] > day)
        seen = rng.choice((leaves_stage[present] <= day).sum(axis=1), sample_size)
        rows.append([name, first_birth + pd.Timedelta(days=day), *np.bincount(seen, minlength=len(mean_days))])
    columns = ["colony", "date", *(f"stage{s + 1}" for s in range(len(mean_days)))]
    return pd.DataFrame(rows, columns=columns), born


def simulate_records(pups=47, *, seed=1, mean_days=(3.0, 4.0, 11.0, 6.0), shape=15):
    """Return daily sightings of pups first seen within a day of birth. Some days are missed, and some pups lost."""
    rng, rows = np.random.default_rng(seed), []
    for pup in range(1, pups + 1):
        first_seen = FIRST_BIRTH + pd.Timedelta(days=int(rng.integers(20)))
        changes = rng.gamma(shape, np.array(mean_days) / shape).cumsum() - rng.uniform()
        for day in range(int(min(changes[-1] + 1, rng.exponential(120))) + 1):
            if day == 0 or rng.uniform() > 0.1:
                rows.append((f"P{pup:02d}", first_seen + pd.Timedelta(days=day), 1 + int(np.sum(changes < day))))
    return pd.DataFrame(rows, columns=["pup", "date", "stage"])
