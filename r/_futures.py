"""A run's futures, laid out for R and as CSV files."""

import numpy as np
import pandas as pd

from marmam.core._basics import to_csv
from marmam.core._verbs import PlanOfTakes, StoredFutures
from marmam.r._values import RValue, from_python

HOW_TO_READ = (
    "A future follows the same draw and meets the same random numbers under each plan of the same length.",
    "The chance of staying above a level is the share of futures whose abundance is above their own level in every "
    "year from first_judged to last_judged.",
    "The table risk gives abundance in the rule's last year. For a stock that is counted before its hunt, that is the "
    "year before last_judged.",
)


def futures_for_r(futures: StoredFutures, notes: list[str]) -> RValue:
    """Return a list of the plans, of a matrix of abundance for each, and of each future's draw and levels."""
    plans = _plans(futures)
    abundance = {label: _matrix(plan) for label, plan in zip(plans.label, futures.plans, strict=True)}
    members = {"plans": plans, "abundance": abundance, "draws": futures.draws, "notes": [*notes, *HOW_TO_READ]}
    return from_python(members)


def _matrix(plan: PlanOfTakes) -> RValue:
    years = from_python([str(year) for year in plan.years])
    names = from_python({"future": None, "year": years})
    return from_python(plan.abundance).with_attributes(dimnames=names)


def futures_as_csv(futures: StoredFutures) -> dict[str, bytes]:
    """Return the same as files. That of abundance has a row for each plan and future, and a column for each year."""
    plans = _plans(futures)
    frames = []
    for label, plan in zip(plans.label, futures.plans, strict=True):
        frame = pd.DataFrame(plan.abundance, columns=plan.years)
        frame.insert(0, "future", np.arange(1, len(frame) + 1))
        frame.insert(0, "label", label)
        frames.append(frame)
    return {
        "future_plans.csv": to_csv(plans),
        "future_abundance.csv": to_csv(pd.concat(frames)),
        "future_draws.csv": to_csv(futures.draws),
    }


def _label(plan: PlanOfTakes) -> str:
    if plan.name == "scenario":
        return plan.hunt
    return ", ".join(filter(None, [plan.name, plan.hunt]))


def _plans(futures: StoredFutures) -> pd.DataFrame:
    rows = [
        {
            "label": _label(plan),
            "plan": plan.name,
            "hunt": plan.hunt,
            "take": plan.take,
            "counts": plan.counts,
            "first_judged": plan.first_judged,
            "last_judged": int(plan.years[-1]),
        }
        for plan in futures.plans
    ]
    plans = pd.DataFrame(rows)
    if futures.region:
        plans.insert(1, "region", futures.region)
    # A model may give two of its scenarios the same name.
    earlier = plans.groupby("label").cumcount()
    return plans.assign(label=plans.label.mask(earlier > 0, plans.label + " " + (earlier + 1).astype(str)))
