"""Counts at sites with a known truth. Run this file to rewrite the bundled example of `generic:trend`."""

import numpy as np
import pandas as pd

from support import ROOT


def simulate_sites(rng, sites=8, years=25, surveyed=0.5, drift=None, sds=None):
    """Return the counts, and the true total by year. Whatever is not given is drawn from the model's priors."""
    drift = rng.normal(0, 0.04) if drift is None else drift
    shared_sd, slope_sd, site_sd, extra_cv = np.abs(rng.normal(0, [0.05, 0.05, 0.1, 0.3])) if sds is None else sds
    steps = drift + rng.normal(0, shared_sd, years) + rng.normal(0, slope_sd, (sites, 1))
    steps = steps + rng.normal(0, site_sd, (sites, years))
    steps[:, 0] = rng.normal(5, 1.5, sites)
    sizes = np.exp(steps.cumsum(axis=1))
    is_counted = rng.uniform(size=sizes.shape) < surveyed
    is_counted[np.arange(sites), rng.integers(years, size=sites)] = True
    is_counted[rng.integers(sites), [0, -1]] = True
    site, year = np.nonzero(is_counted)
    count = rng.poisson(rng.gamma(extra_cv**-2, sizes[site, year] * extra_cv**2))
    table = pd.DataFrame({"year": 2025 - years + year, "site": [f"Site {one + 1}" for one in site], "count": count})
    return table, sizes.sum(axis=0)


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    sizes = np.array([900, 420, 260, 120, 45, 1.5])[:, None] * np.exp(
        np.cumsum(0.025 + rng.normal(0, 0.02, 20) + rng.normal(0, 0.015, (6, 1)) + rng.normal(0, 0.03, (6, 20)), axis=1)
    )
    site, year = np.nonzero(rng.uniform(size=sizes.shape) < 0.65)
    repeats = rng.integers(1, 3, site.size)
    site, year = np.repeat(site, repeats), np.repeat(year, repeats)
    count = rng.poisson(rng.gamma(0.12**-2, sizes[site, year] * 0.12**2))
    names = np.array(["Outer Reef", "Sand Bar", "North Rocks", "Long Spit", "Inner Ledge", "Small Cove"])
    table = pd.DataFrame({"year": 2005 + year, "site": names[site], "count": count}).sort_values(["year", "site"])
    label = f"# Simulated: counts of no real stock. The sites truly held {sizes[:, -1].sum():.0f} in 2024.\n"
    (ROOT / "plugins/generic/data/simulated_counts.csv").write_text(label + table.to_csv(index=False))
