"""Full-length fits of the integrated model, against Tinker et al. 2023 and an independent trial of its method."""

import pandas as pd
import pytest

from marmam import core
from marmam.plugins.harp_seal.examples import DATA
from marmam.plugins.harp_seal.ipm.examples import EXAMPLES
from support import publish_table, untranslated

pytestmark = [pytest.mark.validation, pytest.mark.downloads(*EXAMPLES[0].data.values())]

# The trial's posterior means and sds.
PARAMETERS = {
    **{"N0": (2.36, 0.14), "b2": (0.294, 0.013), "deltaF": (0.20, 0.15), "sigmaF": (0.60, 0.07)},
    **{"a2": (0.0087, 0.0007), "deltaS": (0.92, 0.32), "psi2": (2.8, 0.8), "sigmaH": (0.715, 0.047), "tau": (224, 34)},
}
# For each first_age, the trial's millions: in 2019, at the peak, and at K before 2000 and since.
TRIAL = {8: (4.47, 7.00, 7.44, 6.86), 6: (4.78, 6.93, 7.57, 7.15), 5: (4.89, 6.84, 7.59, 7.27)}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    batch = core.batch("harp-seal:first-age", out=tmp_path_factory.mktemp("ages") / "batch", progress=False)
    assert batch.verdict.converged
    return dict(zip(TRIAL, (core.Run(batch.path / folder) for folder in batch.table("fits").folder), strict=True))


def test_abundance_and_k_are_the_trials_at_each_first_age(runs):
    rows = [("Published", "4.7 (3.7 to 5.7)", "6.6 in 1997", "7.6", "6.8", "", "")]
    gaps = []
    for age, run in runs.items():
        abundance = run.table("abundance").set_index("year") / 1e6
        since, before = run.table("carrying_capacity")["mean"] / 1e6
        last = abundance.loc[2019]
        peak = abundance["mean"]
        gaps.append(max(abs(pd.Series([last["mean"], peak.max(), before, since]) / TRIAL[age] - 1)))
        quotas = " / ".join(f"{quota / 1000:.0f}" for quota in run.table("tac").tac)
        in_2019 = f"{last['mean']:.2f} ({last.lower:.2f} to {last.upper:.2f})"
        sizes = (in_2019, f"{peak.max():.2f} in {peak.idxmax()}", f"{before:.2f}", f"{since:.2f}")
        rows.append((f"`first_age = {age}`", *sizes, f"{gaps[-1]:.1%}", quotas))
    columns = ["Millions", "2019", "Peak", "K before 2000", "K since", "Largest gap to the trial", "Quotas, thousands"]
    publish_table("harp-seal-ipm", pd.DataFrame(rows, columns=columns))
    assert max(gaps) < 0.03


def test_the_parameters_pups_and_quotas_are_the_trials(runs):
    run = runs[8]
    means = run.table("parameters").set_index("parameter")["mean"]
    for name, (mean, sd) in PARAMETERS.items():
        assert means[name] == pytest.approx(mean, abs=0.3 * sd), name
    assert run.table("pup_production").set_index("year")["mean"][2017] == pytest.approx(670_000, rel=0.03)
    assert list(run.table("tac").tac) == pytest.approx([152_000, 132_000, 66_000], rel=0.1)
    assert "not its current run" in core.summary(run) and not untranslated(run)


def test_the_simulated_truth_is_recovered():
    run = core.fit("harp-seal:ipm", example="simulated", figures=False)
    assert run.verdict.converged, run.verdict.message
    truth = pd.read_csv(DATA / "ipm_simulated_truth.csv", comment="#", index_col="parameter").value
    limits = run.summary().loc[truth.index]
    covered = truth.between(limits["2.5%"], limits["97.5%"])
    assert covered.iloc[-1] and covered.sum() >= 20, covered
