"""The table `data_given`: each array that a JAGS model was given, and what the model does with it."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from marmam.core import Array, Table

_CAPTION = (
    "Each row is an array that the model was given, or that its data block made for it to fit. "
    "An input is used as it stands, with no error."
)


def data_table(
    data: Mapping[str, Array], uses: Mapping[str, str], used: Collection[str] | None, notes: Sequence[str]
) -> Table:
    """Return the table. `uses` says what the observed nodes are, and `used` has the names in the model, if known."""
    rows = []
    for name, values in data.items():
        known = values[~np.isnan(values)]
        usual = "" if used is None else "input" if name in used else "not used"
        rows.append(
            {
                "node": name,
                "use": uses.get(name, usual),
                "dimensions": " \N{MULTIPLICATION SIGN} ".join(map(str, values.shape)),
                "values": known.size,
                "missing": values.size - known.size,
                "least": known.min() if known.size else np.nan,
                "greatest": known.max() if known.size else np.nan,
            }
        )
    rows.sort(key=lambda row: row["node"] not in uses)
    return Table("data_given", "The model's data", pd.DataFrame(rows), " ".join([_CAPTION, *notes]), "fit")
