"""Simulate-and-refit studies: every model that has a simulator finds the truth that it is given."""

from pathlib import Path

import pytest

from marmam import core

QUICK = "settings = { chains = 2, min_ess = 100, max_rhat = 1.05 }"


@pytest.mark.validation
@pytest.mark.parametrize(
    ("base", "replicates"),
    [
        ('model = "grey-seal:durations"', 40),
        ('model = "grey-seal:mbd"', 40),
        (f'model = "grey-seal"\n{QUICK}', 12),
        ('model = "harp-seal"\nexample = "simulated"\nsettings.replicates = 200', 12),
        ('model = "harbour-seal"', 40),
        ('model = "harbour-seal"\nexample = "simulated"', 40),
        (f'model = "harbour-seal:haulout"\n{QUICK}', 12),
        (f'model = "harbour-seal:theta-logistic"\n{QUICK}', 12),
        ('model = "whales"\nexample = "simulated"\nsettings.min_ess = 300', 20),
        ('model = "northeast-seals"\nexample = "simulated"\nsettings.draws = 400', 20),
        ('model = "pup-survey"\nexample = "simulated"', 40),
        (f'model = "generic"\n{QUICK}', 12),
    ],
    ids=lambda value: str(value).split("\n")[0],
)
def test_intervals_mostly_cover_the_truth(base, replicates):
    Path("study.toml").write_text(f"{base}\nsimulation.replicates = {replicates}\n")
    run = core.batch("study.toml")
    study = run.table("simulation")
    print(study.round(3).to_string())
    assert not run.record["batch"]["failed"] and (study.replicates == replicates).all()
    assert study.coverage.mean() > 0.8
