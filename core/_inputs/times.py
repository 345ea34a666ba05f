"""Reading a date with its time of day, which may come first, as tags write it, and may carry a zone."""

import datetime as dt
import re

from marmam.core._inputs.cells import parse_date
from marmam.core._inputs.grid import Cell

_CLOCK = re.compile(
    r"(?:^|[T ])(\d{1,2}):(\d{2})(?::(\d{2}(?:[.,]\d+)?))?(?: ?([ap])m\b)?(?: ?(z|utc|gmt|[+-]\d{2}:?\d{2})\b)?", re.I
)
_ISO_DAY = re.compile(r"\d{4}-\d{2}-\d{2}")
_SERIAL = re.compile(r"\d{5}[.,]\d+")


def day_part(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return cell[:10] if _ISO_DAY.match(cell) else _CLOCK.sub(" ", cell).strip()


def parse_time(cell: Cell, orders: list[str]) -> dt.datetime:
    """Read a date and time, or raise ValueError with the reason. A date alone is its midnight."""
    if isinstance(cell, dt.datetime):
        return cell
    text = cell if isinstance(cell, str) else str(cell)
    try:
        if _ISO_DAY.match(text) and 1700 <= (quick := dt.datetime.fromisoformat(text)).year <= 2200:
            return quick
    except ValueError:
        pass
    unreadable = "is not a time. Write times as 2021-06-30 14:05, with a zone such as Z or -07:00 if you wish"
    try:
        midnight = dt.datetime.combine(parse_date(_CLOCK.sub(" ", text).strip(), orders), dt.time())
    except ValueError as reason:
        raise ValueError(reason if "date_order" in str(reason) else unreadable) from None
    if _SERIAL.fullmatch(text):  # Excel's days, with their fraction
        return midnight + dt.timedelta(seconds=round(float(text.replace(",", ".")) % 1 * 86_400))
    if not (clock := _CLOCK.search(text)):
        return midnight
    hour = int(clock[1])
    minute = int(clock[2])
    second = float((clock[3] or "0").replace(",", "."))
    if (hour, minute, second) > (12 if clock[4] else 23, 59, 60) and (hour, minute, second) != (24, 0, 0):
        raise ValueError(unreadable)
    if minute > 59 or second >= 61:
        raise ValueError(unreadable)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    moment = midnight + dt.timedelta(hours=hour, minutes=minute, seconds=second)
    if not clock[5]:
        return moment
    return moment.replace(tzinfo=dt.UTC if clock[5].isalpha() else dt.datetime.strptime(clock[5], "%z").tzinfo)
