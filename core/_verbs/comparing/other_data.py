"""Whether two runs were fitted to the same data, for `validate`."""

from marmam.core._basics import InputError
from marmam.core._runs import RunLike
from marmam.core._verbs.comparing.data_differences import data_differences
from marmam.core._verbs.comparing.side import Side


def data_that_differ(run: RunLike, other: RunLike) -> list[str]:
    """Return the names of the inputs whose data differ. A model's file and its initial values are no data."""
    try:
        found = list(data_differences(Side(other).data, Side(run).data))
    except InputError:  # one of them is no fit, or its inputs cannot be read
        return []
    return list(dict.fromkeys(one.name for one in found if one.kind != "file"))
