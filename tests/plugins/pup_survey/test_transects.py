from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import InputError
from marmam.plugins.pup_survey.examples import EXAMPLES, PHOTOGRAPHS
from marmam.plugins.pup_survey.process import EARTH_RADIUS
from support import FIXTURES, calculate, publish_table

SIMULATED = pd.read_csv(EXAMPLES[-1].data["photographs"], comment="#")
BY_HAND = {"spacing": 1000, "sensor": [0.1, 0.1], "focal_length": 0.1, "year": 2020}
# pupR's raw and readers' estimates with their errors, its slopes, and the total that ICES published.
PUBLISHED = {
    "harp": ([85_968, 11_806, 88_619, 12_194], [1.017091, 1.050393], (89_590, 12_310)),
    "hooded": ([10_928, 1460, 11_167, 1505], [1.014035, 1.032143], (13_655, 1888)),
}


def by_hand(heading=0, longitude=0):
    """Three transects of 1,000, 2,000 and 1,500 m, each photographed 100 m wide, with 10, 30 and 20 pups."""
    rows = []
    for name, place, length, pups in (("z", 0, 1000, 10), ("m", 2, 1500, 20), ("a", 1, 2000, 30)):
        for end, count in ((-0.5, pups), (0.5, 0)):
            spot = (end * length + 1000j * place) * np.exp(1j * np.radians(heading)) * np.degrees(1) / EARTH_RADIUS
            rows.append((name, spot.imag, (spot.real + longitude + 180) % 360 - 180, np.sqrt(50 * length), count))
    return pd.DataFrame(rows, columns=["transect", "latitude", "longitude", "altitude", "reading1"])


def estimate(photographs, **settings):
    return calculate("pup-survey", {"photographs": photographs}, **settings)[0]["estimate"].set_index("step")


@pytest.mark.parametrize(
    ("heading", "longitude"),
    [
        pytest.param(0, 0, id="unturned"),
        pytest.param(90, 0, id="at a right angle"),
        pytest.param(37, 0, id="slanting"),
        pytest.param(0, 180, id="across the date line"),
    ],
)
def test_the_estimate_is_the_one_worked_by_hand_at_any_heading(heading, longitude):
    found = estimate(by_hand(heading, longitude), **BY_HAND).loc["raw"]
    assert (found.pups, found.se**2) == pytest.approx((600, 33_750), rel=1e-4)


def test_strata_add_up_and_the_share_on_the_ice_brings_its_error():
    both = pd.concat([by_hand().assign(stratum="north"), by_hand(90, 5).assign(stratum="south")])
    found = estimate(both, **BY_HAND, present=0.8, present_se=0.1).loc["total"]
    assert (found.pups, found.se**2) == pytest.approx((1500, 67_500 / 0.64 + (1200 / 0.64) ** 2 * 0.01), rel=1e-4)


def test_a_wrong_spacing_fails_a_check():
    run = core.fit("pup-survey", data={"photographs": by_hand()}, figures=False)
    assert {one.check: one.status for one in run.checks}["spacing"] == "fail"


def test_the_simulated_truth_is_inside_the_interval():
    found = calculate("pup-survey", example="simulated")[0]["intervals"].iloc[-1]
    assert found.lower < 50_000 < found.upper


@pytest.mark.downloads(PHOTOGRAPHS)
@pytest.mark.parametrize("species", PUBLISHED)
def test_the_survey_of_2012_is_reproduced(species):
    (steps, slopes, (total, se)), tables = (
        PUBLISHED[species],
        calculate("pup-survey", example=f"greenland-sea-{species}-2012")[0],
    )
    found = tables["estimate"][["pups", "se"]].to_numpy()
    assert found[:2].ravel() == pytest.approx(steps, rel=0.001)
    assert list(tables["readers"].slope) == pytest.approx(slopes, abs=1e-5)
    assert tuple(found[2]) == (pytest.approx(total, rel=0.005), pytest.approx(se, rel=0.03))


@pytest.mark.parametrize(
    ("photographs", "message"),
    [
        pytest.param(SIMULATED.query("transect == 3"), "a single transect", id="one transect"),
        pytest.param(SIMULATED.drop(columns="reading1"), "columns.photographs.reading1", id="no counts"),
        pytest.param(SIMULATED.assign(WP1Reading=1), "--set species=harp", id="two species"),
        pytest.param(SIMULATED.assign(photo=7), "in the table twice", id="a repeated photograph"),
        pytest.param(SIMULATED.assign(longitude=-18), "has no length", id="all in one place"),
    ],
)
def test_bad_input_is_explained(photographs, message):
    with pytest.raises(InputError, match=message):
        estimate(photographs)


def test_the_chain_runs_from_stage_counts_and_photographs_to_a_quota(no_drawing):
    stages = {name: FIXTURES / f"cases/files/pups-already-left/{name}.csv" for name in ("stages", "durations")}
    settings = {"first_birth": "2021-03-11", "lactation_prior": False, "iter": 300, "chains": 2, "extend": False}
    births = core.fit("grey-seal", data=stages, settings=settings)
    earlier = core.init("northeast-seals", "stock", example="simulated").with_name("data") / "pups.csv"
    data = {"photographs": EXAMPLES[-1].data["photographs"], "present": births, "pups": earlier}
    survey = core.fit("pup-survey", data=data, settings={"date": "2021-03-22"})
    steps = survey.table("estimate").set_index("step").pups
    assert steps.readers / steps.total == pytest.approx(0.626, abs=0.06)  # 6,262 of 10,000 pups were there
    stock = core.fit("stock", data={"pups": survey}, settings={"draws": 200})
    assert list(stock.table("residuals").tail(2).year) == [2020, 2021]
    assert any(caveat.startswith("Simulated") for caveat in stock.record["caveats"])
    assert core.project(stock, settings={"rule": "equilibrium", "replicates": 200}).table("tac").tac.item() > 0
    assert len(calculate("pup-survey", data | {"pups": survey}, date="2021-03-22")[0]["pups"]) == 12


# The columns that make each stage, the stages' mean days and their gamma shape, and the file.
STAGES = {
    "harp": ([["Newborn", "Yellow"], ["Thin"], ["Fat", "Grey"]], [2.4, 4.42, 11.39], 12.4, "HarpStages2012.txt"),
    "hooded": ([["Newborn", "Thin"], ["Fat"], ["Solitary"]], [2, 1, 4], 8.6, "HoodStages2012.txt"),
}
HASHES = {
    "harp": "5376021688f2812fb5faedc7c3fb8b2f2af40f96790f71635a9d0e4f52d1195d",
    "hooded": "46d75ef2c11d09d03c0a3ba1e81b49e16e6319623d33034a52730915653860a8",
}
COUNTS = {
    name: replace(
        PHOTOGRAPHS,
        name=f"pup_survey/{s[3]}",
        url=PHOTOGRAPHS.url.replace("WestIce2012.csv", s[3]),
        sha256=HASHES[name],
    )
    for name, s in STAGES.items()
}


@pytest.mark.validation
@pytest.mark.downloads(PHOTOGRAPHS, *COUNTS.values())
def test_publish_the_totals_with_the_births_models_share_on_the_ice():
    rows = []
    for species, (groups, days, shape, _) in STAGES.items():
        counts = pd.read_csv(COUNTS[species].path, sep=r"\s+").dropna()
        stages = pd.DataFrame({f"stage{i}": counts[names].sum(axis=1) for i, names in enumerate(groups, 1)})
        stages["date"] = [f"2012-03-{day:.0f}" for day in counts.Date]
        durations = pd.DataFrame({"stage": [1, 2, 3], "shape": shape, "rate": shape / np.array(days)})
        births = core.fit(
            "grey-seal", data={"stages": stages, "durations": durations}, settings={"lactation_prior": False}
        )
        share = births.table("present").set_index("date").loc["2012-03-28"]
        own = calculate("pup-survey", example=f"greenland-sea-{species}-2012")[0]["estimate"].iloc[-1]
        total, se = PUBLISHED[species][2]
        rows.append(
            [
                species,
                f"{total:,} ({se:,})",
                f"{own.pups:,.0f} ({own.se:,.0f})",
                f"{share['mean']:.3f} ({share.sd:.3f})",
            ]
        )
        assert births.verdict.converged
        assert own.pups == pytest.approx(total, rel=0.005)
    columns = ["Species", "Published", "marmam", "Share on the ice, by `grey-seal:births`"]
    publish_table("pup-survey", pd.DataFrame(rows, columns=columns))
