import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import InputError
from marmam.core._runs.assessment import assemble
from marmam.plugins.harbour_seal.haulout.fitting import by_hour, jackknife_se, moments
from marmam.plugins.harbour_seal.haulout.records import seal_hours
from support import coast

TAGS, TIDES = coast.telemetry(np.random.default_rng(2), seals=6, days=30)


def records(tags=TAGS, tides=TIDES, **settings):
    assessment = assemble("harbour-seal:haulout", data={"tags": tags, "tides": tides}, settings=settings)
    return seal_hours(assessment.open(cores=1, progress=False)).sort_values(["seal", "hour"], ignore_index=True)


def local(times):
    return pd.to_datetime(times).dt.tz_convert("America/Vancouver").dt.tz_localize(None)


def test_p_and_rho_are_recovered_when_the_number_of_tags_varies():
    tags, tides = coast.telemetry(np.random.default_rng(1), seals=16, days=400, p=0.7, rho=0.15)
    run = core.fit("harbour-seal:haulout", data={"tags": coast.as_timelines(tags), "tides": tides}, figures=False)
    found, posterior = run.table("haulout").iloc[0], run.table("beta_binomial").set_index("parameter")
    assert np.ptp(run.posterior()["observed_data"]["tagged"].values) > 8
    assert found.lower < 0.7 < found.upper
    assert found.rho == pytest.approx(0.15, abs=0.04)
    assert found.correction_factor == 1 / found.p
    assert posterior.lower["P"] < 0.7 < posterior.upper["P"]
    assert posterior.lower["rho"] < 0.15 < posterior.upper["rho"] < 0.25
    sensitivity = run.table("sensitivity").set_index(["data", "min_seals"])
    assert sensitivity.p["survey conditions", 3] == found.p > 1.5 * sensitivity.p["all hours", 3]


@pytest.mark.parametrize("rho", [0.002, 0.02, 0.3])
def test_equation_7_is_unbiased_over_mixed_numbers_of_tags(rho):
    rng = np.random.default_rng(1)
    tagged = rng.integers(2, 14, 400_000)
    found = moments(pd.DataFrame({"tagged": tagged, "hauled": coast.beta_binomial(rng, tagged, 0.785, rho)}))
    assert (found["p"], found["rho"]) == pytest.approx((0.785, rho), abs=0.002)


def test_every_form_and_zone_of_the_same_records_agrees():
    expected = records()
    other_histogram = pd.DataFrame(
        [{"DeployID": "Pv01", "HistType": "DiveDepth", "Date": "00:00:00 09-May-2021", "Bin1": 412}]
    )
    pd.testing.assert_frame_equal(records(pd.concat([coast.as_timelines(TAGS), other_histogram])), expected)
    pd.testing.assert_frame_equal(records(TAGS.assign(time=TAGS.time.dt.tz_localize(None))), expected)
    in_local = {"tags": TAGS.assign(time=local(TAGS.time)), "tides": TIDES.assign(time=local(TIDES.time))}
    pd.testing.assert_frame_equal(
        records(**in_local, tag_zone="America/Vancouver", tide_zone="America/Vancouver"), expected
    )


def test_the_filters_keep_what_the_paper_keeps():
    hours = pd.date_range("2021-07-01", periods=48, freq="h", tz="UTC")
    tags = pd.concat(
        pd.DataFrame({"seal": seal, "time": hours, "percent_dry": dry})
        for seal, dry in {"a": 50, "b": 49, "c": 90}.items()
    )
    minutes = pd.date_range(hours[0], periods=48 * 3, freq="20min")
    # 09:00 local has a median above the range and a mean within it. 10:00 has the reverse.
    height = pd.Series(1.0, minutes)
    height["2021-07-02 16:00":"2021-07-02 17:40"] = [1.7, 1.7, 0, 1.65, 1.65, 5]
    found = records(tags, height.rename_axis("time").reset_index(name="height"), exclude="c")
    assert found.hour.min() == hours[24]
    assert local(found.hour[found.survey]).dt.hour.tolist() == [8, 10, 11] * 2
    assert found.groupby("seal").hauled.all().to_dict() == {"a": True, "b": False}
    assert by_hour(found, 3).empty


def test_the_jackknife_sees_seals_that_differ():
    hours = np.repeat(np.arange(100), 4)
    habits = pd.DataFrame({"hour": hours, "seal": list("abcd") * 100, "hauled": [True, True, True, False] * 100})
    assert moments(by_hour(habits, 3))["se"] == 0
    assert jackknife_se(habits, by_hour(habits, 3)) == pytest.approx(np.std([1, 1, 1, 0], ddof=1) / 2)


@pytest.mark.parametrize(
    ("bias", "flagged"),
    [pytest.param(1, False, id="readers agree"), pytest.param(0.9, True, id="one counts a tenth fewer")],
)
def test_readers_who_differ_are_flagged(bias, flagged):
    rng = np.random.default_rng(1)
    seals = rng.lognormal(3.5, 0.7, 200)
    readers = pd.DataFrame({"reader1": seals, "reader2": bias * seals * rng.lognormal(0, 0.05, 200)})
    run = core.fit("harbour-seal:haulout", example="simulated", data={"readers": readers}, figures=False)
    assert run.table("readers").slope[0] == pytest.approx(bias, abs=0.02)
    assert any("readers differ" in warning for warning in run.warnings) == flagged


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        pytest.param(
            {"tides": TIDES.iloc[: 24 * 15]},
            "2021-05-01 00:00 to 2021-05-15 23:00 UTC, do not span the tag records",
            id="tides end early",
        ),
        pytest.param(
            {"tides": TIDES.drop(range(24 * 12, 24 * 22))},
            "do not span the tag records: 40 of",
            id="a gap in the tides",
        ),
        pytest.param({"tides": TIDES.assign(time=local(TIDES.time))}, "Set tide_zone", id="tides with no zone"),
        pytest.param(
            {"tags": TAGS.assign(percent_dry=TAGS.percent_dry / 100)}, "not a fraction", id="dry as a fraction"
        ),
        pytest.param(
            {"tags": pd.concat([TAGS, TAGS.tail(1).assign(percent_dry=55)])},
            "Pv06 has another value",
            id="two values of one hour",
        ),
        pytest.param({"exclude": ["Pv1"]}, "no seal 'Pv1'", id="an unknown seal"),
        pytest.param({"local_zone": "PDT"}, "America/Vancouver", id="an unknown zone"),
    ],
)
def test_faulty_records_are_refused(arguments, expected):
    with pytest.raises(InputError, match=expected):
        records(**arguments)
