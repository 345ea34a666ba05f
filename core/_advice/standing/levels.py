"""A stock's levels, and where each of its draws stands against them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from marmam.core._advice.reference_points import reference_levels
from marmam.core._advice.standing.sentences import REFERENCE_NAMES, explain_standing
from marmam.core._contract import Array, IntArray, Population
from marmam.core._runs import ReferenceKind, ReferenceSource, StandingRecord, Zone

ZONES: tuple[Zone, ...] = ("healthy", "cautious", "critical")
_ROUNDING = 0.005  # of a share that is shown in whole percent


def levels_of(population: Population) -> dict[str, float | Array]:
    """Return the levels that a rule may name. Each is one number, or one for each draw."""
    usual = reference_levels(float(np.median(population.abundance, axis=0).max()))
    levels: dict[str, float | Array] = {}
    if "n_max" not in population.levels:
        levels["n_max"] = usual["n_max"]
    if population.levels:
        levels |= population.levels
    else:
        levels |= usual
    levels["current"] = population.abundance[:, -1]
    return levels


def largest_abundance(population: Population) -> float:
    """Return the stock's largest abundance as one number."""
    return float(np.median(levels_of(population)["n_max"]))


@dataclass(frozen=True, kw_only=True)
class Standing:
    """A stock against its reference and its two levels. Each array has a value for each draw.

    Attributes:
        kind: What the reference is.
        source: Why it is that.
        reference: The abundance that the levels are shares of.
        precautionary: The level above which the stock is healthy.
        limit: The level below which it is critical.
        level_names: What a rule and the table of risks call those two levels.
        today: Abundance in the last fitted year.
        year: The year that the zone is judged in.
        judged: Abundance in that year.
        doubts: The keys of the reasons for which the zone is unknown, if it is.
        highest_estimate: The highest of the yearly estimates, if the reference is the largest abundance.
        highest_year: The year of that.
    """

    kind: ReferenceKind
    source: ReferenceSource
    reference: Array
    precautionary: Array
    limit: Array
    level_names: tuple[str, str] = ("precautionary", "limit")
    today: Array
    year: int
    judged: Array
    doubts: tuple[str, ...] = ()
    highest_estimate: float | None = None
    highest_year: int | None = None

    @property
    def is_at_its_largest(self) -> bool:
        """Whether the reference is simply the judged year's own abundance, which is then all of it by definition."""
        if self.highest_year != self.year:
            return False
        is_that_estimate = np.all(self.reference == self.highest_estimate)
        return bool(is_that_estimate or abs(np.median(self.share) - 1) < _ROUNDING)

    @property
    def measured_zone(self) -> Zone:
        """The zone that the median falls in, whether or not the reference can be trusted."""
        if np.mean(self.judged > self.precautionary) >= 0.5:
            return "healthy"
        if np.mean(self.judged > self.limit) >= 0.5:
            return "cautious"
        return "critical"

    @property
    def zone(self) -> Zone:
        return "unknown" if self.doubts else self.measured_zone

    @property
    def chances(self) -> pd.DataFrame:
        healthy = np.mean(self.judged > self.precautionary)
        critical = np.mean(self.judged <= self.limit)
        cautious = max(1 - healthy - critical, 0)
        return pd.DataFrame({"zone": ZONES, "probability": [healthy, cautious, critical]})

    @property
    def chance_above_limit(self) -> float:
        return float(min(np.mean(self.judged > self.limit), np.mean(self.today > self.limit)))

    @property
    def share(self) -> Array:
        return self.judged / np.maximum(self.reference, 1e-9)

    @property
    def reference_name(self) -> str:
        return REFERENCE_NAMES[self.kind]

    @property
    def lines(self) -> dict[str, float]:
        return {"Precautionary level": float(np.median(self.precautionary)), "Limit": float(np.median(self.limit))}

    @property
    def trusted_lines(self) -> dict[str, float]:
        return {} if self.doubts else self.lines

    @property
    def record(self) -> StandingRecord:
        probability = None
        if not self.doubts:
            probability = float(self.chances.set_index("zone").probability[self.zone])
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
            highest_estimate=self.highest_estimate,
            highest_year=self.highest_year,
            at_its_largest=self.is_at_its_largest,
        )

    @property
    def why(self) -> str:
        return explain_standing(self.record)

    def of_replicates(self, draws: IntArray) -> Self:
        """Return the same standing with a value for each replicate, which follows one of the `draws`."""
        return replace(
            self,
            reference=self.reference[draws],
            precautionary=self.precautionary[draws],
            limit=self.limit[draws],
            today=self.today[draws],
            judged=self.judged[draws],
        )
