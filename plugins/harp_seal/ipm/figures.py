"""The fit beside its data, and what kills pups."""

from functools import partial

import numpy as np

from marmam.core import COLOURS, Canvas, DataTree, Figure, history_figure, plot_band, pooled, shared_legend
from marmam.plugins.harp_seal.figures import BANDS
from marmam.plugins.harp_seal.ipm.figures_of_data import data_figures
from marmam.plugins.harp_seal.ipm.process import LEAST_LOG_HAZARD
from marmam.plugins.harp_seal.ipm.stock import Stock

LABELS = {
    "N0": "first year's millions (N0)",
    "b1": "adults' pregnancy (b1)",
    "b2": "immaturity (b2)",
    "phiF": "crowding, on pregnancy (phiF)",
    "thetaF": "shape of crowding, on pregnancy (thetaF)",
    "deltaF": "climate, on pregnancy (deltaF)",
    "sigmaF": "yearly SD of pregnancy (sigmaF)",
    "a0": "base log hazard (a0)",
    "a1": "hazard of youth (a1)",
    "a2": "hazard of old age (a2)",
    "phiS": "crowding, on survival (phiS)",
    "thetaS": "shape of crowding, on survival (thetaS)",
    "deltaS": "climate, on pups (deltaS)",
    "sigmaS": "yearly SD of pups' hazard (sigmaS)",
    "zeta": "fall of crowding with age (zeta)",
    "psiG": "Gulf's ice hazard (psiG)",
    "psiF": "Front's ice hazard (psiF)",
    "psi2": "steepness of ice hazard (psi2)",
    "tau": "precision of age samples (tau)",
    "m0": "mean log hunting of pups (m0)",
    "m1": "mean log hunting of older seals (m1)",
    "sigmaH": "yearly SD of hunting (sigmaH)",
    "eF": "year's effect on pregnancy (eF)",
    "eS": "year's effect on pups' hazard (eS)",
    "u0": "year's log hunting of pups (u0)",
    "u1": "year's log hunting of older seals (u1)",
}
_ADULT_AGE = 8


def figures(stock: Stock, fitted: DataTree) -> list[Figure]:
    posterior = fitted["posterior"].to_dataset()
    surveys = stock.surveys.assign(estimate=stock.surveys.pups, cv=stock.surveys.sd / stock.surveys.pups)
    pups = pooled(posterior["pup_production"])
    hazards = "Each line is the median chance that the cause would kill a pup in its first year, if it acted alone."
    samples = (
        "Points are the samples, and are larger for larger ones. Bands are 95% intervals, of the rate or of a sample."
    )
    return [
        history_figure("pup_production", "Pup production", stock.years, pups, label="Pups born", surveys=surveys),
        Figure(
            "pup_deaths", "What kills pups", partial(_pup_deaths, stock, fitted), f"{hazards} {BANDS}", size=(9, 6.5)
        ),
        Figure("samples", "Pregnancy and ages", partial(_samples, stock, fitted), samples, "fit", size=(9, 6.5)),
        *data_figures(stock, fitted),
    ]


def _pup_deaths(stock: Stock, fitted: DataTree, canvas: Canvas) -> None:
    hazards = {
        "Crowding, climate and other natural causes": fitted["derived"].dataset["pup_hazard"].values,
        "Poor ice": fitted["derived"].dataset["ice_hazard"].values,
        "Hunting and bycatch": np.exp(LEAST_LOG_HAZARD + pooled(fitted["posterior"].to_dataset()["u0"])),
    }
    for axes, (title, hazard), colour in zip(canvas.subplots(3, sharex=True), hazards.items(), COLOURS, strict=False):
        plot_band(axes, stock.years, -np.expm1(-hazard), colour=colour)
        axes.set(title=title, ylabel="Share of pups", ylim=(0, 1))
    axes.set_xlabel("Year")


def _samples(stock: Stock, fitted: DataTree, canvas: Canvas) -> None:
    pregnancy, ages = canvas.subplots(2, sharex=True)
    adults = stock.pregnancy[stock.pregnancy.age == _ADULT_AGE]
    plot_band(pregnancy, stock.years, fitted["derived"].dataset["adult_pregnancy"].values, label="Model")
    pregnancy.scatter(adults.year, adults.preg / adults.n, 2 * np.sqrt(adults.n), "black", label="Sampled", zorder=3)
    pregnancy.set(title="Females of age 8 and over", ylabel="Share pregnant", ylim=(0, 1.03))

    sampled_ages = stock.ages.columns.to_numpy(float)
    sizes = stock.ages.sum(axis=1).to_numpy()
    drawn = pooled(fitted["posterior_predictive"].dataset["ages"])
    plot_band(ages, stock.ages.index, drawn @ sampled_ages / sizes)
    ages.scatter(stock.ages.index, stock.ages.to_numpy() @ sampled_ages / sizes, 2 * np.sqrt(sizes), "black", zorder=3)
    ages.set(title=f"Seals of age {stock.settings.first_age} and over", xlabel="Year", ylabel="Mean age (years)")
    shared_legend(canvas)
