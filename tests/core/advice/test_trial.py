"""The advice on made-up stocks that are not like the model, followed for 20 years in the truth."""

import copy
import itertools

import pandas as pd
import pytest

from marmam import core
from support import publish_table
from support.made_up_stocks import KINDS, LAST_YEAR, made_up

OF_EACH = 10  # for each kind and taxon


def follow_the_advice(run, truth):
    advised = run.table("advised_take").iloc[0]
    take = 0 if pd.isna(advised["take"]) else advised["take"]
    zone = run.table("standing").zone.item()
    share = truth.share_of_capacity
    return {
        "kind": truth.kind,
        "depleted": share < 0.5,
        "sound": share > 0.75 and truth.well_surveyed,
        "healthy": zone == "healthy",
        "served": zone == "healthy" and take >= advised.pbr / 2,
        "no_take": take == 0,
        "harmful": copy.deepcopy(truth).is_harmed_by(take),
    }


def rates(found):
    return [among(found.healthy[found.depleted]), among(found.harmful), among(found.served[found.sound])]


def among(outcomes):
    return f"{outcomes.sum()} of {outcomes.size} ({outcomes.mean():.0%})"


@pytest.mark.validation
def test_the_advice_spares_depleted_stocks_and_serves_sound_ones(tmp_path, no_drawing):
    after_fit = []
    after_project = []
    for seed, (kind, taxon, _) in enumerate(itertools.product(KINDS, ["pinniped", "cetacean"], range(OF_EACH))):
        truth = made_up(kind, taxon, seed)
        settings = {"taxon": taxon, "advice_year": LAST_YEAR + 1}
        folder = tmp_path / str(seed)
        run = core.fit("generic", data=truth.tables, settings=settings, out=folder, progress=False, figures=False)
        after_fit.append(follow_the_advice(run, truth))
        run = core.project(folder, settings={"replicates": 2000}, progress=False)
        after_project.append(follow_the_advice(run, truth))
    fitted = pd.DataFrame(after_fit)
    projected = pd.DataFrame(after_project)

    summary = {
        "Measure": [
            "Stocks below half of K that were called healthy",
            "Harmful takes",
            "Well-surveyed stocks above 0.75 K called healthy, and given half of PBR or more",
        ],
        "After `fit`": rates(fitted),
        "After `project`": rates(projected),
        "Aim": ["5% or fewer", "5% or fewer", "85% or more"],
    }
    publish_table("advice-trial", pd.DataFrame(summary))
    columns = {"depleted": "Below half of K", "healthy": "Called healthy", "no_take": "No take", "harmful": "Harmed"}
    by_kind = projected.groupby("kind", sort=False)[list(columns)].sum().rename(columns=columns)
    publish_table("advice-trial-by-kind", by_kind.reset_index(names="Kind of stock"))

    assert len(fitted) >= 120
    for found in (fitted, projected):
        assert found.healthy[found.depleted].mean() <= 0.05
        assert found.harmful.mean() <= 0.05
    # The default rule is stricter than PBR, and serves fewer. The validation page gives that rate, and why.
    assert fitted.served[fitted.sound].mean() >= 0.85
