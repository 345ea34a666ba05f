"""The futures of a run's projection, made again draw by draw, and held to the tables that the run has of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marmam.core._advice import Dynamics, Forecast, Outcome, RuleSettings, probability_above
from marmam.core._basics import InputError, MarmamError, shell_quote
from marmam.core._contract import Array, IntArray
from marmam.core._runs import PartName, Quota, RuleRecord, StockAdvice, StoredRun
from marmam.core._verbs.futures import within_memory
from marmam.core._verbs.old_runs import reopen
from marmam.core._verbs.reopening import Reopened

_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class PlanOfTakes:
    """Every future under one plan.

    Attributes:
        name: `no take`, `quota`, `advised take`, `schedule`, or `scenario` for one of the model's own.
        hunt: The kind of hunt or the scenario, in words.
        take: The mean animals a year.
        counts: What that counts.
        years: The calendar years of `abundance`.
        first_judged: The first year that the take can change. A chance is judged from then on.
        abundance: The animals, as (future, year).
    """

    name: str
    hunt: str
    take: float
    counts: str
    years: IntArray
    first_judged: int
    abundance: Array


@dataclass(frozen=True)
class StoredFutures:
    """A `region`'s futures under several `plans`. `draws` has a row for each future, with its draw and its levels."""

    region: str
    plans: Sequence[PlanOfTakes]
    draws: pd.DataFrame


class _Watched(Forecast[RuleSettings]):
    """A forecast that keeps the outcomes of a model's own scenarios, which are the hunts that its settings lack."""

    @cached_property
    def scenarios(self) -> list[tuple[Mapping[str, Any], Array, Outcome]]:
        return []

    def simulate(self, quotas: ArrayLike, hunt: Mapping[str, Any], *, all_removals: bool = False) -> Outcome:
        outcome = super().simulate(quotas, hunt, all_removals=all_removals)
        if hunt not in self.settings.hunts():
            self.scenarios.append((hunt, np.asarray(quotas, float), outcome))
        return outcome


class _NotRepeatedError(MarmamError):
    """Today's code does not give the futures that a table was made from."""


def stored_futures(run: StoredRun) -> StoredFutures:
    """Return the futures behind a run's projection. Raise InputError, with what to do, if it has none to give."""
    folder = shell_quote(run.path)
    if "projection" not in run.manifest.parts:
        raise InputError(f"This run has no futures, since it has not been projected. Try: marmam project {folder}")
    again = f"Project it again, with `marmam project {folder}` and any settings that you gave then."
    if "advice" not in run.manifest.parts or run.manifest.advice.predates_the_ledger:
        raise InputError(f"This run's futures cannot be repeated, since an earlier marmam made them. {again}")
    try:
        opened = reopen(run, writing=False)
        if isinstance(opened.model.projection, Dynamics):
            with within_memory():
                return _repeat(opened, opened.model.projection)
    except _NotRepeatedError as error:
        raise InputError(
            f"This run's futures cannot be repeated: they no longer give its table {error}, as when that table, its "
            f"model or marmam has changed. {again}"
        ) from None
    except MarmamError as error:
        raise InputError(f"This run's futures cannot be repeated. {error}") from None
    raise InputError(f"{run.model} makes a projection of its own, which gives marmam its tables but not its futures.")


def _repeat(opened: Reopened, dynamics: Dynamics) -> StoredFutures:
    run = opened.run
    context = opened.projection(opened.as_it_was_asked("projection")).open(cores=None, progress=False)
    region = opened.region(context.settings.region)
    reviewed = opened.review().stocks[region]
    forecast = _Watched(context, reviewed.stock, reviewed)
    advice = next(stock for stock in run.manifest.advice.stocks if stock.region == region)
    if advice.rule is None:
        plans = list(_without_a_rule(run, forecast, advice))
    else:
        plans = list(_under_a_rule(run, forecast, advice, advice.rule))
    if dynamics.more is not None:
        own_tables = dynamics.more(forecast, opened.context, opened.fitted).tables
        if forecast.scenarios:
            for table in own_tables:
                _require_same(table.name, _stored(run, "projection", table.name), table.frame)
        plans += [_plan("scenario", forecast, *scenario) for scenario in forecast.scenarios]
    return StoredFutures(region, plans, _draws(opened, forecast))


def _under_a_rule(
    run: StoredRun, forecast: Forecast[RuleSettings], advice: StockAdvice, rule: RuleRecord
) -> Iterator[PlanOfTakes]:
    years = rule.last_year - rule.first_year + 1
    risk = _stored(run, "projection", "risk")
    for advised in advice.takes:
        quota = advised.quota
        assert quota is not None
        _require_same_risk(risk, forecast, quota, years)
        takes = {"no take": np.zeros(years), "quota": np.full(years, quota.allowed)}
        if advised.take is not None:
            takes["advised take"] = np.full(years, advised.take)
        if schedule := forecast.settings.schedule:
            takes["schedule"] = np.pad(schedule, (0, years - len(schedule)), "edge")
        for name, each_year in takes.items():
            yield _plan(name, forecast, quota.hunt, each_year, forecast.simulate(each_year, quota.hunt))


def _without_a_rule(run: StoredRun, forecast: Forecast[RuleSettings], advice: StockAdvice) -> Iterator[PlanOfTakes]:
    hunt = forecast.settings.hunts()[0]
    none = np.zeros(run.manifest.part("projection").settings.get("years") or forecast.objective.years)
    unhunted = forecast.simulate(none, hunt)
    yield _plan("no take", forecast, hunt, none, unhunted)
    if not forecast.population.can_be_hunted:
        _require_same_medians("projection", _stored(run, "projection", "projection"), unhunted)
        return
    path = _stored(run, "advice", "advised_projection")
    if len(path):
        takes = np.full(len(path) - forecast.population.known_years, advice.takes[0].take)
        outcome = forecast.simulate(takes, hunt, all_removals=True)
        _require_same_medians("advised_projection", path, outcome)
        yield replace(_plan("advised take", forecast, hunt, takes, outcome), counts="all removals")


def _plan(
    name: str, forecast: Forecast[RuleSettings], hunt: Mapping[str, Any], takes: Array, outcome: Outcome
) -> PlanOfTakes:
    """Lay out an outcome by year. Where a take shows only later, it runs on to the year that shows the last one."""
    years = outcome.years[0] + np.arange(len(outcome.years) + forecast.delay)
    abundance = np.full((forecast.draws.size, len(years)), np.nan)
    abundance[:, : len(outcome.years)] = outcome.abundance
    abundance[:, -len(takes) :] = outcome.affected
    return PlanOfTakes(
        name=name,
        hunt=forecast.settings.name_hunt(hunt),
        take=float(takes[0] if np.ptp(takes) == 0 else takes.mean()),
        counts=forecast.population.quota_counts,
        years=years,
        first_judged=int(years[-len(takes)]),
        abundance=abundance,
    )


def _draws(opened: Reopened, forecast: Forecast[RuleSettings]) -> pd.DataFrame:
    """Return each future's number, the draw that it follows, and its own levels. `row` counts all chains' draws."""
    stock = forecast.population
    followed = forecast.draws
    columns: dict[str, Any] = {
        "future": np.arange(1, followed.size + 1),
        "chain": np.nan,
        "draw": np.nan,
        "row": np.nan,
    }
    sizes = opened.fitted["posterior"].sizes if "posterior" in opened.fitted.children else {}
    if sizes and sizes["chain"] * sizes["draw"] == len(stock.abundance):  # or the stock has draws of its own
        chain, draw = np.divmod(followed, sizes["draw"])
        columns |= {"chain": chain + 1, "draw": draw + 1, "row": followed + 1}
    if stock.carrying_capacity is not None:
        columns["carrying_capacity"] = np.broadcast_to(stock.carrying_capacity, len(stock.abundance))[followed]
    columns["reference"] = forecast.standing.reference[followed]
    return pd.DataFrame(columns | forecast.levels)


def _stored(run: StoredRun, part: PartName, name: str) -> pd.DataFrame:
    """Return a part's table, which has a prefix if another part had its name. It is empty if there is none."""
    for table in run.manifest.part(part).tables:
        if table.name in (name, f"projected_{name}", f"marmam_{name}"):
            return run.table(table.name)
    return pd.DataFrame()


def _require_same_risk(risk: pd.DataFrame, forecast: Forecast[RuleSettings], quota: Quota, years: int) -> None:
    """Make one of a hunt's rows of the table of risks again: that of the constant quota nearest to the rule's."""
    rows = risk[(risk[list(quota.hunt)] == list(quota.hunt.values())).all(axis=1)]
    if "plan" in rows:
        rows = rows[rows.plan == "constant"]
    if rows.empty:
        raise _NotRepeatedError("risk")
    row = rows.loc[[(rows.quota - quota.allowed).abs().idxmin()]]
    outcome = forecast.simulate(np.full(years, row.quota.item()), quota.hunt)
    made = {f"p_above_{name}": probability_above(outcome.affected, level) for name, level in forecast.levels.items()}
    made["lower"], made["median"], made["upper"] = np.quantile(outcome.abundance[:, -1], [0.025, 0.5, 0.975])
    shared = [name for name in made if name in row]
    _require_same("risk", row[shared], pd.DataFrame([made])[shared])


def _require_same_medians(name: str, stored: pd.DataFrame, outcome: Outcome) -> None:
    made = pd.DataFrame({"year": outcome.years, "median": np.median(outcome.abundance, axis=0)})
    _require_same(name, stored.reindex(columns=made.columns), made)


def _require_same(name: str, stored: pd.DataFrame, made: pd.DataFrame) -> None:
    then = stored.select_dtypes("number").to_numpy(dtype=float, na_value=np.nan)
    now = made.select_dtypes("number").to_numpy(dtype=float, na_value=np.nan)
    if then.shape != now.shape or not np.allclose(then, now, rtol=_ROUNDING, equal_nan=True):
        raise _NotRepeatedError(name)
