"""Numbers, dates and tables as people read them. Files keep full precision; this is for display."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_LABEL_COLUMNS = {"year", "season"}
_TWO_DECIMALS = ("geweke", "autocorr", "gap_")
_COMPARED = ("run", "legacy")
_ESTIMATES = ("mean", "sd", "lower", "median", "upper")
_NO_ANIMAL = 1e-5  # below which a number would be shown with an exponent
_MANY_ANIMALS = 100
_ROUNDING = 1e-12


def gettext_noop(message: str) -> str:
    """Mark a message that is translated later, where it is shown."""
    return message


def format_number(value: float, digits: int = 3) -> str:
    """Return a `value` as text, to at least this many significant `digits`, with thousands separated."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 <= magnitude < 12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def round_count(value: float) -> str:
    """Return a `value` that counts animals as text, to three significant digits: 7,590,000."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}"


def format_quota(animals: float) -> str:
    """Show a quota or a take in whole animals, unless it is a small one with a fraction."""
    if animals >= 100 or animals % 1 < _NO_ANIMAL:
        return f"{animals:,.0f}"
    return format_number(animals, 2)


def format_animals(animals: float) -> str:
    """Show a number of animals whose error is not shown, such as PBR: 3.41, 269, 4,895 or 385,000."""
    if animals >= 10_000:
        return round_count(animals)
    if abs(animals - round(animals)) < _NO_ANIMAL:
        return f"{animals:,.0f}"
    return format_number(animals)


def format_chance(share: float) -> str:
    """Show a probability as a percent. One that comes from draws is never shown as certain."""
    return ">99%" if share >= 0.995 else f"{share:.0%}"


def year_spans(years: Iterable[int]) -> str:
    """Return a list of `years` as text, with runs joined up: 1960, 1971 to 1977."""
    spans: list[list[int]] = []
    for year in sorted({int(year) for year in years}):
        if spans and year == spans[-1][-1] + 1:
            spans[-1].append(year)
        else:
            spans.append([year])
    parts = []
    for span in spans:
        if len(span) > 2:
            parts.append(f"{span[0]} to {span[-1]}")
        else:
            parts += [str(year) for year in span]
    return ", ".join(parts)


def format_date(date: dt.date, *, year: bool = True) -> str:
    """Return a `date` in English, whatever the process's locale, and with or without its `year`."""
    day_and_month = f"{date.day} {MONTHS[date.month - 1]}"
    return f"{day_and_month} {date.year}" if year else day_and_month


def xml_safe(text: str) -> str:
    """Replace the characters that XML cannot hold, and that would spoil a workbook, a Word file or an SVG."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)


def readable_name(path: str | Path) -> str:
    """Return a path as text that can be stored. A name that is not UTF-8 is taken for Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), str(path))


def format_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the table with every cell as text."""
    import pandas as pd

    frame = _without_rounding_dust(frame)
    estimates = frame.filter(["median", "lower", "upper"]).select_dtypes("floating")
    are_shares = estimates.min().min() >= 0 and 0.01 < estimates.max().max() <= 1
    columns = {}
    for name, values in frame.items():
        show = _format_for(str(name), values, is_share=are_shares and name in estimates)
        columns[name] = ["" if pd.isna(value) else show(value) for value in values]
    return pd.DataFrame(columns, dtype=object)


def _without_rounding_dust(frame: pd.DataFrame) -> pd.DataFrame:
    """Put 0 for what arithmetic leaves of a stock that has died out, and for the SD of a fixed value."""
    estimates = frame.filter(_ESTIMATES).select_dtypes("floating")
    is_of_one_quantity = bool({"year", "quota"} & set(frame.columns))
    if is_of_one_quantity and estimates.max().max() >= _MANY_ANIMALS:
        estimates = estimates.mask(estimates.abs() < _NO_ANIMAL, 0.0)
    if "mean" in estimates and "sd" in estimates:
        estimates["sd"] = estimates["sd"].mask(estimates["sd"] < _ROUNDING * estimates["mean"].abs(), 0.0)
    return frame.assign(**{str(name): values for name, values in estimates.items()})


def _format_for(name: str, values: pd.Series, *, is_share: bool) -> Callable[[Any], str]:
    """Choose how a column is shown, by its type and its name."""
    if values.dtype.kind == "M":
        return format_date
    if values.dtype.kind not in "iuf":
        return str
    if name in _LABEL_COLUMNS or name.endswith(("_share", "_year")):
        return "{:g}".format
    is_chance = name.startswith("p_")
    are_whole = (values.dropna() % 1 == 0).all()
    if (are_whole and not is_chance) or "ess" in name.split("_"):
        return "{:,.0f}".format
    if is_share or is_chance or {"rhat", "psrf"} & set(name.casefold().split("_")):
        return "{:.3f}".format
    if name.startswith(_TWO_DECIMALS):
        return "{:.2f}".format
    return partial(format_number, digits=5 if name in _COMPARED else 3)


def text_table(frame: pd.DataFrame) -> str:
    """Return a `frame` as text in aligned columns, with words to the left and numbers to the right."""
    columns = []
    for name, cells in format_frame(frame).items():
        texts = [str(name), *cells]
        width = max(map(len, texts))
        if frame[name].dtype.kind in "Miuf":
            columns.append([text.rjust(width) for text in texts])
        else:
            columns.append([text.ljust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
