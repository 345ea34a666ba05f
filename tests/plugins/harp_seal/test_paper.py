"""Full-length comparisons with Hammill et al. 2021."""

import itertools

import pandas as pd
import pytest

from marmam import core, r
from support import harp, hold_false_alarms, publish_table
from support.harp_downloads import LEGACY_OUTPUT, needs_downloads

pytestmark = [pytest.mark.validation, needs_downloads]

# Tables 2 and 4: the estimate and its interval, for the revised and the previous formulation.
ESTIMATES = {
    "Abundance in 2017, millions": ("abundance", 2017, 1e6, 2, (6.828, 5.832, 7.975), (6.383, 5.671, 7.164)),
    "Pups in 2017, thousands": ("pup_production", 2017, 1e3, 0, (1039, 927, 1139), (952, 865, 1041)),
    "K, millions": ("parameters", "K", 1e6, 1, (11.9, 11.0, 12.9), (9.59, 8.81, 10.56)),
    "M0": ("parameters", "M0", 1, 3, (0.316, 0.156, 0.464), None),
    "M": ("parameters", "M", 1, 3, None, (0.043, 0.037, 0.058)),
    "alpha": ("parameters", "alpha", 1, 3, (0.212, 0.205, 0.218), (0.214, 0.206, 0.222)),
    "Abundance in 2019, millions": ("abundance", 2019, 1e6, 1, (7.6, 6.6, 8.8), (6.8, 6.0, 7.6)),
    "N_min, millions": ("reference_points", "n_min", 1e6, 1, (7.1,), (6.4,)),
    "PBR, thousands": ("reference_points", "pbr", 1e3, 0, (425.6,), (386,)),
}
QUOTAS = {"revised": (425, 375, 175), "previous": (325, 280, 150)}  # Table 3
FORMULATIONS = list(QUOTAS)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def fit(model, formulation):
        folder = tmp_path_factory.mktemp("harp") / "run"
        if (model, formulation) == ("least-squares", "previous"):
            return core.fit("harp-seal", example="northwest-atlantic-previous", out=folder)
        return core.fit(f"harp-seal:{model}", settings={"formulation": formulation}, out=folder)

    return {key: fit(*key) for key in itertools.product(["least-squares", "bayes"], FORMULATIONS)}


def estimate(run, table, key, unit):
    frame = run.table(table)
    row = frame.set_index(frame.columns[0]).loc[key]
    return (row[["value"] if "value" in row else ["mean", "lower", "upper"]] / unit).tolist()


def show(values, decimals):
    centre, *limits = (f"{value:,.{decimals}f}" for value in values)
    return f"{centre} ({limits[0]} to {limits[1]})" if limits else centre


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_abundance_in_2017_is_inside_the_published_interval(runs, formulation):
    rows = []
    for label, (table, key, unit, decimals, *published) in ESTIMATES.items():
        if paper := published[FORMULATIONS.index(formulation)]:
            ours, bayes = (estimate(runs[model, formulation], table, key, unit) for model in ("least-squares", "bayes"))
            gap = f"{ours[0] / paper[0] - 1:+.1%}"
            rows.append((label, show(paper, decimals), show(ours, decimals), gap, show(bayes, decimals)))
    columns = [formulation.title(), "Paper", "Least squares", "Gap", "Bayes"]
    publish_table(f"harp-seal-{formulation}", pd.DataFrame(rows, columns=columns))

    _, lower, upper = ESTIMATES["Abundance in 2017, millions"][4 + FORMULATIONS.index(formulation)]
    assert lower < estimate(runs["least-squares", formulation], "abundance", 2017, 1e6)[0] < upper
    assert runs["least-squares", formulation].verdict.converged
    assert runs["bayes", formulation].verdict.converged


def test_the_revised_formulation_gives_the_published_advice(runs):
    run = runs["least-squares", "revised"]
    for label in ("Abundance in 2017, millions", "Abundance in 2019, millions", "PBR, thousands", "K, millions", "M0"):
        table, key, unit, _, paper, _ = ESTIMATES[label]
        assert estimate(run, table, key, unit)[0] == pytest.approx(paper[0], rel=0.1 if label == "M0" else 0.02)


def test_the_previous_formulation_gives_the_published_abundance_and_k(runs):
    for label in ("Abundance in 2017, millions", "Abundance in 2019, millions", "K, millions"):
        table, key, unit, _, _, paper = ESTIMATES[label]
        assert estimate(runs["least-squares", "previous"], table, key, unit)[0] == pytest.approx(paper[0], rel=0.02)


def test_the_quotas_are_within_a_tenth_of_table_3(runs):
    rows = []
    ices = {"The example's ice": {}, "The forecast, with no noise": {"ice": "forecast", "ice_noise": 0}}
    ices["`ice = recent`"] = {"ice": "recent"}
    for formulation, paper in QUOTAS.items():
        projected = [
            (run.table("tac"), run.table("risk"))
            for run in (core.project(runs["least-squares", formulation], settings=ice) for ice in ices.values())
        ]
        tac, risk = projected[0]
        unfilled = tac.merge(risk, left_on=["adult_share", "tac"], right_on=["adult_share", "quota"]).p_unfilled
        for i, (share, published) in enumerate(zip(("5%", "10%", "50%"), paper, strict=True)):
            ours = [f"{t.tac[i] / 1000:.0f} ({t.tac[i] / 1000 / published - 1:+.0%})" for t, _ in projected]
            rows.append((formulation.title(), share, published, *ours, f"{unfilled[i]:.0%}"))
        assert tac.tac.is_monotonic_decreasing
        assert list(tac.tac / 1000) == pytest.approx(paper, rel=0.1)
    columns = ["Formulation", "Adults", "Paper", *ices, "Futures in which the first goes unfilled"]
    publish_table("harp-seal-quotas", pd.DataFrame(rows, columns=columns))


def test_every_weighting_fits():
    rows, changes = [], ["pup_variance=own", "pregnancy_variance=binomial", "pregnancy_years=all"]
    for change in ["", *changes, "pregnancy_density=same-year", "pregnancy_draws=yearly"]:
        cells = []
        for formulation in FORMULATIONS:
            settings = {"formulation": formulation} | dict([change.split("=")] if change else [])
            run = core.fit("harp-seal", settings=settings, figures=False)
            assert run.verdict.converged
            cells += [
                show(estimate(run, "abundance", 2017, 1e6), 2),
                show(estimate(run, "reference_points", "pbr", 1e3), 0),
            ]
        rows.append((f"`{change.replace('=', ' = ')}`" if change else "None", *cells))
    columns = ["Change", "Revised: abundance", "PBR", "Previous: abundance", "PBR"]
    publish_table("harp-seal-weighting", pd.DataFrame(rows, columns=columns))


def test_validate_plots_the_legacy_trajectory_and_states_the_gap(runs):
    run = runs["least-squares", "revised"]
    comparison = r.validate(run, LEGACY_OUTPUT.fetch())
    gaps = comparison.table.groupby(comparison.table.legacy_name.str[:5]).gap_percent
    table = gaps.agg(["mean", "min", "max"]).map("{:+.1f}%".format).reset_index()
    publish_table("harp-seal-legacy", table.set_axis(["Legacy column", "Mean gap", "Lowest", "Highest"], axis=1))
    assert gaps.size().to_dict() == {"N_exp": 68, "P_exp": 68}
    assert gaps.get_group("N_exp").abs().max() < 1
    assert "off on average" in comparison.message
    assert run.has("figures/comparison-abundance-n_exp.png")


def test_least_squares_intervals_cover_simulated_truths():
    rows, checks = [], []
    for seed in range(1, 121):
        tables, truth = harp.simulate(seed, lag=(lag := seed > 60))
        data = harp.with_environment(tables) if seed % 2 else tables
        run = core.fit("harp-seal", data=data, settings={"replicates": 400}, figures=False)
        checks.append(run.table("checks"))
        (mean, lower, upper), true = estimate(run, "abundance", 2019, 1), truth["abundance 2019"]
        rows.append(("Last year's" if lag else "The same year's", lower < true < upper, mean / true - 1))
    outcomes = pd.DataFrame(rows, columns=["kind", "covered", "error"])
    shown = [
        (kind, len(of), f"{of.covered.mean():.0%}", f"{of.error.mean():+.1%}", f"{of.error.abs().max():.0%}")
        for kind, of in [*outcomes.groupby("kind"), ("All", outcomes)]
    ]
    columns = ["Abundance that truly drives pregnancy", "Stocks", "Covered", "Mean error", "Largest error"]
    publish_table("harp-seal-coverage", pd.DataFrame(shown, columns=columns))
    assert outcomes.covered.mean() >= 0.9
    hold_false_alarms("harp-seal-checks", checks)
