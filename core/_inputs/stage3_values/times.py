"""Reading a date with its time of day, which may come first, as tags write it, and may carry a zone."""

import datetime as dt
import re
from contextlib import suppress

from marmam.core._inputs.stage1_grids.read_grids import Cell
from marmam.core._inputs.stage3_values.dates import DateOrderError, parse_date

_CLOCK = re.compile(
    r"(?:^|[T ])(\d{1,2}):(\d{2})(?::(\d{2}(?:[.,]\d+)?))?(?: ?([ap])m\b)?(?: ?(z|utc|gmt|[+-]\d{2}:?\d{2})\b)?", re.I
)
_ISO_DAY = re.compile(r"\d{4}-\d{2}-\d{2}")
_SERIAL = re.compile(r"\d{5}[.,]\d+")
_UNREADABLE = "is not a time. Write times as 2021-06-30 14:05, with a zone such as Z or -07:00 if you wish"


def day_part(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return cell[:10] if _ISO_DAY.match(cell) else _CLOCK.sub(" ", cell).strip()


def parse_time(cell: Cell, orders: list[str]) -> dt.datetime:
    """Read a date and time, or raise ValueError with the reason. A date alone is its midnight."""
    if isinstance(cell, dt.datetime):
        return cell
    text = str(cell)
    if _ISO_DAY.match(text):  # the usual case, quickly
        with suppress(ValueError):
            moment = dt.datetime.fromisoformat(text)
            if 1700 <= moment.year <= 2200:
                return moment
    try:
        day = parse_date(_CLOCK.sub(" ", text).strip(), orders)
    except DateOrderError:
        raise
    except ValueError:
        raise ValueError(_UNREADABLE) from None
    midnight = dt.datetime.combine(day, dt.time())
    if _SERIAL.fullmatch(text):  # Excel's days, with their fraction
        share_of_day = float(text.replace(",", ".")) % 1
        return midnight + dt.timedelta(seconds=round(share_of_day * 86_400))
    clock = _CLOCK.search(text)
    return _at_the_time(midnight, clock) if clock else midnight


def _at_the_time(midnight: dt.datetime, clock: re.Match[str]) -> dt.datetime:
    hours, minutes, seconds, half_of_day, zone = clock.groups()
    hour = int(hours)
    minute = int(minutes)
    second = float(seconds.replace(",", ".")) if seconds else 0.0
    latest = (12 if half_of_day else 23, 59, 60)
    is_end_of_day = (hour, minute, second) == (24, 0, 0)
    if ((hour, minute, second) > latest and not is_end_of_day) or minute > 59 or second >= 61:
        raise ValueError(_UNREADABLE)
    if half_of_day:
        hour %= 12
        if half_of_day.lower() == "p":
            hour += 12
    moment = midnight + dt.timedelta(hours=hour, minutes=minute, seconds=second)
    if not zone:
        return moment
    if zone.isalpha():
        return moment.replace(tzinfo=dt.UTC)
    return moment.replace(tzinfo=dt.datetime.strptime(zone, "%z").tzinfo)
