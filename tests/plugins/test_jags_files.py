"""Every bundled JAGS file runs unchanged in R, on the data that marmam gives it."""

import sys
from pathlib import Path

import pytest

from marmam import core, r
from marmam.core._assessment import assemble
from marmam.jags._chains import Chains
from marmam.plugins import kit
from support import ROOT, rscript

USED_BY = {
    "surplus_production.jags": ("generic", "simulated", {}),
    "model.jags": ("walrus", None, {}),
    "beluga.jags": ("beluga", "simulated", {"engine": "jags", "age_classes": [0, 1, 2, 8, 32]}),
    "births_tuned.jags": ("grey-seal", None, {}),
    "births_literal.jags": ("grey-seal", None, {"parameterization": "literal"}),
    "harp_seal.jags": ("harp-seal:bayes", "simulated", {}),
    "beta_binomial.jags": ("harbour-seal:haulout", None, {}),
    "theta_logistic.jags": ("harbour-seal:theta-logistic", None, {}),
}


class CompiledError(Exception):
    pass


@pytest.mark.r
@pytest.mark.parametrize("path", sorted((ROOT / "plugins").rglob("*.jags")), ids=lambda path: path.name)
def test_a_bundled_file_runs_in_rjags(path, monkeypatch):
    def save_and_stop(chains, data, inits):
        assert chains.model.name == path.name
        Path("data.R").write_bytes(r.dump_values(data, "data").content)
        Path("inits.R").write_bytes(r.dump_values(inits[0], "inits").content)
        raise CompiledError

    monkeypatch.setattr(Chains, "start", save_and_stop)
    monkeypatch.setattr("marmam.plugins.beluga.jags_model._SETTLING", 5)
    iterations = 2 if path.name == "beluga.jags" else 20  # each takes seconds
    core.use_plugin(kit.new_plugin("walrus"))
    monkeypatch.delitem(sys.modules, "marmam_walrus", raising=False)
    target, example, settings = USED_BY[path.name]
    assessment = assemble(target, example=example, settings=settings | {"chains": 1})
    with pytest.raises(CompiledError):
        assessment.model.fit(assessment.open(cores=1, progress=False))
    shown = rscript(f"""suppressMessages({{ library(rjags); load.module("dic") }})
      model <- jags.model("{path}", dget("data.R"), dget("inits.R"), n.adapt = {iterations - 2}, quiet = TRUE)
      deviance <- unlist(coda.samples(model, "deviance", {iterations}, progress.bar = "none"))
      cat("moved", all(is.finite(deviance)) && sd(deviance) > 0)""")
    assert shown.endswith("moved TRUE")
