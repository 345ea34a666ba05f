"""A known table, laid out and spelt as people do, is read back as itself."""

import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

from marmam.core import CATCH, YEAR, InputTable, Settings, Source, estimate_columns
from marmam.core._inputs import read_table

SURVEYS = InputTable("surveys", "", [YEAR, *estimate_columns()])
CATCHES = InputTable("catches", "", [YEAR, CATCH], unique=["year"])
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
ROWS = st.lists(
    st.tuples(st.integers(1990, 2025), st.integers(1000, 4000).map(lambda n: 100 * n), st.integers(3, 60)),
    min_size=3,
    max_size=6,
    unique_by=lambda row: row[0],
).map(sorted)
SIZES = {"estimate": 1, "N": 1, "Total": 1, "Abondance (milliers)": 1e3, "N (x1000)": 1e3, "Abundance ('000s)": 1e3}
ERRORS = {
    ("cv",): lambda n, cv: [cv],
    ("CV (%)",): lambda n, cv: [100 * cv],
    ("C.V.",): lambda n, cv: [f"{100 * cv:.0f} %"],
    ("CV en pourcentage",): lambda n, cv: [100 * cv],
    ("Std. Error",): lambda n, cv: [n * cv],
    ("Lower 95%", "Upper 95%"): lambda n, cv: [n * np.exp(z * np.sqrt(np.log1p(cv**2))) for z in (-1.96, 1.96)],
}
SPELLINGS = [str, str.upper, str.lower, lambda text: f" {text} ", lambda text: text.replace(" ", "\xa0")]


def saved(lines, form):
    if form == "xlsx":
        book, content = openpyxl.Workbook(), io.BytesIO()
        for line in lines:
            book.active.append(line)
        book.save(content)
        return Source("t.xlsx", content.getvalue(), ".xlsx")
    cells = [
        [f"{c:.4f}".replace(".", ".,"[form == ";"]) if isinstance(c, float) else c for c in line] for line in lines
    ]
    csv.writer(text := io.StringIO(), delimiter=form).writerows(cells)
    return Source("t.csv", text.getvalue().encode("utf-8-sig"))


@SEEDED
@given(
    ROWS,
    st.sampled_from(list(SIZES)),
    st.sampled_from(list(ERRORS)),
    st.sampled_from(SPELLINGS),
    st.sampled_from([",", ";", "\t", "xlsx"]),
    st.sampled_from(["plain", "across", "gap", "code", "seasons", "footnote"]),
)
def test_surveys_read_back(rows, size, error, spell, form, layout):
    lines = [[year, n / SIZES[size], *ERRORS[error](n / SIZES[size], cv / 100)] for year, n, cv in rows]
    if layout == "seasons":
        lines = [[f"{year}/{(year + 1) % 100:02}", *rest] for year, *rest in lines]
    if layout in ("gap", "code"):
        lines.insert(1, [1989, *[{"gap": "NA", "code": -999}[layout]] * (1 + len(error))])
    lines = [[spell(text) for text in ("Year", size, *error)], *lines]
    lines = list(map(list, zip(*lines, strict=True))) if layout == "across" else lines
    lines += [["* Counted from the air, in March."]] * (layout == "footnote")
    frame = read_table(SURVEYS, saved(lines, form), Settings()).frame
    expected = [(year, n, cv / 100) for year, n, cv in rows]
    assert frame[["year", "estimate", "cv"]].to_numpy() == pytest.approx(np.array(expected), rel=1e-3)


@SEEDED
@given(
    st.lists(st.lists(st.integers(1, 900), min_size=3, max_size=3), min_size=2, max_size=4),
    st.sampled_from(["Country", "area", "Sexe", "GEAR"]),
    st.sampled_from(["", "Total", "TOTAL", "All"]),
    st.sampled_from([",", ";", "xlsx"]),
)
def test_parts_of_a_catch_add_up_and_a_total_is_not_counted_twice(catches, part, total, form):
    lines = [["Year", part, "Catch"]]
    for year, parts in enumerate(catches, 2000):
        lines += [[year, name, n] for name, n in zip(["A", "B", "C"], parts, strict=True)]
        lines += [[year, total, sum(parts)]] * bool(total)
    assert list(read_table(CATCHES, saved(lines, form), Settings()).frame.catch) == list(map(sum, catches))
