"""Full-length fits of both herds, against DFO's estimates and an independent trial of this model."""

import warnings

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.plugins.grey_seal.population.examples import FILES
from support import publish_table, untranslated

PUBLISHED_SERIES = core.Download.from_github(
    "MarEcosystemApproaches/marea",
    "95578b9da93c8dc0575e57c6908936f9b68c401e",
    "data/grey_seals.rda",
    name="grey_seal/grey_seals.rda",
    sha256="7a3f2d303dcf08ff469d31c6e78a2b98ae4d89968d1fc84bef16a0418c582d54",
)
pytestmark = [pytest.mark.validation, pytest.mark.downloads(PUBLISHED_SERIES, *FILES.values())]

PUBLISHED = {"Scotian Shelf": "310.7 (263 to 352)", "Gulf": "56.0 (49 to 65)"}
# The trial's thousands, in the batch's order: abundance in 2021, the gap allowed, and the quotas.
TRIAL = {
    ("Scotian Shelf", "older"): (310, 0.03, [35, 29, 11]),
    ("Scotian Shelf", "pups"): (303, 0.03, [56, 43, 11]),
    ("Gulf", "older"): (53, 0.05, [4.4, 3.3, 1.1]),
    ("Gulf", "pups"): (48, 0.05, [6.4, 4.8, 0.9]),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    batch = core.batch("grey-seal:density", out=tmp_path_factory.mktemp("herds") / "batch", progress=False)
    assert batch.verdict.converged
    return dict(zip(TRIAL, (core.Run(batch.path / folder) for folder in batch.table("fits").folder), strict=True))


def test_abundance_and_quotas_are_the_trials_under_both_kinds_of_crowding(runs):
    rows = []
    for (herd, density), run in runs.items():
        last = run.table("abundance").iloc[-1] / 1000
        quotas = " / ".join(f"{quota / 1000:.1f}" for quota in run.table("tac").tac)
        ours = f"{last['median']:.1f} ({last.lower:.0f} to {last.upper:.0f})"
        rows.append((herd, f"`{density}`", PUBLISHED[herd], ours, quotas))
    columns = ["Herd", "`density`", "DFO, thousands in 2021", "marmam", "Quotas, thousands"]
    publish_table("grey-seal-population", pd.DataFrame(rows, columns=columns))
    for key, (abundance, allowed, quotas) in TRIAL.items():
        assert runs[key].table("abundance")["median"].iloc[-1] / 1000 == pytest.approx(abundance, rel=allowed)
        assert list(runs[key].table("tac").tac / 1000) == pytest.approx(quotas, rel=0.1)
        assert not untranslated(runs[key])


def test_the_shelf_stays_within_a_tenth_of_dfos_series(runs):
    import rdata

    with warnings.catch_warnings(action="ignore"):  # about R classes that it reads as plain data
        series = rdata.read_rda(PUBLISHED_SERIES.fetch())["grey_seals"].data
    theirs = series.astype({"year": int}).set_index("year").median_value.loc[1967:]
    ours = runs["Scotian Shelf", "older"].table("abundance").set_index("year")["median"].loc[1967:] / 1000
    assert len(theirs) == 55
    assert np.abs(ours / theirs - 1).max() < 0.1


def test_stage_counts_lead_to_advice():
    births = core.fit("grey-seal", example="canada-2021", figures=False)
    colonies = ["Sable Island", "Southwest Nova Scotia", "Hay Island", "Scatarie Island"]
    given = {"data": {"pup_production": births}, "settings": {"colonies": colonies}}
    run = core.project(core.fit("grey-seal:population", example="scotian-shelf", **given, figures=False))
    survey = run.table("residuals").set_index("year").observed[2021]
    assert run.verdict.converged
    assert survey == pytest.approx(81_300, rel=0.1)
    assert (run.table("advised_take")["take"] > 0).all()
