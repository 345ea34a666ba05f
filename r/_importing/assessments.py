"""A fit of R's as an assessment of marmam's, and the short trials that are made with one."""

import re
import threading
from dataclasses import replace

from marmam.core import MarmamError, Source, flatten
from marmam.core._runs import Assessment, assemble
from marmam.r._importing.fit import Draws, RFit
from marmam.r._jags_data import dump_values

MODEL = "r2jags:imported"
_SECONDS_FOR_TRIALS = 120
_DRAWS_COMPARED = 5
_UNCONFIRMED = (
    "A refit will give other draws than R's, from the same model. A saved fit does not record its JAGS modules or its "
    "length of adaptation, and none of the usual ones gave its draws. Set adapt and modules if you know them."
)
_UNTRIED = (
    "A refit may give other draws than R's. A saved fit does not record its JAGS modules or its length of adaptation, "
    "and the usual ones have not been confirmed. `marmam validate` on a refit will tell."
)


def assessment_of(fit: RFit, **settings: object) -> Assessment:
    files = {"model": Source("model.jags", fit.code.encode(), ".jags"), "inits": dump_values(fit.inits, "inits")}
    if fit.data:
        files["data"] = dump_values(fit.data, "data")
    return assemble(MODEL, data=files, settings=fit.settings | settings)


def _sample(fit: RFit, cores: int, stopping: threading.Event) -> Draws:
    """Run the fit's schedule as far as its first few draws."""
    length = min(fit.burnin) + max(min(fit.draws.kept, _DRAWS_COMPARED) * fit.draws.thin, 2)
    assessment = assessment_of(fit, iter=length)
    context = assessment.open(cores=cores, progress=False)
    context.host.stopping = stopping
    return Draws(flatten(assessment.model.fit(context)["posterior"].to_dataset()), 0, fit.draws.thin)


def with_its_schedule(fit: RFit, cores: int, *, try_them: bool) -> RFit:
    """Return a saved fit with the adaptation that gives its first draws, or with a note that none was found."""
    if fit.front_end == "runjags":  # which keeps no initial values to start from
        return fit
    chains = len(fit.inits)
    candidates = [fit]
    for adapt, burnin in fit.other_schedules:
        start = adapt + burnin
        candidates.append(
            replace(fit, adapt=[adapt] * chains, burnin=[burnin] * chains, draws=replace(fit.draws, start=start))
        )
    note = _UNTRIED
    if try_them:
        out_of_time = threading.Event()
        timer = threading.Timer(_SECONDS_FOR_TRIALS, out_of_time.set)
        timer.start()
        try:
            for candidate in candidates:
                if _sample(candidate, cores, out_of_time).is_within(fit.draws):
                    return candidate
            note = _UNCONFIRMED
        except (MarmamError, InterruptedError):
            pass
        finally:
            timer.cancel()
    return replace(fit, notes=[*fit.notes, note])


def diagnosis(refused: RFit, cores: int) -> str:
    """Return what marmam makes of a model that JAGS refused in R, or nothing if it finds no fault."""
    first_node = re.search(r"([A-Za-z][\w.]*)\s*(?:\[[^~\n;{}]*\])?\s*~", re.sub("#.*", "", refused.code))
    try:
        _sample(replace(refused, monitor=[first_node[1]] if first_node else refused.monitor), cores, threading.Event())
    except MarmamError as error:
        return f"marmam tried the same model, data and initial values. {error}"
    return ""
