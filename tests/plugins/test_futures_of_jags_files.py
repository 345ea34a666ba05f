"""A built-in model's own futures, against those that marmam reads from the same model's plain JAGS file."""

from pathlib import Path

import numpy as np
import pytest

from marmam import core
from marmam.core._advice import Forecast
from marmam.core._runs import assemble
from marmam.core._verbs.reopening import Reopened
from marmam.plugins.generic import fitting as generic
from marmam.plugins.northeast_seals import fitting as northeast
from support.jags_stocks import JagsStock

YEARS = 15


def quota(population, level, hunt):
    """Return the largest quota with which the stock ends above a level in 7 futures of 10."""
    forecast = Forecast(core.Context(settings=_with_hunt(hunt)), population)

    def is_safe(take):
        return np.mean(forecast.simulate(np.full(YEARS, take), hunt).affected[:, -1] > level) >= 0.7

    return core.largest_take(is_safe, level, 0.1)


def _with_hunt(hunt):
    class Settings(core.RuleSettings):
        def hunts(self):
            return [hunt]

    return Settings(replicates=10_000)


def both_quotas(assessment, stock, hunt):
    """Both kinds of future follow the draws of the one fit."""
    run = stock.fit(iter=1000, dic=False)
    assert "cannot be projected" not in " ".join(run.warnings)
    own = assessment.model.population(assessment.open(cores=1, progress=False), run.posterior())
    level = 0.9 * float(np.median(own.abundance[:, -1]))
    return quota(own, level, hunt), quota(Reopened(run).populations[""], level, hunt)


def test_the_generic_model_gives_the_quota_of_its_jags_file():
    assessment = assemble("generic", example="simulated", settings={"parameterization": "literal"})
    stock = generic.read_stock(assessment.open(cores=1, progress=False))
    data = generic.jags_data(stock, assessment.settings) | {"catch": stock.catch}
    code = Path(generic.__file__).with_name("surplus_production_literal.jags").read_text()
    nodes = {"abundance": "abundance", "removals": "catch", "first_year": int(stock.years[0])}
    monitor = "r_max,theta,process_sd,extra_cv,k,initial_depletion,struck_and_lost,abundance"
    inits = generic._starting_values(stock, assessment.settings, np.random.default_rng(1))
    own, read = both_quotas(assessment, JagsStock(code, data, nodes, monitor, inits=inits), {})
    assert own > 10 and read == pytest.approx(own, rel=0.03)


def test_the_northeast_model_gives_the_quota_of_its_jags_file():
    assessment = assemble("northeast-seals:bayes", example="simulated")
    context = assessment.open(cores=1, progress=False)
    stock = northeast.read_stock(context)
    data = northeast.jags_data(stock)
    # The model's last year comes after the last catch, and has 0 in place of one. As a record, that would stand.
    data |= {name: data[name][:-1] for name in ("pup_catch", "older_catch", "fecundity", "maturity")}
    code = Path(northeast.__file__).with_name("northeast_seals_literal.jags").read_text()
    nodes = {
        "abundance": "abundance",
        "first_year": int(stock.years[0]),
        "removals": {"pup_catch": 0.3, "older_catch": 0.7},
        "future": {"fecundity": "last", "maturity": "last"},
    }
    best = northeast.natural(northeast.optimum(context, stock).x[None])[:, 0]
    inits = dict(zip(northeast.PARAMETERS, best, strict=True))
    as_jags = JagsStock(code, data, nodes, ",".join(inits), inits=inits)
    own, read = both_quotas(assessment, as_jags, {"pup_share": 0.3})
    assert own > 100 and read == pytest.approx(own, rel=0.001)
