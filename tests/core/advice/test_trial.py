"""The advice on made-up stocks that are not like the model, followed for 20 years in the truth."""

import itertools

import pandas as pd
import pytest

from marmam import core
from support import publish_table
from support.made_up_stocks import KINDS, LAST_YEAR, made_up

OF_EACH = 10  # for each kind and taxon


def follow_the_advice(kind, taxon, seed, folder):
    truth = made_up(kind, taxon, seed)
    settings = {"taxon": taxon, "advice_year": LAST_YEAR + 1}
    if not folder.exists():
        core.fit("generic", data=truth.tables, settings=settings, out=folder, progress=False, figures=False)
    run = core.project(folder, settings={"replicates": 2000}, progress=False)
    advised = run.table("advised_take").iloc[0]
    take = 0 if pd.isna(advised["take"]) else advised["take"]
    zone = run.table("standing").zone.item()
    share = truth.share_of_capacity
    return {
        "kind": kind,
        "share": share,
        "zone": zone,
        "depleted": share < 0.5,
        "sound": share > 0.75 and truth.well_surveyed,
        "healthy": zone == "healthy",
        "served": zone == "healthy" and take >= advised.pbr / 2,
        "no_take": take == 0,
        "harmful": truth.is_harmed_by(take),
    }


def among(outcomes):
    return f"{outcomes.sum()} of {outcomes.size} ({outcomes.mean():.0%})"


@pytest.mark.validation
def test_the_advice_spares_depleted_stocks_and_serves_sound_ones(tmp_path, no_drawing):
    cases = itertools.product(KINDS, ["pinniped", "cetacean"], range(OF_EACH))
    found = pd.DataFrame(
        follow_the_advice(kind, taxon, seed, tmp_path / str(seed)) for seed, (kind, taxon, _) in enumerate(cases)
    )
    called_healthy = found.healthy[found.depleted]
    served = found.served[found.sound]
    rates = [
        ("Stocks below half of K that were called healthy", among(called_healthy), "5% or fewer"),
        ("Harmful takes", among(found.harmful), "5% or fewer"),
        (
            "Well-surveyed stocks above 0.75 K called healthy, and given half of PBR or more",
            among(served),
            "85% or more",
        ),
    ]
    publish_table("advice-trial", pd.DataFrame(rates, columns=["Measure", "Result", "Aim"]))
    columns = {"depleted": "Below half of K", "healthy": "Called healthy", "no_take": "No take", "harmful": "Harmed"}
    by_kind = found.groupby("kind", sort=False)[list(columns)].sum().rename(columns=columns)
    publish_table("advice-trial-by-kind", by_kind.reset_index(names="Kind of stock"))
    assert len(found) >= 120
    assert called_healthy.mean() <= 0.05
    assert found.harmful.mean() <= 0.05
    assert served.mean() >= 0.85
