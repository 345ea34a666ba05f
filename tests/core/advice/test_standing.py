"""Which reference a stock is judged by, and when its zone cannot be told."""

import numpy as np
import pytest

from marmam import core
from support.stocks import advised, sound_stock, surveys_of


def capacity(size):
    return np.full(200, float(size))


def along(path, **parts):
    """Return a stock that followed `path`, and whose surveys found it there."""
    return sound_stock(**{"abundance": np.tile(path, (200, 1)), "surveys": surveys_of(path[1::2])} | parts)


def growing(rate, **parts):
    return along(1000 * (1 + rate) ** np.arange(-29.0, 1), **parts)


@pytest.mark.parametrize(
    ("parts", "terms", "expected"),
    [
        ({}, {}, ("n_max", 700)),
        ({"carrying_capacity": capacity(1200)}, {}, ("k", 840)),
        ({"carrying_capacity": np.repeat([1200.0, 1500], [182, 18])}, {}, ("k", 840)),
        ({"carrying_capacity": np.repeat([1200.0, 1500], [178, 22])}, {}, ("n_max", 700)),
        ({"carrying_capacity": np.repeat([1200.0, 2000], [50, 150])}, {}, ("k", 1400)),
        ({"carrying_capacity": capacity(1200), "capacity_doubt": "K is its prior"}, {}, ("n_max", 700)),
        ({"carrying_capacity": capacity(9000), "capacity_doubt": "vague", "capacity_from": "prior"}, {}, ("k", 6300)),
        ({"carrying_capacity": capacity(9000), "capacity_from": "unhunted start"}, {}, ("k", 6300)),
        ({"carrying_capacity": capacity(1200), "reference": "n_max"}, {}, ("n_max", 700)),
        ({"carrying_capacity": capacity(1200), "reference": "n_max"}, {"reference": "k"}, ("k", 840)),
        ({"levels": {"a": 900, "b": 400}, "own_levels": ("a", "b")}, {}, ("n_max", 900)),
    ],
)
def test_the_first_reference_that_applies_is_used(parts, terms, expected):
    row = advised(sound_stock(**parts), **terms).tables["standing"].iloc[0]
    assert (row.reference, round(row.precautionary)) == expected


def test_an_uncertain_scale_does_not_put_a_steady_stock_in_doubt():
    standing = advised(sound_stock(today=np.geomspace(500, 5000, 200))).record.standing
    assert (standing.zone, standing.probability) == ("healthy", 1)


FAILED = [core.Judgement("whole_stock", "fail", "")]


@pytest.mark.parametrize(
    ("stock", "terms", "expected"),
    [
        (growing(0.029), {}, "healthy"),
        (growing(0.031), {}, "growing"),
        (growing(0.011, r_max=0.04), {}, "growing"),
        (growing(0.05, carrying_capacity=capacity(1300)), {}, "growing"),
        (growing(0.05, carrying_capacity=capacity(1300), capacity_from="prior"), {}, "healthy"),
        (growing(0.05, reference="n_max"), {}, "healthy"),
        (growing(0.05), {"reference": "n_max"}, "healthy"),
        (sound_stock(surveys=surveys_of([1000] * 3, every=7)), {}, "healthy"),
        (sound_stock(surveys=surveys_of([1000] * 3, every=8)), {}, "data poor"),
        (sound_stock(surveys=surveys_of([1000] * 3, every=8)), {"min_surveys": 2}, "healthy"),
        (sound_stock(surveys=None), {}, "data poor"),
        (growing(-0.01, surveys=surveys_of(np.linspace(1500, 1000, 8))), {}, "trend"),
        (growing(-0.02), {}, "cautious"),
        (sound_stock(), {"own_checks": FAILED}, "whole_stock"),
        (sound_stock(carrying_capacity=capacity(1500), capacity_doubt="vague"), {}, "below k"),
        (sound_stock(surveys=surveys_of([700, 800, 900, 1000, 1200, 1200, 1200, 650])), {}, "low survey"),
    ],
)
def test_the_zone_is_unknown_where_healthy_cannot_be_believed(stock, terms, expected):
    found = advised(stock, **terms)
    standing = found.record.standing
    assert list(standing.doubts or [standing.zone]) == [expected]
    if standing.doubts:
        row = found.tables["standing"].iloc[0]
        assert row.zone == "unknown" and np.isnan(row.probability) and "would settle it" in row.why
        assert "precautionary" not in found.findings


def test_years_after_the_last_survey_do_not_lift_a_stock_out_of_its_zone():
    path = np.interp(np.arange(30), [0, 19, 29], [5000, 1000, 4500])
    stock = along(path, surveys=surveys_of(path[1:20:2], 2010), removals=np.r_[np.full(19, 600.0), np.zeros(11)])
    standing = advised(stock).record.standing
    assert (standing.zone, standing.year) == ("critical", 2010)


def test_years_after_the_last_survey_do_not_clear_a_doubt_on_k():
    path = np.interp(np.arange(30), [19, 29], [1000, 4000])
    stock = along(path, surveys=surveys_of([1000] * 5, 2010), carrying_capacity=capacity(4200))
    assert advised(stock).record.standing.source == "doubtful k"


@pytest.mark.parametrize("today", [pytest.param(1000, id="critical"), pytest.param(2500, id="cautious")])
def test_a_zone_below_healthy_is_unknown_if_the_largest_abundance_cannot_be_trusted(today):
    path = np.r_[5000, np.full(29, today)].astype(float)
    found = advised(along(path), own_checks=[core.Judgement("reference", "fail", "")])
    assert found.record.standing.doubts == ("reference",)


@pytest.mark.parametrize(
    ("check", "status"),
    [("trend", "caution"), ("fit", "fail"), ("convergence", "fail"), ("jump", "caution"), ("size", "caution")],
)
def test_a_check_keeps_a_stock_from_being_called_healthy_unless_its_assessments_chose_its_reference(check, status):
    def zone(stock, **terms):
        return advised(stock, own_checks=[core.Judgement(check, status, "")], **terms).record.standing.zone

    assert zone(sound_stock()) == "unknown"
    assert zone(sound_stock(), reference="n_max") == "unknown"
    assert zone(sound_stock(reference="n_max")) == "healthy"


@pytest.mark.parametrize(("animals", "zone"), [(999, "unknown"), (1000, "healthy")])
def test_a_stock_of_under_a_thousand_is_not_called_healthy(animals, zone):
    assert advised(sound_stock(today=animals)).record.standing.zone == zone
