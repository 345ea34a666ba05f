"""Reading dates as people write them. A date that could be read in two ways is an error, never a guess."""

import datetime as dt
import functools
import re
import unicodedata
from collections.abc import Iterable

from marmam.core._inputs.stage1_grids.cells import fold
from marmam.core._inputs.stage1_grids.read_grids import Cell

_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    "january janvier",
    "february fevrier",
    "march mars",
    "april avril",
    "may mai",
    "june juin",
    "july juillet",
    "august aout",
    "september septembre",
    "october octobre",
    "november novembre",
    "december decembre",
)
_TIME_OF_DAY = re.compile(r"[T ]\d{1,2}:\d{2}(:\d{2}(\.\d+)?)? ?([ap]m|z|utc|[+-]\d{2}:?\d{2})?$", re.I)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


class DateOrderError(ValueError):
    """A date can be read in more than one order of day, month and year."""


def infer_date_orders(cells: Iterable[Cell]) -> list[str]:
    """Return the orders of day, month and year that fit every date in a column."""
    orders = list(_ORDERS)
    for cell in cells:
        fitting = [order for order in _ORDERS if _date(cell, order)]
        if fitting:
            orders = [order for order in orders if order in fitting]
    return orders


def parse_date(cell: Cell, orders: list[str]) -> dt.date:
    """Read a date that is the same in each of `orders` that fits, or raise ValueError with the reason."""
    readings = {order: date for order in orders or _ORDERS if (date := _date(cell, order))}
    if not readings:
        raise ValueError("is not a date. Write dates as 2021-01-31")
    if len(set(readings.values())) > 1:
        dates = " or ".join(f"{date.day} {date:%B %Y}" for date in readings.values())
        raise DateOrderError(f"could be {dates}. Settle it with the setting date_order = {' or '.join(readings)}")
    return next(iter(readings.values()))


@functools.lru_cache(maxsize=4096)
def _date(cell: Cell, order: str) -> dt.date | None:
    if isinstance(cell, dt.date):
        return cell.date() if isinstance(cell, dt.datetime) else cell
    text = _TIME_OF_DAY.sub("", cell) if isinstance(cell, str) else f"{cell:.15g}"
    if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text):  # Excel's count of days
        return _EXCEL_EPOCH + dt.timedelta(days=int(float(text)))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", unicodedata.normalize("NFC", text))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if len(parts) != 3:
        return None
    names = [part for part in parts if not part.isdecimal()]
    if len(names) > 1:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif names:
        order = "mdy" if parts[0] == names[0] else "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        date = dt.date(_full_year(year), _month(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if 1700 <= date.year <= 2200 else None


def _full_year(text: str) -> int:
    year = int(text)
    if len(text) == 4:
        return year
    return year + (1900 if year >= 50 else 2000)


def _month(text: str) -> int:
    """Return the number of the month that a text is, or starts. That is 0, which no date has, if there is none."""
    if text.isdecimal():
        return int(text)
    start = fold(text)
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(start) for name in names.split())]
    return found[0] if len(found) == 1 and len(start) >= 3 else 0
