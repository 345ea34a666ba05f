"""Is this fit good enough for advice? The checks that every run gets, with the tables and figures behind them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._advice.figures import residual_figure, status_figure
from marmam.core._advice.residuals import judge_fit, runs_table
from marmam.core._advice.zones import levels_of, standing
from marmam.core._basics import round_count, year_spans
from marmam.core._contract import Context, DataTree, Judgement, Model, Population, Results, Table, Verdict
from marmam.core._inference import estimates
from marmam.core._runs import SEVERITY

_FAR_FROM_SURVEYS, _TIMES_SURVEYED, _DATA_POOR = 10, 5, 5
_LOWEST_RECOVERY_FACTOR = 0.1
_TREND_YEARS = 10
_LABELS = ("simulated", "approximated", "stand-in", "superseded", "not converged")


def populations(model: Model, context: Context[Any], fitted: DataTree) -> Mapping[str, Population]:
    """Return the fitted stock of each region. A model of one stock has the one region ''."""
    found = model.population(context, fitted) if model.population else {}
    return {"": found} if isinstance(found, Population) else found


def check_fit(
    model: Model, context: Context[Any], fitted: DataTree, verdict: Verdict, stocks: Mapping[str, Population]
) -> Results:
    compared = model.surveys.compare(context, fitted) if model.surveys else None
    compared = compared if compared is not None and len(compared) else None
    converged = {True: "pass", False: "fail", None: "untested"}[verdict.converged]
    checks = [Judgement("convergence", converged, verdict.message), _data(context), judge_fit(compared, fitted)]  # type: ignore[arg-type]
    tests = {"information": _information, "reference": _reference, "scale": _scale, "recency": _recency}
    checks += [_worst(name, test, stocks) for name, test in tests.items()]
    checks.append(_worst("status", lambda stock: _status(stock, context), stocks))
    found = Results(checks=checks)
    if compared is not None:
        tables = [
            Table(
                "residuals",
                "Observations against the fit",
                compared,
                "residual is the log of observed over fitted.",
                "checks",
            ),
            Table(
                "runs_test",
                "Runs test of the residuals",
                runs_table(compared),
                "p_value is the chance of so few runs of one sign.",
                "checks",
            ),
        ]
        found += Results(tables=tables, figures=[residual_figure(compared)])
    figures = [status_figure(stock, standing(stock, stock.reference), name) for name, stock in stocks.items()]
    return found + Results(figures=figures) + (_describe(*stocks.values()) if len(stocks) == 1 else Results())


def _describe(stock: Population) -> Results:
    """Return the stock in one form for every model, for the advice document."""
    judged, last = standing(stock, stock.reference), stock.abundance[:, -1]
    table = estimates(stock.abundance, year=stock.years).drop(columns=["mean", "sd"])
    if stock.removals is not None:
        table["removals"] = stock.removals
    if stock.births is not None:
        table[["births_lower", "births", "births_upper"]] = np.quantile(stock.births, [0.025, 0.5, 0.975], axis=0).T
    span = min(_TREND_YEARS, len(stock.years) - 1)
    change = (last / np.maximum(stock.abundance[:, -1 - span], 1e-9)) ** (1 / max(span, 1)) - 1
    facts = {
        "year": int(stock.years[-1]),
        "abundance": np.quantile(last, [0.5, 0.025, 0.975]).tolist(),
        "trend": {
            "years": span,
            "rate": np.quantile(change, [0.5, 0.025, 0.975][: 3 if stock.trend_known else 1]).tolist(),
        },
        "zone": judged.zone,
        "levels": list(judged.lines.values()),
        **{name: getattr(stock, name) and float(getattr(stock, name)) for name in ("pbr", "r_max", "recovery_factor")},
    }
    caption = "Abundance, with any known removals and births."
    return Results(tables=[Table("stock_history", "The stock year by year", table, caption, "checks")], facts=facts)


type Answer = tuple[Any, str]


def _worst(name: str, test: Callable[[Population], Answer], stocks: Mapping[str, Population]) -> Judgement:
    found = [(*test(stock), region) for region, stock in stocks.items()]
    nothing: tuple[Any, str, str] = ("untested", "This check needs a model that estimates abundance by year.", "")
    status, detail, region = max(found, key=lambda answer: SEVERITY.index(answer[0]), default=nothing)
    return Judgement(name, status, f"{region}: {detail}" if len(stocks) > 1 else detail)


def _data(context: Context[Any]) -> Judgement:
    labels = [label for label in _LABELS if any(caveat.casefold().startswith(label) for caveat in context.caveats)]
    if labels:
        return Judgement("data", "caution", f"Some inputs are labelled as {' or '.join(labels)}.")
    return Judgement("data", "pass", "No input is labelled as simulated or approximated.")


def _information(stock: Population) -> Answer:
    if stock.uninformed is None:
        return "untested", "The model does not compare its estimates with its priors or bounds."
    if stock.uninformed:
        return "caution", f"The advice leans on what the data do not settle: {'; '.join(stock.uninformed)}."
    return "pass", "The data inform the parameters that the advice rests on."


def _survey_rows(stock: Population) -> Any:
    return np.flatnonzero(np.isin(stock.years, [] if stock.surveys is None else stock.surveys.year))


def _reference(stock: Population) -> Answer:
    # A stock's own largest abundance may be a mean, which a few wild draws can carry far above the median.
    centres, rows = (np.median(stock.abundance, axis=0), stock.abundance.mean(axis=0)), _survey_rows(stock)
    size = min(centres, key=lambda centre: abs(centre.max() - levels_of(stock)["n_max"]))
    if not rows.size:
        return "untested", "The model names no surveys."
    peak, nearest = int(size.argmax()), rows[np.abs(rows - size.argmax()).argmin()]
    said = (
        f"The largest abundance, {round_count(size[peak])} in {stock.years[peak]}, is {abs(nearest - peak)} "
        f"years from a survey"
    )
    if abs(nearest - peak) <= _FAR_FROM_SURVEYS:
        return "pass", f"{said}."
    if (times := size[peak] / max(size[rows].max(), 1e-9)) <= _TIMES_SURVEYED:
        return "caution", f"{said}, so it rests on the model."
    after = rows[rows > peak]
    removed = np.nansum(stock.removals[peak : after[0]]) if stock.removals is not None and after.size else 0
    said += f", and is {times:,.0f} times any surveyed year's."
    if after.size and removed >= (size[peak] - size[after[0]]) / 2:
        return "caution", f"{said} Recorded removals explain the fall."
    return "fail", f"{said} Recorded removals do not explain that, so levels that rest on it cannot be trusted."


def _scale(stock: Population) -> Answer:
    rows = _survey_rows(stock)
    if stock.removals is None or stock.surveys is None or not np.nansum(stock.removals) or not rows.size:
        return "untested", "There are no removals to compare with the surveys."
    size = np.median(stock.abundance, axis=0)
    # A fit can inflate the stock until any catch is possible, so the surveys themselves are used where they can be.
    if len(counted := stock.surveys.reindex(columns=["year", "estimate"]).dropna().groupby("year").estimate.max()):
        size = np.interp(stock.years, counted.index, counted)
        rows = np.flatnonzero(np.isin(stock.years, counted.index))
    during = slice(rows[0], rows[-1] + 1)
    times = pd.Series(stock.removals / np.maximum(size, 1e-9), stock.years).iloc[during]
    if (excess := times.index[times > 1]).size:
        return "fail", (
            f"The removals of {year_spans(excess)} are up to {times.max():,.1f} times the surveyed stock, so they "
            "cannot be in the same units. Is one of them in thousands?"
        )
    if (np.nan_to_num(stock.removals) % 1 > 0).any() and 0 < times.max() < 2e-4:
        return "caution", "The removals are tiny fractions of the stock, and not whole animals. Are they in thousands?"
    return "pass", "The removals are smaller than the stock in every year between the surveys."


def _recency(stock: Population) -> Answer:
    if not (rows := _survey_rows(stock)).size:
        return "untested", "The model names no surveys."
    last, gap = stock.years[rows[-1]], len(stock.years) - 1 - rows[-1]
    said = f"The last survey was in {last}, and the estimates run to {stock.years[-1]}."
    return (
        ("caution", f"{said} After {_DATA_POOR} years, DFO calls a seal stock data poor.")
        if gap > _DATA_POOR
        else ("pass", said)
    )


def _status(stock: Population, context: Context[Any]) -> Answer:
    judged = standing(stock, stock.reference)
    if judged.kind == "n_max" and not stock.own_levels and _reference(stock)[0] == "fail":
        return "untested", "The stock's zone cannot be told, because the largest abundance cannot be trusted."
    share = np.median(judged.today / np.maximum(judged.reference, 1e-9))
    of = "carrying capacity" if judged.kind == "k" else "its largest abundance"
    said = f"The stock is at {share:.0%} of {of}, in the {judged.zone} zone."
    if judged.zone == "healthy":
        return "pass", said
    said += " This is about the stock, and is no fault of the fit."
    usual = type(context.settings).model_fields.get("recovery_factor")
    if usual and stock.recovery_factor == usual.default and usual.default > _LOWEST_RECOVERY_FACTOR:
        said += (
            f" The default recovery factor, {usual.default:g}, is unsuitable for a depleted stock: set "
            f"recovery_factor, which may be as low as {_LOWEST_RECOVERY_FACTOR:g}."
        )
    return "caution" if judged.zone == "cautious" else "fail", said


def worst_of(runs: Mapping[str, Sequence[Judgement]]) -> list[Judgement]:
    """Return each check at its worst among several named fits."""
    worst: dict[str, Judgement] = {}
    for name, checks in runs.items():
        for one in checks:
            if one.check not in worst or SEVERITY.index(one.status) > SEVERITY.index(worst[one.check].status):
                worst[one.check] = Judgement(one.check, one.status, f"{name}: {one.detail}")
    return list(worst.values())
