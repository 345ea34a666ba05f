"""How often `validate` raises a false alarm, and how often it catches a real shift."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from marmam.core import Context, Source
from marmam.core._inference.r2jags_table import bugs_summary
from marmam.jags import JagsSettings
from marmam.jags._chains import MODULES, Chains
from marmam.jags._errors import ModelText
from marmam.jags._recipe import r2jags_inits
from marmam.r import read_data
from marmam.r._agreement import FALSE_ALARM_RATE, adjusted_p_values, weigh
from marmam.r._legacy.reference import Reference
from marmam.r._legacy.tables import read_figures
from support import LEGACY, publish_table

PAIRS = 200
FORMS = ("draws", "summary")


def as_reference(draws, form):
    if form == "draws":
        return Reference.of_draws("run", draws)
    return read_figures(Source("summary.csv", bugs_summary(draws).to_csv().encode()), None, None)


def rates(pairs, form, target):
    """Return the share of pairs called different as they are, and with `target` shifted by half its sd."""
    alarms, catches = [], []
    for ours, theirs in pairs:
        reference = as_reference(theirs, form)
        weighed = {name: weigh(ours[name], reference.estimates[name], reference.saved) for name in ours}
        alarms.append(min(adjusted_p_values(list(weighed.values()))) < FALSE_ALARM_RATE)
        shifted = ours[target] + 0.5 * np.std([ours[target], theirs[target]])
        weighed[target] = weigh(shifted, reference.estimates[target], reference.saved)
        catches.append(adjusted_p_values(list(weighed.values()))[list(weighed).index(target)] < FALSE_ALARM_RATE)
    return np.mean(alarms), np.mean(catches)


def autoregressions(rng, size):
    """Three chains of 400 with autocorrelation 0.5, so that the effective size is exactly 400."""
    return lfilter([np.sqrt(0.75)], [1, -0.5], rng.normal(size=(size, 3, 450)))[..., 50:]


@pytest.mark.parametrize("form", FORMS)
def test_it_is_calibrated_at_an_effective_size_of_400(form):
    rng = np.random.default_rng(1)

    def run():
        a, b, c, d, e = autoregressions(rng, 5)
        return {"normal": a, "skewed": np.exp(b), "count": np.floor(2 * np.abs(c)), "rare": 1.0 * (d > 2), "t": e**3}

    alarms, catches = rates([(run(), run()) for _ in range(PAIRS)], form, "normal")
    assert alarms <= 0.05
    assert catches >= 0.95


@pytest.mark.validation
def test_it_is_calibrated_on_real_jags_runs():
    data = read_data(Source.read(LEGACY / "trend_data.R"), pytest.fail)
    runs = []
    with Chains(
        Context(settings=JagsSettings(chains=3)), ModelText("trend", (LEGACY / "trend.jags").read_text()), "", MODULES
    ) as chains:
        for seed in range(1, 2 * PAIRS + 1):
            chains.parse()
            chains.start(data, r2jags_inits([{}] * 3, seed))
            chains.adapt(100, int)
            chains.update(1000, int)
            draws = chains.sample(["deviance", "r", "sigma", "x"], 1000, 5, int)
            runs.append({f"{n}[{i}]": v[:, :, i] for n, v in draws.items() for i in range(v.shape[2])})
    rng = np.random.default_rng(1)
    known = [{f"q{i}": chains for i, chains in enumerate(autoregressions(rng, 25))} for _ in runs]

    rows = []
    for form in FORMS:
        alarms, _ = rates(zip(runs[::2], runs[1::2], strict=True), form, "r[0]")
        _, catches = rates(zip(known[::2], known[1::2], strict=True), form, "q0")
        rows.append((form, alarms, catches))
    shown = [(form.title(), f"{alarms:.1%}", f"{catches:.1%}") for form, alarms, catches in rows]
    publish_table("calibration", pd.DataFrame(shown, columns=["Legacy output", "False alarms", "Shifts caught"]))
    assert all(alarms <= 0.05 and catches >= 0.95 for _, alarms, catches in rows)
