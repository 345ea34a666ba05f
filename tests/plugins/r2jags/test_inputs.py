from pathlib import Path

import numpy as np
import pytest

from marmam.core import InputError
from marmam.plugins.r2jags import jags

# The chains cannot leave their starting sign, so the draws show which initial values each had.
MODEL = "model { x ~ dnorm(0, 0.01); y.sq ~ dnorm(x^2, 100); for (i in 1:3) { v[i] <- x * i } }"


@pytest.fixture(autouse=True)
def _files(_work_in_a_temporary_folder):
    Path("model.jags").write_text(MODEL)
    Path("data.json").write_text('{"y.sq": 10000}')
    Path("low.R").write_text("x <- -100")
    Path("high.json").write_text('{"x": 100}')


def signs(inits, **options):
    fit = jags({"y.sq": 10_000}, inits, ["x"], "model.jags", n_chains=2, n_iter=20, **options)
    return np.sign(fit.posterior["posterior"]["x"].values[:, -1]).tolist()


@pytest.mark.parametrize(
    ("inits", "expected"),
    [
        ({"x": -100}, [-1, -1]),
        ("high.json", [1, 1]),
        ([{"x": 100}, "low.R"], [1, -1]),
        (lambda: {"x": 100}, [1, 1]),
        (lambda chain: {"x": 100 * (-1) ** chain}, [-1, 1]),
    ],
)
def test_initial_values_reach_their_chains(inits, expected):
    assert signs(inits) == expected


def test_an_unsaved_fit_leaves_no_files(tmp_path):
    before = set(tmp_path.iterdir())
    signs({"x": 100})
    assert set(tmp_path.iterdir()) == before


def test_the_wrong_number_of_initial_values_is_refused():
    with pytest.raises(InputError, match="3 sets of initial values for 2 chains"):
        signs([{"x": 1}] * 3)


def test_unused_data_and_monitors_warn_as_in_r():
    with pytest.warns(UserWarning) as caught:
        jags({"y.sq": 4, "extra": [1, 2]}, {"x": 2, ".RNG.seed": 1}, ["x", "vv"], "model.jags", n_iter=20)
    messages = " ".join(str(warning.message) for warning in caught)
    for expected in ('Unused variable "extra" in data', "Did you mean 'v'", ".RNG.seed is not used"):
        assert expected in messages


def test_data_that_jags_accepts_but_cannot_be_are_flagged():
    Path("model.jags").write_text("model { x ~ dgamma(1, 1); for (i in 1:2) { y[i] ~ dpois(x) } }")
    with pytest.warns(UserWarning, match="deviance is infinite"):
        assert jags({"y": [3, -1]}, None, ["x"], "model.jags").verdict.converged is False


def test_the_command_takes_a_file_a_chain_and_parts_of_arrays(marmam):
    files = ["--data", "data.json", "--inits", "low.R", "--inits", "high.json"]
    printed = marmam("jags", "model.jags", *files, "--monitor", "v[2:3],x", "--chains", 2, "--iter", 40)
    assert [line.split()[0] for line in printed.out.splitlines()[4:8]] == ["v[2]", "v[3]", "x", "deviance"]
    assert (printed.status, "high R-hat" in printed.out) == (3, True)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("model.jags --monitor z", "'z' cannot be monitored"),
        ("model.jags --monitor v[4]", "v has size 3"),
        ("model.jags --monitor x --r2jags-version 0.8-7", "up to 0.8-5"),
        ("model.jags --monitor x --iter 100 --burnin 100", "includes burnin"),
        ("model.jags --monitor x --data model.jags", "model.jags, line 1"),
        ("data.json --monitor x", "syntax error"),
        ("absent.jags --monitor x", "Cannot read absent.jags"),
    ],
)
def test_bad_input_exits_2_and_leaves_no_run(marmam, arguments, expected):
    refused = marmam("jags", *arguments.split())
    assert (refused.status, expected in refused.err) == (2, True), refused.err
    assert not Path("runs").exists()


def test_text_where_the_model_needs_numbers_is_refused():
    Path("data.json").write_text('{"y.sq": "n/a", "note": "fog"}')
    with pytest.raises(InputError, match=r"the model uses 'y\.sq'"):
        jags("data.json", None, ["x"], "model.jags")
