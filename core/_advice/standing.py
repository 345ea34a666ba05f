"""Where a stock stands: its one reference abundance, its precautionary level and its limit, and its zone."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from marmam.core._advice.influence_of_priors import capacity_doubt
from marmam.core._advice.reference_points import USUAL_R_MAX, reference_levels
from marmam.core._advice.wording import explain_standing
from marmam.core._basics import InputError
from marmam.core._contract import Array, Population
from marmam.core._runs import StandingRecord

ZONES = ("healthy", "cautious", "critical")
TREND_YEARS = 10
_PRECAUTIONARY = 0.7
_LIMIT = 0.3
# A reference that the user or the stock's assessments chose stands, whatever the data look like.
_CHOSEN = ("setting", "own levels", "convention")
_NEAR_LARGEST = 0.8
_SURE_OF_GROWTH = 0.9
_SMALL_CHANCE = 0.1


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Each array has a value for each draw."""

    kind: str
    """What the reference is: `k` or `n_max`."""
    source: str
    """Why it is that."""
    reference: Array
    precautionary: Array
    limit: Array
    level_names: tuple[str, str] = ("precautionary", "limit")
    """What a rule and the table of risks call those two levels."""
    today: Array
    """Abundance in the last fitted year."""
    year: int
    """The year that the zone is judged in."""
    judged: Array
    """Abundance in that year."""
    doubts: tuple[str, ...] = ()
    """The reasons for which the zone is unknown, if it is."""

    @property
    def measured_zone(self) -> str:
        """The zone that the median falls in, whether or not the reference can be trusted."""
        if np.mean(self.judged > self.precautionary) >= 0.5:
            return "healthy"
        if np.mean(self.judged > self.limit) >= 0.5:
            return "cautious"
        return "critical"

    @property
    def zone(self) -> str:
        return "unknown" if self.doubts else self.measured_zone

    @property
    def chances(self) -> pd.DataFrame:
        healthy = np.mean(self.judged > self.precautionary)
        critical = np.mean(self.judged <= self.limit)
        return pd.DataFrame({"zone": ZONES, "probability": [healthy, max(1 - healthy - critical, 0), critical]})

    @property
    def share(self) -> Array:
        return self.judged / np.maximum(self.reference, 1e-9)

    @property
    def lines(self) -> dict[str, float]:
        return {"Precautionary level": float(np.median(self.precautionary)), "Limit": float(np.median(self.limit))}

    @property
    def trusted_lines(self) -> dict[str, float]:
        return {} if self.doubts else self.lines

    @property
    def record(self) -> StandingRecord:
        probability = None if self.doubts else float(self.chances.set_index("zone").probability[self.zone])
        return StandingRecord(
            year=self.year,
            zone=self.zone,
            probability=probability,
            reference=self.kind,
            source=self.source,
            reference_abundance=float(np.median(self.reference)),
            precautionary=float(np.median(self.precautionary)),
            limit=float(np.median(self.limit)),
            doubts=self.doubts,
        )

    @property
    def why(self) -> str:
        return explain_standing(self.record)

    def of_replicates(self, draws: Any) -> Self:
        """Return the same standing with a value for each replicate, which follows one of the `draws`."""
        arrays = ("reference", "precautionary", "limit", "today", "judged")
        return replace(self, **{name: getattr(self, name)[draws] for name in arrays})


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the surveys and the checks say, for deciding whether a zone can be believed."""

    surveyed_years: int
    """How many of the fit's years come up to the last survey."""
    data_poor: bool = False
    failed: Collection[str] = ()
    """The names of the failed checks."""
    low_survey: float | None = None
    """The last survey's estimate, if that is well below the fit."""


def levels_of(population: Population) -> Mapping[str, Any]:
    """Return the levels that a rule may name. Each is one number, or one for each draw."""
    usual = reference_levels(float(np.median(population.abundance, axis=0).max()))
    levels = dict(population.levels or usual)
    if "n_max" not in levels:
        levels = {"n_max": usual["n_max"]} | levels
    return levels | {"current": population.abundance[:, -1]}


def yearly_change(abundance: Array) -> Array:
    """Return each draw's mean change a year over its last ten years, as a share."""
    span = min(TREND_YEARS, abundance.shape[1] - 1)
    ratio = np.maximum(abundance[:, -1], 1e-9) / np.maximum(abundance[:, -1 - span], 1e-9)
    return np.asarray(ratio ** (1 / max(span, 1)) - 1)


def judge_standing(stock: Population, evidence: Evidence, reference: str | None = None) -> Standing:
    """Return the stock's standing. `reference` is the user's setting, if there is one."""
    standing = _measure(stock, evidence.surveyed_years, reference)
    if standing.source in _CHOSEN:
        if standing.measured_zone != "healthy":
            return standing
        return replace(standing, doubts=tuple(_bars_to_health(stock, evidence)))
    # Years after the last survey are the model's guess, and cannot lift the stock into a better zone.
    last = evidence.surveyed_years - 1
    at_last_survey = replace(standing, year=int(stock.years[last]), judged=stock.abundance[:, last])
    if ZONES.index(at_last_survey.measured_zone) > ZONES.index(standing.measured_zone):
        standing = at_last_survey
    return replace(standing, doubts=tuple(_doubts(stock, standing, evidence)))


def _measure(stock: Population, surveyed_years: int, reference: str | None) -> Standing:
    kind, source = _choose_reference(stock, surveyed_years, reference)
    levels = levels_of(stock)
    today = stock.abundance[:, -1]
    names = ("precautionary", "limit")
    if kind == "k":
        size = stock.carrying_capacity
    elif stock.reference == "n_max" or source == "own levels":
        size = levels["n_max"]
        if {"n70", "n30"} <= set(levels):
            names = ("n70", "n30")
    else:
        size = stock.abundance[:, :surveyed_years].max(axis=1)
    size = np.broadcast_to(np.asarray(size, float), today.shape)
    precautionary = _PRECAUTIONARY * size
    limit = _LIMIT * size
    if source == "own levels" and stock.own_levels:
        names = stock.own_levels
        precautionary = np.broadcast_to(levels[names[0]], today.shape)
        limit = np.broadcast_to(levels[names[1]], today.shape)
    return Standing(
        kind=kind,
        source=source,
        reference=size,
        precautionary=precautionary,
        limit=limit,
        level_names=names,
        today=today,
        year=int(stock.years[-1]),
        judged=today,
    )


def _choose_reference(stock: Population, surveyed_years: int, setting: str | None) -> tuple[str, str]:
    """Return what the levels are shares of, and why."""
    capacity = stock.carrying_capacity
    if capacity is None and (setting or stock.reference) == "k":
        raise InputError("This model has no carrying capacity. Set reference = n_max, or leave it out.")
    if setting:
        return setting, "setting"
    if stock.own_levels:
        return "n_max" if capacity is None else "k", "own levels"
    if stock.reference:
        return stock.reference, "convention"
    if capacity is None:
        return "n_max", "no k"
    if stock.capacity_from != "data":
        return "k", stock.capacity_from
    if _data_inform_capacity(stock, capacity, surveyed_years):
        return "k", "data"
    return "n_max", "doubtful k"


def _data_inform_capacity(stock: Population, capacity: Array, surveyed_years: int) -> bool:
    abundance = stock.abundance[:, :surveyed_years]
    if stock.capacity_doubt or capacity_doubt(False, capacity, abundance) or _is_still_growing(stock, surveyed_years):
        return False
    precautionary = _PRECAUTIONARY * capacity
    # A loose K is enough to show that a stock is in trouble. But it cannot hold a healthy stock to a level that may
    # well be above any size that the stock has had, for then no take could ever be sure to meet it.
    is_healthy = np.mean(abundance[:, -1] > precautionary) >= 0.5
    may_be_out_of_reach = np.mean(precautionary > abundance.max(axis=1)) > _SMALL_CHANCE
    return not (is_healthy and may_be_out_of_reach)


def _doubts(stock: Population, standing: Standing, evidence: Evidence) -> list[str]:
    """Return the reasons not to believe the measured zone. A critical one is believed, since that is the safe side."""
    if standing.measured_zone == "critical":
        return ["reference"] if standing.kind == "n_max" and "reference" in evidence.failed else []
    doubts = []
    capacity_is_known = standing.source in ("prior", "unhunted start")
    if not capacity_is_known and _is_still_growing(stock, evidence.surveyed_years):
        doubts.append("growing")
    if standing.measured_zone == "cautious":
        if standing.kind == "n_max" and "reference" in evidence.failed:
            doubts.append("reference")
        return doubts
    doubts += [check for check in ("trend", "reference") if check in evidence.failed]
    doubts += _bars_to_health(stock, evidence)
    if evidence.data_poor:
        doubts.append("data poor")
    if evidence.low_survey is not None and evidence.low_survey < np.median(standing.precautionary):
        doubts.append("low survey")
    if not doubts and standing.kind == "n_max" and stock.carrying_capacity is not None:
        share_of_capacity = np.median(standing.judged / stock.carrying_capacity)
        if share_of_capacity < _PRECAUTIONARY:
            doubts.append("below k")
    return doubts


def _bars_to_health(stock: Population, evidence: Evidence) -> list[str]:
    """Return the reasons not to call a stock healthy that hold whatever its reference is."""
    bars = []
    if "whole_stock" in evidence.failed:
        bars.append("whole_stock")
    if not stock.may_be_healthy:
        bars.append("no capacity")
    return bars


def _is_still_growing(stock: Population, surveyed_years: int) -> bool:
    abundance = stock.abundance[:, :surveyed_years]
    share_of_largest = np.median(abundance[:, -1] / np.maximum(abundance.max(axis=1), 1e-9))
    if share_of_largest < _NEAR_LARGEST:
        return False
    change = yearly_change(abundance)
    r_max = min(stock.r_max or USUAL_R_MAX["cetacean"], USUAL_R_MAX["pinniped"])
    return bool(np.mean(change > 0) >= _SURE_OF_GROWTH and np.median(change) > r_max / 4)
