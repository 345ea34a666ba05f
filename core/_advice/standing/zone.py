"""Judging a stock's zone, which is unknown where the measured one cannot be believed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from marmam.core._advice.checks.reference import Reference
from marmam.core._advice.checks.trend import Trend
from marmam.core._advice.checks.whole_stock import WholeStock
from marmam.core._advice.reason import Reason
from marmam.core._advice.standing import sentences
from marmam.core._advice.standing.growth import is_still_growing
from marmam.core._advice.standing.levels import ZONES, Standing
from marmam.core._advice.standing.reference import PRECAUTIONARY_SHARE, measure
from marmam.core._contract import Population
from marmam.core._runs import ReferenceKind, ReferenceSource

_OF_THE_ASSESSMENTS: tuple[ReferenceSource, ...] = ("own levels", "convention")
# A reference that the user or the stock's assessments chose stands, whatever the data look like.
CHOSEN: tuple[ReferenceSource, ...] = ("setting", *_OF_THE_ASSESSMENTS)
_CAPACITY_IS_KNOWN: tuple[ReferenceSource, ...] = ("prior", "unhunted start")


@dataclass(frozen=True, kw_only=True)
class ZoneEvidence:
    """What the surveys and the checks say, for deciding whether a zone can be believed.

    Attributes:
        surveyed_years: How many of the fit's years come up to the last survey.
        data_poor: Whether there are too few recent surveys.
        doubted_by: The names of the checks that cast doubt on its health, and that nobody has waived.
        low_survey: The last survey's estimate, if that is well below the fit.
    """

    surveyed_years: int
    data_poor: bool
    doubted_by: Collection[str]
    low_survey: float | None


def judge_standing(stock: Population, evidence: ZoneEvidence, reference: ReferenceKind | None) -> Standing:
    """Return the stock's standing. `reference` is the user's setting, if there is one."""
    standing = measure(stock, evidence.surveyed_years, reference)
    if standing.source in CHOSEN:
        return _doubted(standing, _doubts_under_a_chosen_reference(stock, standing, evidence))
    # Years after the last survey are the model's guess, and cannot lift the stock into a better zone.
    last = evidence.surveyed_years - 1
    at_last_survey = replace(standing, year=int(stock.years[last]), judged=stock.abundance[:, last])
    if ZONES.index(at_last_survey.measured_zone) > ZONES.index(standing.measured_zone):
        standing = at_last_survey
    return _doubted(standing, _doubts(stock, standing, evidence))


def _doubted(standing: Standing, doubts: Sequence[Reason]) -> Standing:
    return replace(standing, doubts=tuple(doubt.key for doubt in doubts))


def _doubts_under_a_chosen_reference(stock: Population, standing: Standing, evidence: ZoneEvidence) -> list[Reason]:
    """Return the reasons not to call a stock healthy that have nothing to do with its reference."""
    if standing.measured_zone != "healthy":
        return []
    checks = set(evidence.doubted_by) - {Reference.name}
    if standing.source in _OF_THE_ASSESSMENTS:  # whose published zones are kept
        checks &= {WholeStock.name}
    doubts = [doubt for check, doubt in sentences.DOUBTS_FROM_CHECKS.items() if check in checks]
    if not stock.may_be_healthy:
        doubts.append(sentences.NO_CAPACITY)
    return doubts


def _doubts(stock: Population, standing: Standing, evidence: ZoneEvidence) -> list[Reason]:
    """Return the reasons not to believe the measured zone. A critical one is believed, since that is the safe side."""
    zone = standing.measured_zone
    doubts = []
    may_be_unknown = zone != "critical" and standing.source not in _CAPACITY_IS_KNOWN
    if may_be_unknown and is_still_growing(stock, evidence.surveyed_years):
        doubts.append(sentences.STILL_GROWING)
    if zone != "healthy":
        if standing.kind == "n_max" and Reference.name in evidence.doubted_by:
            doubts.append(sentences.DOUBTS_FROM_CHECKS[Reference.name])
        return doubts

    doubts += [doubt for check, doubt in sentences.DOUBTS_FROM_CHECKS.items() if check in evidence.doubted_by]
    if not stock.may_be_healthy:
        doubts.append(sentences.NO_CAPACITY)
    if evidence.data_poor:
        doubts.append(sentences.DATA_POOR)
    if evidence.low_survey is not None and evidence.low_survey < np.median(standing.precautionary):
        doubts.append(sentences.LOW_SURVEY)
    has_other_doubts = any(doubt.key != Trend.name for doubt in doubts)
    if not has_other_doubts and standing.kind == "n_max" and stock.carrying_capacity is not None:
        share_of_capacity = np.median(standing.judged / stock.carrying_capacity)
        if share_of_capacity < PRECAUTIONARY_SHARE:
            doubts.append(sentences.BELOW_K)
    return doubts
