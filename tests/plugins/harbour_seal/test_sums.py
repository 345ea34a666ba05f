"""The regional sums, against Tables 5, 7 and 9 of Tucker et al. 2025."""

import pandas as pd
import pytest

from marmam import core
from marmam.plugins.harbour_seal.coverage_classes import coverage_classes


@pytest.fixture(scope="module")
def coast(tmp_path_factory):
    return core.fit("harbour-seal", out=tmp_path_factory.mktemp("coast") / "run", figures=False)


def test_the_coasts_sums_and_densities_are_table_7s(coast):
    sums = coast.table("latest_sums").set_index("region")
    added_up = sums.loc["total", ["count", "n_surveyed", "km_missed", "n_added", "estimate"]]
    # The paper's Tables 7 and 9 differ by an animal here and there.
    assert list(added_up) == pytest.approx([59_123, 79_413, 3_519, 5_084, 84_497], abs=1)
    published = {"SOG": 10.5, "WCVI": 2.1, "QCS": 1.2, "DP": 1.6, "CMC": 0.6, "NMC": 1.0, "HG": 2.9, "total": 2.3}
    assert sums.seals_per_km.to_dict() == pytest.approx(published, abs=0.13)


def test_the_shares_missed_and_added_are_table_9s(coast):
    strait = coast.table("survey_sums").query("region == 'SOG'").set_index("year").loc[[1966, 1984, 2003, 2019]]
    assert list(strait.percent_missed.round()) == [63, 84, 37, 1]
    assert list(strait.percent_added.round()) == [43, 77, 35, 1]


def test_a_regions_coverage_is_table_5s():
    strait = pd.DataFrame(
        {
            "subregion": list("ABCDEFG"),
            "shoreline_km": [519, 51, 336, 358, 976, 356, 1554],
            "km_surveyed": [394, 46, 155, None, 898, 225, 500],
        }
    ).assign(region="SOG", year=2003)
    spot = coverage_classes(strait).frame
    assert list(spot["class"]) == ["broad", "broad", "partial", "not surveyed", "broad", "partial", "spot"]
    published = coverage_classes(strait.replace(500, 520)).frame.iloc[0]
    assert (published.region_km_surveyed, round(published.region_share_surveyed, 2)) == (2238, 0.54)


def test_sums_from_counts_add_up_their_subregions():
    run = core.fit("harbour-seal", example="simulated", figures=False)
    sums = run.table("survey_sums").set_index(["region", "year"])
    parts = run.table("subregions").groupby(["region", "year"]).sum(numeric_only=True)
    assert list(sums["count"]) == pytest.approx(list(parts["count"]))
    assert list(sums.n_surveyed + sums.n_added) == pytest.approx(list(sums.estimate))
    covered = run.table("coverage_classes").groupby(["region", "year"]).region_share_surveyed.first()
    assert list(100 * (1 - covered)) == pytest.approx(list(sums.percent_missed))


def test_a_total_is_empty_where_a_region_came_without_its_part():
    regional = pd.DataFrame({"region": list("AAABBB"), "year": [2001, 2005, 2010] * 2, "estimate": 900, "cv": 0.1})
    regional["count"] = [500, 510, 520, None, None, None]
    sums = core.fit("harbour-seal", data={"regional": regional}, figures=False).table("latest_sums")
    assert list(sums["count"].isna()) == [False, True, True]
    assert sums.seals_per_km.isna().all()
