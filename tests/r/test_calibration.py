"""How often `validate` raises a false alarm, and how often it catches a real shift."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from marmam.core import Context, Source
from marmam.core._inference.r2jags_table import bugs_summary
from marmam.jags import JagsSettings
from marmam.jags._chains import MODULES, Chains
from marmam.jags._errors import ModelText
from marmam.jags._r2jags_recipe import r2jags_inits
from marmam.r import read_data
from marmam.r._agreement import adjusted_p_values, measure_agreement, statuses
from marmam.r._legacy.reference import LegacyOutput
from marmam.r._legacy.tables import read_figures
from support import FIXTURES, LEGACY, publish_table

PAIRS = 200
FORMS = ("draws", "summary")


def as_reference(draws, form):
    if form == "draws":
        return LegacyOutput.of_draws("run", draws)
    return read_figures(Source("summary.csv", bugs_summary(draws).to_csv().encode()), None, None)


def judged(weighed):
    every = list(weighed.values())
    found = statuses(every, adjusted_p_values(every), any_unsound=any(any(one.unsound) for one in every))
    return dict(zip(weighed, found, strict=True))


def rates(pairs, form, target, shift=0.5):
    """Return the shares of pairs called different, and not judged; then, with `target` shifted, caught and passed."""
    outcomes = []
    for ours, theirs in pairs:
        reference = as_reference(theirs, form)
        weighed = {name: measure_agreement(ours[name], reference.estimates[name], reference.saved) for name in ours}
        moved = ours[target] + shift * np.std([ours[target], theirs[target]])
        same = judged(weighed).values()
        shifted = judged(weighed | {target: measure_agreement(moved, reference.estimates[target], reference.saved)})
        differs, passed = "different" in same, not {"different", "cannot tell"} & set(shifted.values())
        outcomes.append((differs, not differs and "cannot tell" in same, shifted[target] == "different", passed))
    return np.mean(outcomes, axis=0)


def autoregressions(rng, size):
    """Three chains of 400 with autocorrelation 0.5, so that the effective size is exactly 400."""
    return lfilter([np.sqrt(0.75)], [1, -0.5], rng.normal(size=(size, 3, 450)))[..., 50:]


@pytest.mark.parametrize("form", FORMS)
def test_it_is_calibrated_at_an_effective_size_of_400(form):
    rng = np.random.default_rng(1)

    def run():
        a, b, c, d, e = autoregressions(rng, 5)
        return {"normal": a, "skewed": np.exp(b), "count": np.floor(2 * np.abs(c)), "rare": 1.0 * (d > 2), "t": e**3}

    alarms, doubts, catches, _ = rates([(run(), run()) for _ in range(PAIRS)], form, "normal")
    assert alarms <= 0.05 and doubts <= 0.05
    assert catches >= 0.95


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("correlation", [0.95, 0.995])
def test_slow_chains_are_seldom_called_different_and_a_gap_seldom_a_match(form, correlation):
    rng = np.random.default_rng(1)

    def run():
        noise = rng.normal(size=(3, 3000))
        slow = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)[:, -1000:]
        return {"slow": slow, "leaning": 0.3 * slow + rng.normal(size=slow.shape)}

    alarms, _, _, passed = rates([(run(), run()) for _ in range(100)], form, "slow", shift=1)
    assert alarms <= 0.05 and passed <= 0.05


def jags_runs(model, data, monitor, iterations, thin):
    runs, data = [], read_data(Source.read(data), pytest.fail)
    with Chains(Context(settings=JagsSettings(chains=3)), ModelText("", model.read_text()), "", MODULES) as chains:
        for seed in range(1, 2 * PAIRS + 1):
            chains.parse()
            chains.start(data, r2jags_inits([{}] * 3, seed))
            chains.adapt(100, int)
            chains.update(1000, int)
            draws = chains.sample(["deviance", *monitor], iterations, thin, int)
            runs.append({f"{n}[{i}]": v[:, :, i] for n, v in draws.items() for i in range(v.shape[2])})
    return list(zip(runs[::2], runs[1::2], strict=True))


@pytest.mark.validation
def test_it_is_calibrated_on_real_jags_runs():
    rng, slow = np.random.default_rng(1), FIXTURES / "cases/r/validate-passes-ninefold-K"
    known = [[{f"q{i}": c for i, c in enumerate(autoregressions(rng, 25))} for _ in range(2)] for _ in range(PAIRS)]
    Path("counts.R").write_text("list(y = c(12, 15, 11, 19, 22, 25), x = c(-1, -0.6, -0.2, 0.2, 0.6, 1), n = 6)")
    counts = FIXTURES / "cases/scripts/counts.jags"
    studies = [
        ("Simulated, ESS 400", known, "q0", 0.5),
        ("Trend", jags_runs(LEGACY / "trend.jags", LEGACY / "trend_data.R", ["r", "sigma", "x"], 1000, 5), "r[0]", 0.5),
        ("Counts, slow", jags_runs(counts, "counts.R", ["lambda", "slope", "s"], 1000, 1), "s[0]", 1),
        ("Production, stuck", jags_runs(slow / "slow.jags", slow / "slow.R", ["K", "r", "N"], 1000, 1), "K[0]", 1),
    ]
    rows = [
        (name, form, f"{shift:g} sd", *rates(pairs, form, target, shift))
        for name, pairs, target, shift in studies
        for form in FORMS
    ]
    columns = ["Chains", "Legacy output", "Shift", "False alarms", "Cannot tell", "Shifts caught", "Shifts passed"]
    table = pd.DataFrame(rows, columns=columns)
    publish_table("calibration", table.map(lambda cell: cell if isinstance(cell, str) else f"{cell:.1%}"))
    assert table["False alarms"].max() <= 0.05 and table["Shifts passed"].max() <= 0.05
    assert table["Shifts caught"][:4].min() >= 0.95
