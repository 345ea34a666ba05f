"""Run this file to rewrite the bundled `simulated` examples of whales, northeast seals and the pup survey.

Each starts from a made-up design, and is drawn by its own plugin's simulator.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from marmam import core

LABEL = "# Simulated: these data describe no real stock. The true values are in simulated_truth.csv.\n"


def whales():
    years = np.arange(1905, 1967)
    catch = np.interp(years, [1905, 1912, 1920, 1935, 1950, 1966], [50, 1100, 250, 160, 90, 30]).round()
    surveys = pd.DataFrame(
        {"year": [2004, 2012, 2020, 1988, 1993, 1998, 2003], "estimate": [3000] * 3 + [200] * 4, "cv": 0.15}
    ).assign(series=["ship"] * 3 + ["shore"] * 4, type=["absolute"] * 3 + ["index"] * 4)
    data = {"surveys": surveys, "catches": pd.DataFrame({"year": years, "catch": catch})}
    return data, {"r_max": 0.06, "recent_abundance": 3000}, {}


def northeast_seals():
    years, ages = np.arange(1960, 2021), np.arange(1, 21)
    effort = np.interp(years, [1960, 1972, 1985, 2020], [1, 0.9, 0.25, 0.15])
    data = {
        "catches": pd.DataFrame({"year": years, "pups": (30_000 * effort).round(), "older": (6000 * effort).round()}),
        "pups": pd.DataFrame({"year": np.arange(1984, 2021, 4), "pups": 60_000, "cv": 0.12}),
        "fecundity": pd.DataFrame({"year": [1970, 1995, 2015], "fecundity": [0.88, 0.82, 0.85]}),
        "maturity": pd.DataFrame(
            {"age": ages} | {f"period{i}": (1 / (1 + np.exp(age - ages))).round(2) for i, age in [(1, 5), (2, 5.5)]}
        ),
        "periods": pd.DataFrame({"first_year": [1960, 2005], "last_year": [1980, 2015]}),
        "priors": pd.DataFrame({"parameter": ["K", "M", "M0"], "mean": [5e5, 0.1, 0.3], "sd": [3e5, 0.05, 0.08]}),
    }
    return data, {"initial_size": 420_000, "mortality": 0.125, "pup_mortality": 0.27}, {}


def pup_survey():
    line, step = (grid.ravel() for grid in np.mgrid[:16, :45])
    photographs = pd.DataFrame(
        {"transect": line + 1, "latitude": (71 + 0.05 * line).round(4), "longitude": (-18 + 0.008 * step).round(4)}
    ).assign(altitude=400, reader=np.where(line < 8, "A", "B"), reading1=1)
    return {"photographs": photographs}, {}, {"present": 0.9}


if __name__ == "__main__":
    for design in (whales, northeast_seals, pup_survey):
        data, truth, settings = design()
        folder = Path(__file__).parents[2] / "plugins" / design.__name__ / "data"
        folder.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory() as made:
            core.simulate(design.__name__.replace("_", "-"), made, data=data, parameters=truth, settings=settings)
            for path in Path(made).rglob("*.csv"):
                text = pd.read_csv(path, comment="#").to_csv(index=False, float_format="%.10g")
                (folder / f"simulated_{path.name}").write_text(LABEL + text)
