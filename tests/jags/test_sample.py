import os
import re
import socket

import numpy as np
import psutil
import pytest

from marmam.core import Context, Source
from marmam.core._inference.diagnostics import diagnose_draws, judge
from marmam.core._inference.draws import flatten
from marmam.jags import JagsError, JagsSettings, Whitening, _chains, sample
from support import descendants

RIDGE = "model { a ~ dnorm(0, 1) \n b ~ dt(a, 60, 50) }"


def run(code, data=None, monitor=("x",), *, seed=1, cores=2, settings=None, **options):
    context = Context(settings=JagsSettings(**{"extend": False} | (settings or {})), seed=seed, cores=cores)
    return sample(context, Source("my.jags", code.encode()), data or {}, monitor, **options), context


def verdict(posterior):
    return judge(diagnose_draws(flatten(posterior), JagsSettings()), JagsSettings())


def test_draws_depend_on_the_seed_and_not_on_the_cores():
    code = "model { x ~ dt(0, 1, 4) \n y ~ dnorm(x, 1) }"
    one, four, other = (run(code, {"y": 1}, seed=s, cores=c)[0]["x"].values for s, c in [(1, 1), (1, 4), (2, 4)])
    np.testing.assert_array_equal(one, four)
    assert len({chain.tobytes() for chain in [*one, *other]}) == 8


def test_matrices_keep_their_orientation_and_missing_values_are_imputed(engine):
    code = "model { for (i in 1:2) { for (j in 1:3) { y[i, j] ~ dnorm(100, 1e6) \n x[i, j] <- y[i, j] } } }"
    posterior, _ = run(code, {"y": [[1, 2, np.nan], [4, 5, 6]]})
    np.testing.assert_allclose(posterior["x"].mean(["chain", "draw"]), [[1, 2, 100], [4, 5, 6]], atol=0.01)


def test_slow_chains_are_extended_until_they_converge():
    code, data = RIDGE.replace("}", "\n y ~ dnorm(b, 0.01) }"), {"y": 0}
    assert not verdict(run(code, data, ["a"])[0]).converged
    posterior, context = run(code, data, ["a"], settings={"extend": True})
    assert verdict(posterior).converged
    assert posterior.attrs["thin"] > 1
    assert not context.warnings
    assert float(posterior["a"].std()) == pytest.approx(1, abs=0.1)


def test_extension_stops_at_the_cap_and_says_so():
    code = "model { x ~ dnorm(0, 0.01) \n y ~ dnorm(x^2, 100) }"
    settings = {"extend": True, "chains": 2, "max_iter": 6000}
    posterior, context = run(code, {"y": 25}, settings=settings, inits=[{"x": -5}, {"x": 5}])
    assert not verdict(posterior).converged
    assert "stopped at 5,000 iterations" in context.warnings[0]


def test_whitening_crosses_a_ridge_and_leaves_the_posterior_alone():
    code = """model {
      for (j in 1:2) { z[j] ~ dunif(-1000, 1000) }
      theta <- centre + root %*% z
      first ~ dnorm(theta[1], 1)
      gap ~ dnorm(theta[2] - theta[1], 400)
    }"""
    data = {"first": 3, "gap": 2}
    plain, _ = run(code, data | {"centre": [0, 0], "root": np.eye(2)}, ["theta"])
    whitened, _ = run(code, data, ["theta"], whitening=Whitening(start=[0, 0], scale=[2, 2]))
    assert verdict(whitened).ess_bulk > 20 * verdict(plain).ess_bulk
    np.testing.assert_allclose(whitened["theta"].mean(["chain", "draw"]), [3, 5], atol=0.1)
    np.testing.assert_allclose(whitened["theta"].std(["chain", "draw"]), [1, 1], atol=0.1)


@pytest.mark.parametrize(
    ("line", "data", "expected"),
    [
        ("y ~ dpois(x", {}, ["line 4", "bracket"]),
        ("y ~ dnorml(x, 1)", {}, ["line 3: y ~ dnorml(x, 1)", "misspelt"]),
        ("y ~ dnorm(x, tau)", {}, ["tau", "line 3: y ~ dnorm(x, tau)", "neither in the data"]),
        ("y ~ dnorm(v[3], 1)", {"v": [1, 2]}, ["Node: v", "line 3", "past the end"]),
        ("x ~ dnorm(0, 1)", {}, ["Node: x", "line 3", "defined twice"]),
        ("for (i in 1:2) { y[i] ~ dpois(x^2) }", {"y": [1, -1]}, ["Node: y[2]", "line 3", "negative or fractional"]),
        ("y ~ dnorm(0, -x)", {"y": 1}, ["Node: y", "line 3: y ~ dnorm(0, -x)", "negative precision"]),
    ],
)
def test_an_error_gives_the_node_the_line_and_the_cause(line, data, expected, engine):
    with pytest.raises(JagsError) as error:
        run(f"model {{\n  x ~ dgamma(1, 1)\n  {line}\n}}", data, settings={"chains": 1})
    for words in expected:
        assert words in str(error.value)
    assert not error.value.started


SIGHTINGS = """for (i in 1:2) { z[i, first[i]] <- 1
  for (t in (first[i] + 1):3) { z[i, t] ~ dbern(0.2 * z[i, t - 1]); seen[i, t] <- x *
    z[i, t]
    y[i, t] ~ dbern(seen[i, t]) } }"""
ICE = "for (i in 1:60) { y[i] ~ dnorm(x * ice[i], 1) }"


@pytest.mark.parametrize(
    ("line", "data", "expected", "advice"),
    [
        ("y ~ dbin(x, n.all)", {"y": 25, "n.all": 9}, "y = 25 (data); x = 0.4 (initial value); n.all = 9 (data)", ""),
        ("y ~ dpois(x * w[g])", {"y": 1.5, "w": [3, 4], "g": 2}, "w[2] = 4 (data)", ""),
        ("tau <- x - 1; y ~ dnorm(0, tau)", {"y": 1}, "tau = -0.6; x = 0.4 (initial value)", ""),
        ("y ~ dunif(0, x)", {"y": 0.7}, "y = 0.7 (data)", "Change the initial values of x"),
        (SIGHTINGS, {"y": [[1, 0, 1], [0, 1, 0]], "first": [1, 2]}, "z[1,3] = 0 (chosen by", "initial values for z "),
        (ICE, {"ice": [1] * 10 + [np.nan] * 50}, "parameters: ice[11:60] (line 2).", ""),
        (ICE, {"Ice": [1] * 60}, "Did you mean 'Ice'?", ""),
    ],
    ids=[
        "count above its total",
        "fractional count",
        "negative precision",
        "impossible initial value",
        "state with no initial value",
        "missing covariate",
        "misspelt datum",
    ],
)
def test_an_error_shows_the_values_and_what_to_change(line, data, expected, advice, engine):
    with pytest.raises(JagsError) as error:
        run(f"model {{ x ~ dunif(0, 1)\n{line} }}", data, settings={"chains": 1}, inits={"x": 0.4})
    message = str(error.value)
    assert expected in message
    if advice:
        assert advice in message
        assert "is possible" in message
    else:
        assert "is possible" not in message


def test_one_chain_with_impossible_initial_values_stops_the_fit(engine):
    inits = [{"x": 5}, {"x": 1}, {"x": 6}]
    with pytest.raises(JagsError, match=r"Chain 2 of 3 died at its initial values \(North\)"):
        code = "model { x ~ dunif(0, 9) \n y ~ dunif(0, x) }"
        run(code, {"y": 3}, settings={"chains": 3}, inits=inits, label="North")


def test_a_killed_chain_is_reported_and_no_worker_outlives_the_fit(monkeypatch, engine):
    before = set(descendants(os.getpid()))
    workers = []
    adapt = _chains.Chains.adapt

    def adapt_then_kill(chains, *arguments):
        adapt(chains, *arguments)
        workers.extend(psutil.Process(pid) for pid in descendants(os.getpid()) if pid not in before)
        childless = [worker for worker in workers if not worker.children()]
        max(childless, key=lambda worker: worker.memory_info().rss).kill()  # a chain, and not a watcher

    monkeypatch.setattr(_chains.Chains, "adapt", adapt_then_kill)
    with pytest.raises(JagsError, match=r"(?s)Chain \d of 4 died.*Its process (was ended by SIGKILL|exited)") as error:
        run("model { x ~ dnorm(0, 1) }")
    assert error.value.started
    assert len(workers) > 4
    assert not [worker for worker in workers if psutil.pid_exists(worker.pid)]  # not even a zombie is left


def test_a_default_timeout_for_sockets_does_not_reach_the_chains(engine):
    socket.setdefaulttimeout(1e-6)
    try:
        draws, _ = run("model { x ~ dnorm(0, 1) }")
    finally:
        socket.setdefaulttimeout(None)
    assert draws["x"].std() == pytest.approx(1, abs=0.1)


def test_progress_estimates_the_time_left(capsys, monkeypatch):
    clock = iter([0, 30])
    monkeypatch.setattr("marmam.core._basics.progress.time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with Context(settings=JagsSettings(), show_progress=True).progress("Sampling", 100) as advance:
        advance(25)
    assert re.fullmatch(r"Sampling: 25%, 1:30 left\n", capsys.readouterr().err)
