import pytest
from pydantic import ValidationError

from marmam import core


class OwnSettings(core.Settings):
    r_max: core.PbrRate = 0.08
    pbr_r_max: core.PbrRateByTaxon = None
    recovery_factor: core.RecoveryFactor = 0.5


@pytest.mark.parametrize(
    ("pbr_r_max", "taxon", "expected"),
    [
        pytest.param(None, "pinniped", 0.12, id="Wade's rate for a pinniped"),
        pytest.param(None, "cetacean", 0.04, id="Wade's rate for a cetacean"),
        pytest.param(None, None, 0.12, id="no taxon is a pinniped"),
        pytest.param(0.07, "cetacean", 0.07, id="the setting comes first"),
    ],
)
def test_the_rate_is_the_one_set_or_else_the_taxons(pbr_r_max, taxon, expected):
    assert core.choose_pbr_rate(pbr_r_max, taxon) == expected


@pytest.mark.parametrize(
    ("name", "value"),
    [
        pytest.param("r_max", 0, id="no growth"),
        pytest.param("r_max", 12, id="a rate in percent"),
        pytest.param("pbr_r_max", 4, id="a taxon's rate in percent"),
        pytest.param("recovery_factor", 0, id="a factor of 0"),
        pytest.param("recovery_factor", 1.1, id="a factor above 1"),
    ],
)
def test_a_model_that_gives_only_defaults_keeps_the_limits(name, value):
    with pytest.raises(ValidationError, match=name):
        OwnSettings(**{name: value})


@pytest.mark.parametrize("name", ["r_max", "pbr_r_max", "recovery_factor"])
def test_a_model_that_gives_only_defaults_keeps_the_descriptions(name):
    assert "PBR" in OwnSettings.model_fields[name].description
