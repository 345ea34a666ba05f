"""A comparison of runs with the two tables that its figures and its documents are made from."""

from dataclasses import dataclass

import pandas as pd

from marmam.core._runs.comparison_record import ComparisonRecord
from marmam.core._runs.stored_run import StoredRun

DIFFERENCES = "differences"
HISTORIES = "abundance_by_run"


@dataclass(frozen=True)
class ComparedRuns:
    """A comparison's `record`, with each run's abundance by year, and each difference of a run from the one before."""

    record: ComparisonRecord
    histories: pd.DataFrame
    differences: pd.DataFrame


def read_comparison(run: StoredRun) -> ComparedRuns:
    """Return the comparison that a folder holds."""
    record = run.manifest.comparison
    assert record is not None
    histories = run.table(HISTORIES) if HISTORIES in run.table_names else pd.DataFrame({"run": []})
    histories = histories.assign(region=regions_of(histories))
    return ComparedRuns(record, histories, run.table(DIFFERENCES).astype(object).fillna(""))


def regions_of(frame: pd.DataFrame) -> list[str]:
    """Return each row's region, which is '' for a model of one stock."""
    cells = frame.get("region", [""] * len(frame))
    return ["" if pd.isna(cell) else str(cell) for cell in cells]
