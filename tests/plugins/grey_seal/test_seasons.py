import pandas as pd
import pytest

from marmam.core import InputError, Source
from marmam.core._runs.assessment import assemble
from marmam.plugins.grey_seal.priors import duration_priors
from marmam.plugins.grey_seal.seasons import split_seasons

STAGES = """colony,date,stage1,stage2,stage3,stage4,stage5
Big,2020-12-20,5,1,0,0,0
Big,2020-12-20,4,2,0,0,0
Big,2021-01-05,1,4,6,0,0
Big,2021-01-20,0,1,4,3,5
"""


def split(stages=STAGES, counts=None, example=None, **settings):
    files = {} if example else {"stages": stages, "counts": counts}
    data = {name: Source(f"{name}.csv", text.encode()) for name, text in files.items() if text}
    context = assemble("grey-seal", example=example, data=data, settings=settings).open(cores=1, progress=False)
    return split_seasons(context, duration_priors(context).mean_days), " ".join(context.warnings)


def test_a_season_spans_new_year_and_sums_each_day():
    (season,), _ = split()
    assert (season.year, season.pups[0].tolist()) == (2021, [9, 3, 0, 0, 0])
    assert len(split(aggregate=False)[0][0].pups) == 4


def test_the_order_of_rows_changes_nothing():
    header, *rows = STAGES.splitlines()
    shuffled = split("\n".join([header, *rows[::-1]]), aggregate=False)[0][0]
    assert shuffled.pups.tolist() == split(aggregate=False)[0][0].pups.tolist()


def test_a_missing_first_birth_is_derived_and_reported():
    (season,), warnings = split()
    # Halfway through stage 2: 3.2 + 3.7 / 2 days before the first survey.
    assert season.first_birth == pd.Timestamp("2020-12-15")
    assert "15 Dec 2020 was derived" in warnings


def test_thinly_surveyed_colonies_are_named():
    seasons, warnings = split(
        STAGES + "Once,2021-01-05,1,1,0,0,0\nTwice,2021-01-05,1,1,0,0,0\nTwice,2021-01-9,1,3,0,0,0"
    )
    assert [season.colony for season in seasons] == ["Big", "Twice"]
    assert "Once 2021 was left out" in warnings
    assert "Twice 2021 has only two dates" in warnings


def test_a_count_with_no_curve_is_named():
    assert "counts of Bog 2021 were not corrected" in split(counts="colony,date,count\nBog,2021-01-10,5\n")[1]


def test_islands_add_up_repeats_do_not_and_scatarie_borrows():
    seasons = {season.colony: season.counts for season in split(example="canada-2021")[0]}
    assert len(seasons) == 7
    assert list(seasons["Southwest Nova Scotia"]["count"]) == [1456 + 184 + 560 + 46]
    assert list(seasons["Hay Island"]["count"][:2]) == [1619, 1614]
    assert "Scatarie Island" in set(seasons["Hay Island"].colony)


def test_one_colony_can_be_chosen():
    (season,), _ = split(example="canada-2021", colony="Brion Island")
    assert (season.colony, season.first_birth) == ("Brion Island", pd.Timestamp("2020-12-20"))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        pytest.param({"first_birth": "2021-01-10"}, "first staged on 2020-12-20", id="a first birth after staging"),
        pytest.param({"first_birth": "2021-12-10"}, "has no stage counts", id="a first birth in another season"),
        pytest.param({"first_birth": {"Bigg": "2020-12-10"}}, "Did you mean 'Big'", id="a misspelt colony"),
        pytest.param({"study": "1998"}, "no study '1998'", id="an unknown study"),
        pytest.param({"lactation_stages": 6}, "have 5 stages", id="too many nursing stages"),
    ],
)
def test_settings_that_contradict_the_data_are_refused(settings, expected):
    with pytest.raises(InputError, match=expected):
        split(**settings)
