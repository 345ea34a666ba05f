"""The correction factor, its sensitivity (Table 8), and the agreement between readers."""

from functools import partial

import numpy as np
import pandas as pd

from marmam.core import DataTree, Figure, Finding, Parameter, Prior, Results, Table, estimates, read_draws
from marmam.plugins.harbour_seal.haulout import figures
from marmam.plugins.harbour_seal.haulout.figures_of_tags import tag_figures
from marmam.plugins.harbour_seal.haulout.fitting import by_hour, jackknife_se, moments, survey_hours
from marmam.plugins.harbour_seal.haulout.records import HauloutContext, seal_hours

_LARGER_WORTH_A_WARNING = 1.5


def parameters_with_priors(context: HauloutContext, fitted: DataTree) -> list[Parameter]:
    return [Parameter("P", Prior("uniform", (0.001, 0.999))), Parameter("rho", Prior("uniform", (1e-6, 0.999)))]


def results(context: HauloutContext, fitted: DataTree) -> Results:
    settings = context.settings
    records = seal_hours(context)
    hours = survey_hours(context, records)
    found = moments(hours)
    by_seal = jackknife_se(records, hours)
    p = found["p"]
    se = found["se"] if settings.se_from == "hours" else by_seal
    if by_seal > _LARGER_WORTH_A_WARNING * se:
        context.warn(
            f"Seals differ: leaving each out in turn gives P a standard error of {by_seal:.3f}, not {se:.3f}. "
            "To use it, set se_from = seals."
        )
    subsets = {"all hours": records, "survey conditions": records[records.survey]}
    overall = moments(by_hour(records, settings.min_seals))["p"]
    if p < overall:
        context.warn(f"Seals haul out less in survey conditions ({p:.0%}) than at other times. Check the time zones.")
    lower, upper = _limits(p, se)
    answer = {"p": p, "se": se, "lower": lower, "upper": upper, "correction_factor": 1 / p, "rho": found["rho"]}
    answer |= {"hours": len(hours), "seals": records.seal[records.hour.isin(hours.index)].nunique()}
    draws = read_draws(fitted)

    highest = np.quantile(draws["rho"], 0.975)
    if highest > 2 * max(found["rho"], 0.005):
        context.warn(
            f"rho is poorly known: it could be as high as {highest:.3f}. Abundance intervals grow with its "
            "square root, so try that value too."
        )

    findings = [
        Finding("Proportion hauled out, P", f"{p:.3f}", f"{lower:.3f} to {upper:.3f}"),
        Finding("Correction factor", f"{1 / p:.3f}", f"{1 / upper:.3f} to {1 / max(lower, 1e-3):.3f}"),
        Finding("Correlation, rho", f"{found['rho']:.3f}"),
        Finding("Hours used", f"{len(hours):,}, of {answer['seals']} seals"),
    ]
    for name in ("P", "rho"):
        low, median, high = np.quantile(draws[name], [0.025, 0.5, 0.975])
        findings.append(Finding(f"{name}, beta-binomial", f"{median:.3f}", f"{low:.3f} to {high:.3f}"))
    tables = [
        Table(
            "haulout",
            "Haul-out correction",
            pd.DataFrame([answer]),
            "By the paper's method. An abundance run takes this table.",
        ),
        Table(
            "beta_binomial",
            "The beta-binomial fit",
            estimates(np.column_stack(list(draws.values())), parameter=list(draws)),
        ),
        Table(
            "sensitivity",
            "Sensitivity to the fewest seals in an hour",
            _sensitivity(subsets),
            "lost is the share of hours with two or more seals that is dropped.",
            "fit",
        ),
    ]
    drawn = figures.haulout_figures({name: by_hour(subset, 2) for name, subset in subsets.items()})
    drawn.append(figures.fit_figure(hours, draws, context.rng("predictive")))
    drawn += tag_figures(records, settings)
    if "readers" in context.tables:
        agreement = _readers(context)
        tables.append(
            Table(
                "readers",
                "Agreement between readers",
                pd.DataFrame([agreement]),
                "A least-squares line of reader 2 on reader 1. p_one_to_one tests it against the 1:1 line, "
                "allowing for larger errors in larger counts.",
                "fit",
            )
        )
        drawn.append(
            Figure(
                "readers",
                "Two readers' counts",
                partial(figures.readers, context.tables["readers"], agreement),
                "",
                "fit",
                size=(6, 5),
            )
        )
    return Results(findings, tables, drawn)


def _limits(p: float, se: float) -> tuple[float, float]:
    return max(p - 1.96 * se, 0.0), min(p + 1.96 * se, 1.0)


def _sensitivity(subsets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for name, records in subsets.items():
        everything = by_hour(records, 2)
        for fewest in range(2, 8):
            hours = everything[everything.tagged >= fewest]
            if len(hours) > 1 and hours.hauled.any():
                found = moments(hours)
                p = found["p"]
                se = found["se"]
                lost = 1 - len(hours) / len(everything)
                rows.append(
                    (name, fewest, lost, len(hours), p, found["variance"], se, *_limits(p, se), 1 / p, found["rho"])
                )
    columns = [
        "data",
        "min_seals",
        "lost",
        "hours",
        "p",
        "variance",
        "se",
        "lower",
        "upper",
        "correction_factor",
        "rho",
    ]
    return pd.DataFrame(rows, columns=columns)


def _readers(context: HauloutContext) -> dict[str, float]:
    from scipy import stats

    table = context.tables["readers"]
    first = table.reader1.to_numpy()
    second = table.reader2.to_numpy()
    if len(table) < 4 or np.ptp(first) == 0 or np.ptp(second) == 0:
        raise context.fault("readers", "it needs at least four photographs, with differing counts.")
    line = stats.linregress(first, second)
    design = np.column_stack([np.ones(first.size), first])
    solver = np.linalg.pinv(design)
    # The jackknife (HC3) covariance, since errors grow with the count.
    residuals = second - line.intercept - line.slope * first
    leverage = np.einsum("ij,ji->i", design, solver)
    errors = residuals / np.maximum(1 - leverage, 1e-6)
    gap = np.array([line.intercept, line.slope - 1])
    covariance = (solver * errors**2) @ solver.T + 1e-18 * np.eye(2)
    f_statistic = gap @ np.linalg.solve(covariance, gap) / 2
    p_value = float(stats.f.sf(f_statistic, 2, first.size - 2))
    ratio = second.sum() / first.sum()
    if p_value < 0.05 and abs(ratio - 1) > 0.01:
        context.warn(
            f"The readers differ: the second counts {ratio:.0%} as many seals. Counts are not corrected for that."
        )
    found = {"photographs": first.size, "intercept": line.intercept, "slope": line.slope, "r_squared": line.rvalue**2}
    return found | {"ratio_of_totals": ratio, "p_one_to_one": p_value}
