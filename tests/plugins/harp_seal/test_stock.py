import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import InputError
from marmam.plugins.harp_seal.objective import build_objective
from support import harp
from support.harp_downloads import CLIMATE, ICE, PUPS, needs_downloads
from support.replicates import open_stock

TABLES = harp.simulate()[0]


def changed(name, where, **values):
    table = TABLES[name].astype(float)
    table.loc[table.eval(where), list(values)] = list(values.values())
    return {name: table}


def without(name, where):
    return {name: TABLES[name].query(f"not ({where})")}


def test_removals_allow_for_seals_struck_and_lost():
    row = {"canpup": 990, "can1plus": 600, "bypup": 7, "by1plus": 3, "greenland": 100, "arctic": 500, "PpupGrnlnd": 0.2}
    _, stock = open_stock(data=changed("removals", "year in (1982, 1983)", **row))
    assert stock.pup_removals[12:14] == pytest.approx([1000 + 7 + 40 + 34, 990 / 0.95 + 7 + 40 + 34])
    assert stock.older_removals[12:14] == pytest.approx([1000 + 3 + 160 + 966, 1200 + 3 + 160 + 966])


def test_ice_may_be_cover_or_anomalies():
    gulf, front = np.zeros((2, 50))
    gulf[-3:], front[-3:] = [-0.29, -0.6, -1], [-0.49, -0.4, -0.6]
    anomalies = pd.DataFrame({"Year": harp.YEARS, "Gulf_dwnld_nnw": gulf, "Front_dwnld_nnw": front})
    cover = pd.DataFrame({"year": harp.YEARS, "gulf_cover": 80 * (1 + gulf), "front_cover": 30 * (1 + front)})
    for ice in (anomalies, cover):
        survival = open_stock(data={"ice": ice}, ice_baseline=(1970, 2000))[1].ice_survival
        assert survival[-4:] == pytest.approx([1, 1, 0.3 * 0.4 + 0.7, 0.7 * 0.4])


def test_observed_rates_are_used_from_50_females_up():
    pregnancy = TABLES["pregnancy"].set_index(["year", "age"])
    pregnancy.loc[[(1980, 8), (1981, 8)], ["n", "preg"]] = [[50, 5], [49, 5]]
    found = open_stock(data={"pregnancy": pregnancy})[1].pregnancy
    assert found.rate[10, 4] == 0.1
    assert found.rate[11, 4] == found.smoothed[11, 4] > 0.4


def test_the_order_of_rows_changes_nothing():
    shuffled = {name: table.sample(frac=1, random_state=1) for name, table in TABLES.items()}
    first, second = (
        core.fit("harp-seal", data=data, settings={"replicates": 20}, figures=False) for data in (TABLES, shuffled)
    )
    pd.testing.assert_frame_equal(first.table("abundance"), second.table("abundance"))


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (without("removals", "year == 1987 or 1990 <= year <= 1993"), "no row for 1987, 1990 to 1993"),
        (without("ice", "year == 2001"), "'ice'.*no row for 2001"),
        (without("ice", "year > 2017"), "no row for 2018, 2019"),
        (without("climate", "year == 1970"), "'climate'.*no row for 1970"),
        (without("removals", "year > 2017"), "survey of 2019 comes after"),
        (without("pups", "year > 1976"), "at least 3 years"),
        (without("pregnancy", "age == 6"), "class 6"),
        (without("initial_ages", "age == 3"), "no row for age 3"),
        (changed("pregnancy", "year == 1999 and age == 8", n=40, preg=41), "in 1999, 40 females.*41 are pregnant"),
        (changed("pregnancy", "year == 1999 and age == 5", preg=np.nan), "in 1999.*blank"),
        (changed("ice", "year == 1999", survival=76), "'76.0' is above 1"),
        (changed("removals", "year == 2019", can1plus=9e6), "In 2019, the removals of older seals"),
        ({"ice": TABLES["ice"].assign(gulf_cover=1)}, "exactly one of"),
    ],
)
def test_faulty_data_are_refused_by_year(data, expected, tmp_path):
    with pytest.raises(InputError, match=expected):
        core.fit("harp-seal", example="simulated", data=data, settings={"replicates": 20})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (changed("removals", "year == 1990", canpup=5e6), "In 1990, the removals of pups exceed"),
        (changed("removals", "year == 1990", can1plus=9e6), "1990"),
        (changed("removals", "year == 1971", can1plus=9e7), "1971"),
        (without("ice", "year < 1980"), "starts in 1980"),
        (without("pregnancy", "age == 4 and year > 1973"), "pooled rate"),
        (without("pregnancy", "year < 1990"), "only from 1990"),
        (changed("pregnancy", "age == 4", preg=0), ""),
    ],
)
def test_doubtful_data_are_named_and_give_no_negative_or_missing_number(data, expected):
    try:
        run = core.fit("harp-seal", example="simulated", data=data, settings={"replicates": 50}, figures=False)
    except InputError as error:
        assert "removals" in data
        assert expected in str(error)
        return
    assert any(expected in warning for warning in run.warnings) if expected else not run.warnings
    for name in ("abundance", "pup_production", "reference_points", "pregnancy"):
        assert (run.table(name).select_dtypes("number") >= 0).all().all()


def test_an_environment_is_the_climates_form_at_the_true_slope():
    fits = [
        core.fit("harp-seal", data=data, settings={"replicates": 20, **settings}, figures=False).table("abundance")
        for data, settings in [(harp.with_environment(TABLES), {}), (TABLES, {"climate_slope": harp.TRUTH["slope"]})]
    ]
    pd.testing.assert_frame_equal(*fits, rtol=1e-5)


def test_a_standardised_index_or_a_slope_is_refused_for_the_environment():
    tables = harp.with_environment(TABLES)
    with pytest.raises(InputError, match="must be above 0"):
        open_stock(None, data=tables | {"environment": TABLES["climate"]})
    with pytest.raises(InputError, match="has no slope"):
        open_stock(None, data=tables, climate_slope=0.2)


def test_surveys_weigh_the_same_and_uneven_precision_is_pointed_out():
    def weights(data=None, **settings):
        context, stock = open_stock(data=data, **settings)
        return build_objective(context, stock).pup_sd, " ".join(context.warnings)

    uneven = changed("pups", "year == 1971", se=300_000)
    assert weights() == (pytest.approx([np.std(TABLES["pups"].pups, ddof=1)] * 13), "")
    assert "pup_variance = own" in weights(uneven)[1]
    assert weights(uneven, pup_variance="own") == (pytest.approx(list(uneven["pups"].se)), "")


def test_bounds_hold_the_fit_and_say_so():
    settings = {"replicates": 40, "carrying_capacity_bounds": [9e6, 14e6], "pup_mortality_bounds": [0.05, 0.7]}
    run = core.fit("harp-seal", example="simulated", settings=settings, figures=False)
    assert float(run.posterior()["posterior"]["K"].min()) == pytest.approx(9e6)
    assert "K ran to its lower limit" in " ".join(run.warnings)


@needs_downloads
def test_the_example_takes_the_authors_index_unless_a_climate_or_its_slope_is_given():
    context, stock = open_stock("northwest-atlantic-2019")
    assert (stock.climate, stock.environment.size) == (None, 68)
    assert "not current advice" in context.caveats[0]
    assert open_stock("northwest-atlantic-2019", data={"climate": CLIMATE.path})[1].estimates_slope
    fixed = open_stock("northwest-atlantic-2019", climate_slope=-0.2)[1]
    assert (fixed.environment, fixed.climate.size, fixed.estimates_slope) == (None, 68, False)


def test_a_setting_that_the_formulation_ignores_is_refused():
    with pytest.raises(InputError, match="adult_mortality has no part"):
        open_stock(formulation="previous", adult_mortality=0.05)


@needs_downloads
def test_the_authors_pup_and_ice_workbooks_are_read_as_they_are():
    _, printed = open_stock("northwest-atlantic-2019")
    context, stock = open_stock("northwest-atlantic-2019", data={"pups": PUPS.path, "ice": ICE.path})
    assert stock.surveys.pups.tolist() == pytest.approx(printed.surveys.pups.tolist(), rel=0.01)
    assert np.corrcoef(stock.ice_survival, printed.ice_survival)[0, 1] > 0.9
    assert "cells with no heading" in " ".join(context.warnings)
