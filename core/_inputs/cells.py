"""Reading numbers and dates as people write them. A doubtful value is an error, never a guess."""

import datetime as dt
import functools
import math
import re
import unicodedata
from collections.abc import Iterable

from marmam.core._inputs.grid import Cell

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "-", "\u2013", "\u2014", "s. o.", "s.o.", "s/o"}
_NO_NUMBER = re.compile(
    r"[.?\u2026-]+|n\.? ?[ads]\.?|none|missing|unknown|inconnue?|no (data|survey|count)|not surveyed|"
    r"(pas de|aucun) relev[e\u00e9]|#(div/0|value|null)!",
    re.I,
)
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
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_TIME_OF_DAY = re.compile(r"[T ]\d{1,2}:\d{2}(:\d{2}(\.\d+)?)? ?([ap]m|z|utc|[+-]\d{2}:?\d{2})?$", re.I)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


def fold(text: str) -> str:
    """Reduce a name to lower-case letters and digits without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def lacks_a_number(cell: Cell) -> bool:
    """Whether a cell is blank, or says in words that nothing was measured."""
    return isinstance(cell, str) and not cell[:1].isdigit() and (is_blank(cell) or bool(_NO_NUMBER.fullmatch(cell)))


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return _number(cell, "point") is not None or _number(cell, "comma") is not None
    return not isinstance(cell, dt.date)


def as_text(cell: Cell) -> str:
    return str(cell) if isinstance(cell, str | dt.date) else f"{cell:.15g}"


def season_years(cell: Cell) -> tuple[int, int] | None:
    """Return the two years of a season such as 2004/05."""
    found = re.fullmatch(r"(\d{4}) ?[/_\u2013\u2014-] ?(\d{1,2}|\d{4})", cell) if isinstance(cell, str) else None
    return (int(found[1]), int(found[1]) + 1) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(1[5-9]|2[0-2])\d\d\W?", as_text(cell)) or season_years(cell))


def infer_decimal_mark(cells: Iterable[Cell]) -> str | None:
    """Return 'point' or 'comma' if the file's numbers can be read in only that way."""
    votes = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readable = [mark for mark in ("point", "comma") if _number(cell, mark) is not None]
            if len(readable) == 1:
                votes.add(readable[0])
    return votes.pop() if len(votes) == 1 else None


def parse_number(cell: Cell, mark: str | None, *, whole: bool = False, points_group: bool = False) -> float:
    """Read a number, or raise ValueError with the reason. With `points_group`, 21.400 could be 21,400."""
    if isinstance(cell, dt.date):
        raise ValueError("is a date, not a number")
    value: float | None
    if not isinstance(cell, str):
        value = float(cell)
    elif mark:
        value = _number(cell, mark)
    elif _EITHER_MARK.fullmatch(cell) and ("," in cell or points_group):
        # In a column of counts 1,591 cannot be a fraction, but 12,000 could still be twelve.
        if not whole or cell.endswith("000") or "." in cell:
            raise ValueError(
                "could have a decimal mark or a thousands separator. "
                "Settle it with the setting decimal_mark = point or comma"
            )
        value = _number(cell, "point")
    else:
        value = _number(cell, "point")
        value = _number(cell, "comma") if value is None else value
    if value is None or not math.isfinite(value):
        raise ValueError("is not a number")
    if whole and (not value.is_integer() or abs(value) > 2**53):
        raise ValueError("is not a whole number")
    return value


def _number(text: str, mark: str) -> float | None:
    if _PLAIN.fullmatch(text) and (mark == "point" or not _EITHER_MARK.fullmatch(text)):  # the usual case, quickly
        return float(text) if mark == "point" or "." not in text else None
    decimal, grouping = (r"\.", ",") if mark == "point" else (",", ".")
    text = text.replace("\u2212", "-")
    integer = rf"(\d+|[1-9]\d{{0,2}}(?P<between>[{grouping} '\u2019])\d{{3}}((?P=between)\d{{3}})*)"
    if not re.fullmatch(rf"[+-]?({integer}({decimal}\d*)?|{decimal}\d+)([eE][+-]?\d+)?", text):
        return None
    return float(re.sub(rf"[{grouping} '\u2019]", "", text).replace(",", "."))


def infer_date_orders(cells: Iterable[Cell]) -> list[str]:
    """Return the orders of day, month and year that fit every date in a column."""
    orders = ["dmy", "mdy", "ymd"]
    for cell in cells:
        fitting = [order for order in ("dmy", "mdy", "ymd") if _date(cell, order)]
        if fitting:
            orders = [order for order in orders if order in fitting]
    return orders


def parse_date(cell: Cell, orders: list[str]) -> dt.date:
    """Read a date that is the same in each of `orders` that fits, or raise ValueError with the reason."""
    readings = {order: date for order in orders or ["dmy", "mdy", "ymd"] if (date := _date(cell, order))}
    if not readings:
        raise ValueError("is not a date. Write dates as 2021-01-31")
    if len(set(readings.values())) > 1:
        dates = " or ".join(f"{date.day} {date:%B %Y}" for date in readings.values())
        raise ValueError(f"could be {dates}. Settle it with the setting date_order = {' or '.join(readings)}")
    return next(iter(readings.values()))


@functools.lru_cache(maxsize=4096)
def _date(cell: Cell, order: str) -> dt.date | None:
    if isinstance(cell, dt.date):
        return cell.date() if isinstance(cell, dt.datetime) else cell
    text = _TIME_OF_DAY.sub("", cell) if isinstance(cell, str) else f"{cell:.15g}"
    if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text):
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
        century = 0 if len(year) == 4 else 1900 if int(year) >= 50 else 2000
        date = dt.date(century + int(year), _month(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if 1700 <= date.year <= 2200 else None


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    start = fold(text)
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(start) for name in names.split())]
    return found[0] if len(found) == 1 and len(start) >= 3 else 0
