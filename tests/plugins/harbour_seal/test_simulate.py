"""Each simulator's data give back the truth that they were drawn from."""

import pandas as pd
import pytest

from marmam import core
from support import calculate


def test_counts_without_noise_give_the_abundance_and_growth_asked_for():
    exact = {"rho": 0, "p_se": 0}
    truth = {"abundance[North]": 4e6, "abundance[South]": 1e6, "growth": 0.05}
    path = core.simulate("harbour-seal", "coast", example="simulated", settings=exact, parameters=truth)
    found = calculate(path)[0]["abundance"].set_index(["region", "year"]).estimate
    assert [found["North", 2023], found["South", 2023]] == pytest.approx([4e6, 1e6], rel=0.002)
    assert found["North", 2023] / found["North", 2003] == pytest.approx(2.71828, rel=0.003)


def test_regional_estimates_are_redrawn_with_their_own_cvs_and_labelled():
    path = core.simulate("harbour-seal", "coast", parameters={"growth": 0, "abundance[SOG]": 10_000})
    assert (path.parent / "data/regional.csv").read_text().startswith("# Simulated")
    strait = calculate(path)[0]["abundance"].query("region == 'SOG'")
    errors = (strait.estimate / 10_000 - 1) / strait.cv
    assert abs(errors.mean()) < 0.7
    assert 0.6 < errors.std() < 1.5


def test_simulated_tags_give_their_p():
    path = core.simulate("harbour-seal:haulout", "tags", parameters={"P": 0.6})
    found = calculate(path, iter=100, extend=False)[0]["haulout"].iloc[0]
    assert found.p == pytest.approx(0.6, abs=3 * found.se)
    assert found.se < 0.025


def test_simulated_growth_gives_its_k():
    truth = {"k": 30_000, "process_sd": 0, "survey_sd": 0.001}
    path = core.simulate("harbour-seal:theta-logistic", "growth", parameters=truth, settings={"state_space": False})
    found = calculate(path)[0]["parameters"].set_index("parameter").estimate
    assert found["k"] == pytest.approx(30_000, rel=0.01)
    assert pd.read_csv("growth/truth.csv", comment="#").value.tolist()[1] == 30_000
