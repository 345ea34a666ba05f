"""Runs side by side, before that is stored or put into words."""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from marmam.core._runs import ComparedRuns, ComparisonRecord
from marmam.core._verbs.comparing.differences import counted, differences
from marmam.core._verbs.comparing.history import HISTORY_COLUMNS
from marmam.core._verbs.comparing.side import Side, lone_region, shared_years

_DIFFERENCE_COLUMNS = ["run", "kind", "name", "item", "change", "old", "new"]


def side_by_side(sides: Sequence[Side]) -> ComparedRuns:
    region = lone_region(sides)
    years = shared_years(sides)
    found = {new.label: differences(old, new) for old, new in pairwise(sides)}
    counts = [counted(found[new.label], old, new) for old, new in pairwise(sides)]
    record = ComparisonRecord(runs=[side.answers_in(years, region) for side in sides], differences=counts)
    by_year = [{"run": side.label, **row} for side in sides for row in side.history_in(region).to_dict("records")]
    rows = [{"run": label, **one._asdict()} for label, each in found.items() for one in each]
    return ComparedRuns(
        record,
        pd.DataFrame(by_year, columns=["run", *HISTORY_COLUMNS]).astype({"lower": float, "upper": float}),
        pd.DataFrame(rows, columns=_DIFFERENCE_COLUMNS),
    )
