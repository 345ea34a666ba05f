"""What a research document prints of a model's own declarations, and formulas, in French."""

import pytest

from marmam import core
from marmam.core._reports import Language

BUILT_IN = [plugin for plugin in core.plugins() if plugin.file and plugin.file.parent.parent.name == "plugins"]


def in_french(text, plugin=None):
    language = Language("fr", [one.file.parent for one in BUILT_IN if one.name == plugin])
    return language.stored.text(text).replace("\xa0", " "), language.untranslated


def test_every_input_column_setting_and_equation_of_a_built_in_model_has_french():
    assert len(BUILT_IN) >= 9
    lacking = {}
    for plugin in BUILT_IN:
        language = Language("fr", [plugin.file.parent])
        for model in plugin.models:
            for declared in model.inputs:
                language.stored.sentences(declared.description)
                for column in getattr(declared, "columns", ()):
                    language.stored.text(column.description)
            for setting in model.settings.model_fields.values():
                language.stored.sentences(setting.description or "")
            for line in (model.method, *model.equations):
                language.stored.text(line)
        lacking |= dict.fromkeys(language.untranslated, plugin.name)
    assert not lacking


@pytest.mark.parametrize(
    ("english", "french"),
    [
        ("Normal(mean = -1.5, sd = sigma_d)", "Normale(moyenne = -1,5; sd = sigma_d)"),
        ("Normal(mean = mean, sd = rate[1,200])", "Normale(moyenne = mean; sd = rate[1,200])"),
        ("Gamma(shape = 0.5, rate = 4), 0.1 < x < 2 / theta", "Gamma(forme = 0,5; taux = 4); 0,1 < x < 2 / theta"),
        ("Lognormal(median = exp(mean(y)), sdlog = 2)", "Lognormale(médiane = exp(moyenne(y)); sdlog = 2)"),
        ("Negative binomial(prob = 0.5, size = n), x ≥ 1", "Binomiale négative(probabilité = 0,5; taille = n); x ≥ 1"),
        ("N_{min} = N / exp(0.842 √ln(1 + CV^{2}))", "N_{min} = N / exp(0,842 √ln(1 + CV^{2}))"),
        ("n_{a,t+1} = max(0, 1.5 n_{a,t}^{2.4})", "n_{a,t+1} = max(0; 1,5 n_{a,t}^{2,4})"),
        ("4.3.2", "4.3.2"),
        ("0.22.0, on JAX 0.12.1", "0.22.0, avec JAX 0.12.1"),
    ],
)
def test_a_formula_keeps_its_symbols_and_a_version_its_points(english, french):
    assert in_french(english) == (french, [])


@pytest.mark.parametrize(
    "english",
    ["Wobbly(mean = 0)", "Normal(wobble = 2)", "Gamma(mean = the last count)", "N_{t} = births - deaths"],
)
def test_a_formula_with_words_that_have_no_french_is_listed(english):
    assert in_french(english) == (english, [english])


def test_a_translated_equation_has_one_decimal_mark_throughout():
    english = "Pregnancy at 8+: f_{t} = 0.88 (1 - (N / (K E_{t}))^{2.4}), with an index E of the environment"
    french, _ = in_french(english, "harp-seal")
    assert "f_{t} = 0,88 (1 - (N / (K E_{t}))^{2,4})" in french
