"""The advice on made-up stocks that are not like the model, followed in the truth."""

import copy
import itertools

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support import publish_table
from support.made_up_stocks import HARM_YEARS, KINDS, LAST_YEAR, made_up

pytestmark = [pytest.mark.validation, pytest.mark.usefixtures("no_drawing")]

QUIETLY = {"progress": False, "cores": 1}
# Shorter chains than the default, to save time. A looser test of convergence is a caution, and changes no advice.
SHORT_CHAINS = {"chains": 2, "max_rhat": 1.05, "min_ess": 150}
YEARS_BETWEEN_ADVICE = 5
LOOP_YEARS = 50


def stocks(of_each, first_seed):
    """Yield so many stocks of each kind and taxon."""
    every = itertools.product(KINDS, ["pinniped", "cetacean"], range(of_each))
    for seed, (kind, taxon, _) in enumerate(every, start=first_seed):
        yield made_up(kind, taxon, seed)


def advised(run):
    """Return the advised take, which is 0 if there is no advice, and PBR."""
    row = run.table("advised_take").iloc[0]
    return 0 if pd.isna(row["take"]) else row["take"], row.pbr


def outcome(truth, *, is_harmed, is_served):
    share = truth.share_of_capacity
    return {
        "kind": truth.kind,
        "depleted": share < 0.5,
        # A tiny stock's take is cut on purpose, as its PBR would be with a recovery factor of 0.1.
        "sound": share > 0.75 and truth.well_surveyed and truth.kind != "tiny",
        "served": is_served,
        "harmed": is_harmed,
    }


def follow_the_advice(run, truth):
    take, pbr = advised(run)
    found = outcome(truth, is_harmed=truth.is_harmed_by(take), is_served=take >= pbr / 2)
    return found | {"healthy": run.table("standing").zone.item() == "healthy"}


def among(outcomes):
    return f"{outcomes.sum()} of {outcomes.size} ({outcomes.mean():.0%})"


def rates(found):
    return [among(found.healthy[found.depleted]), among(found.harmed), among(found.served[found.sound])]


def by_kind(found, **columns):
    return found.groupby("kind", sort=False)[list(columns)].sum().rename(columns=columns)


def test_the_advice_spares_depleted_stocks_and_serves_sound_ones():
    after_fit = []
    after_project = []
    for truth in stocks(of_each=10, first_seed=0):
        settings = SHORT_CHAINS | {"taxon": truth.taxon, "advice_year": LAST_YEAR + 1}
        run = core.fit("generic", data=truth.tables, settings=settings, out="run", force=True, figures=False, **QUIETLY)
        after_fit.append(follow_the_advice(run, truth))
        run = core.project(run, settings={"replicates": 2000}, **QUIETLY)
        after_project.append(follow_the_advice(run, truth))
    fitted = pd.DataFrame(after_fit)
    projected = pd.DataFrame(after_project)

    summary = {
        "Measure": [
            "Stocks below half of K that were called healthy",
            "Harmful takes",
            "Well-surveyed stocks above 0.75 K that were given half of PBR or more",
        ],
        "After `fit`": rates(fitted),
        "After `project`": rates(projected),
        "Aim": ["5% or fewer", "10% or fewer", "90% or more"],
    }
    publish_table("advice-trial", pd.DataFrame(summary))
    projected["missed"] = projected.depleted & projected.healthy
    kinds = [
        by_kind(fitted, depleted="Below half of K"),
        by_kind(projected, missed="Of those, called healthy"),
        by_kind(fitted, served="Given half of PBR: `fit`"),
        by_kind(projected, served="and `project`"),
        by_kind(fitted, harmed="Harmed: `fit`"),
        by_kind(projected, harmed="and `project` "),
    ]
    publish_table("advice-trial-by-kind", pd.concat(kinds, axis="columns").reset_index(names="Kind of stock"))

    for found in (fitted, projected):
        assert found.healthy[found.depleted].mean() <= 0.05
        assert found.harmed.mean() <= 0.10
        assert found.served[found.sound].mean() >= 0.90


def managed(truth, rng):
    """Survey a stock, advise on it and take what is advised, over and over."""
    stock = copy.deepcopy(truth.stock)
    surveys = truth.tables["surveys"]
    past = truth.tables.get("catches", pd.DataFrame({"year": [], "catch": []}))
    catches = dict.fromkeys(range(surveys.year.min(), LAST_YEAR), 0.0) | dict(zip(past.year, past.catch, strict=True))
    takes = []
    limits = []
    sizes = []
    for year in range(LAST_YEAR, LAST_YEAR + LOOP_YEARS, YEARS_BETWEEN_ADVICE):
        if year > LAST_YEAR:
            surveys = pd.concat([surveys, truth.surveying.estimates([year], [stock.size], rng)])
        data = {"counts": surveys, "catches": pd.DataFrame({"year": list(catches), "catch": list(catches.values())})}
        settings = {"taxon": truth.taxon, "multiplier": 1, "advice_year": year + 1}
        run = core.fit("generic:trend", data=data, settings=settings, out="run", force=True, figures=False, **QUIETLY)
        take, pbr = advised(run)  # this model never calls a stock healthy, so no rule could give more
        takes.append(take)
        limits.append(pbr)
        for hunted in range(year, year + YEARS_BETWEEN_ADVICE):
            catches[hunted] = round(stock.live_a_year(take), 2)
            sizes.append(stock.size)
    is_harmed = truth.is_harm(sizes[HARM_YEARS - 1], HARM_YEARS)
    found = outcome(truth, is_harmed=is_harmed, is_served=sum(takes) >= sum(limits) / 2)
    return found | {"harmed_at_the_end": truth.is_harm(stock.size, LOOP_YEARS)}


def test_fifty_years_of_advice_spare_depleted_stocks_and_serve_sound_ones():
    rng = np.random.default_rng(1)
    found = pd.DataFrame([managed(truth, rng) for truth in stocks(of_each=4, first_seed=1000)])
    summary = {
        "Measure": [
            f"Harmed after {HARM_YEARS} years",
            f"Harmed after {LOOP_YEARS} years",
            "Well-surveyed stocks above 0.75 K that were given half of PBR or more, over all the years",
        ],
        "Stocks": [among(found.harmed), among(found.harmed_at_the_end), among(found.served[found.sound])],
        "Aim": ["10% or fewer", "", "90% or more"],
    }
    publish_table("advice-loop", pd.DataFrame(summary))
    kinds = by_kind(found, served="Given half of PBR", harmed="Harmed after 20 years", harmed_at_the_end="and after 50")
    publish_table("advice-loop-by-kind", kinds.reset_index(names="Kind of stock"))

    assert len(found) >= 100
    assert found.harmed.mean() <= 0.10
    assert found.served[found.sound].mean() >= 0.90
