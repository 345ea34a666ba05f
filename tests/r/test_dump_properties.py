"""The parser of R's dump format, on generated text."""

import contextlib

import numpy as np
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from marmam import r
from marmam.core import InputError, Source

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)
WORDS = [
    "x",
    "y",
    "<-",
    "=",
    "c(",
    "list(",
    "structure(",
    ")",
    ")",
    ",",
    "1",
    "2L",
    "-",
    "NA",
    "Inf",
    "1e999",
    ":",
    "\n",
]
WORDS += [
    ".Dim",
    "dim",
    "names",
    "class",
    "levels",
    '"data.frame"',
    '"a"',
    "NULL",
    "TRUE",
    "numeric(",
    "as.integer(",
    "0",
    "`",
]


def read(text):
    return r.read_data(Source("d.R", text.encode(), ".R"), lambda warning: None)


@SEEDED
@given(
    arrays(float, array_shapes(max_dims=3, max_side=4)),
    st.sampled_from([".Dim", "dim"]),
    st.sampled_from(["", " ", "\n  ", " # c(\n"]),
)
def test_an_array_reads_back_in_rs_column_order(array, dim, space):
    def show(value):
        return "NA" if np.isnan(value) else repr(value).replace("inf", "Inf")

    cells = f",{space}".join(show(array[index[::-1]].item()) for index in np.ndindex(array.shape[::-1]))
    sizes = ", ".join(f"{size}L" for size in array.shape)
    np.testing.assert_array_equal(
        read(f"`a.b` <-{space}structure(c({cells}),{space}{dim} = c({sizes}))")["a.b"], array, strict=True
    )


@SEEDED
@given(st.integers(-50, 50), st.integers(-50, 50))
def test_a_range_holds_both_its_ends(first, last):
    step = 1 if last >= first else -1
    assert read(f"x <- {first}:{last}")["x"].tolist() == list(range(first, last + step, step))


@settings(SEEDED, max_examples=1500)
@given(
    st.sampled_from(["", "x <- ", "x <- structure(c(1, 2), ", "list(x = "]),
    st.lists(st.sampled_from(WORDS), max_size=12),
)
def test_any_text_gives_numbers_or_an_input_error(start, words):
    with contextlib.suppress(InputError):
        assert all(value.dtype == float for value in read(start + " ".join(words)).values())
