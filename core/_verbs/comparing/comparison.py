"""Runs side by side, before that is stored or put into words."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from marmam.core._runs import ComparisonRecord, StoredRun
from marmam.core._verbs.comparing.differences import counted, differences
from marmam.core._verbs.comparing.history import HISTORY_COLUMNS, regions_of
from marmam.core._verbs.comparing.side import Side, lone_region, shared_years

DIFFERENCES = "differences"
HISTORIES = "abundance_by_run"
_DIFFERENCE_COLUMNS = ["run", "kind", "name", "item", "change", "old", "new"]


@dataclass(frozen=True)
class Comparison:
    """A comparison's `record`, with each run's abundance by year, and each difference of a run from the one before."""

    record: ComparisonRecord
    histories: pd.DataFrame
    differences: pd.DataFrame


def side_by_side(sides: Sequence[Side]) -> Comparison:
    region = lone_region(sides)
    years = shared_years(sides)
    found = {new.label: differences(old, new) for old, new in pairwise(sides)}
    record = ComparisonRecord(
        runs=[side.answers_in(years, region) for side in sides], differences=[counted(each) for each in found.values()]
    )
    by_year = [{"run": side.label, **row} for side in sides for row in side.history_in(region).to_dict("records")]
    rows = [{"run": label, **one._asdict()} for label, each in found.items() for one in each]
    return Comparison(
        record,
        pd.DataFrame(by_year, columns=["run", *HISTORY_COLUMNS]).astype({"lower": float, "upper": float}),
        pd.DataFrame(rows, columns=_DIFFERENCE_COLUMNS),
    )


def stored_comparison(run: StoredRun) -> Comparison:
    """Return the comparison that a folder holds."""
    record = run.manifest.comparison
    assert record is not None
    histories = pd.DataFrame(columns=["run", *HISTORY_COLUMNS])
    if HISTORIES in run.table_names:
        histories = run.table(HISTORIES)
    histories = histories.assign(region=regions_of(histories))
    return Comparison(record, histories, run.table(DIFFERENCES).astype(object).fillna(""))
