"""The house style for figures, and the few drawing helpers that every stock needs."""

import io
import itertools
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from marmam.core._basics import xml_safe
from marmam.core._contract import Array, Axes, Canvas, Figure

if TYPE_CHECKING:
    from matplotlib.artist import Artist

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")

REPORT_DPI = 130
UNDER_A_SMALL_PANEL = "_under a small panel"  # marks an x label that may have to be broken into lines
_LONGEST_LINE = 27  # of such a label, in characters
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 10,
    "grid.color": "#e8e8e8",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # these two keep text as text
    "svg.fonttype": "none",
    "svg.hashsalt": "marmam",
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this, without touching pyplot or the caller's own style."""
    import matplotlib.rcsetup
    import matplotlib.style

    style = _STYLE | {"axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS)}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def drawn(figure: Figure, stamp: str) -> Canvas:
    """Draw a figure under its title, and the `stamp` that keeps it honest once it is pasted elsewhere."""
    from marmam.core._drawing.canvas import NotebookCanvas

    with house_style():
        canvas = NotebookCanvas(figsize=figure.size, layout="constrained")
        figure.draw(canvas)
        _break_long_labels(canvas)
        title = f"{figure.title}: {figure.group}" if figure.group else figure.title
        if stamp:
            title = f"{title} ({stamp})" if title else stamp
        if title:
            title = textwrap.fill(re.sub(r"[\x00-\x1f]", " ", title), int(10.5 * figure.size[0]))
            canvas.suptitle(title, x=0.01, ha="left", weight="bold", size=11)
    return canvas


def _break_long_labels(canvas: Canvas) -> None:
    """Break the labels of small panels into lines. This comes last, since only a whole label can be translated."""
    for axes in canvas.axes:
        label = axes.xaxis.label
        text = label.get_text()
        if label.get_label() != UNDER_A_SMALL_PANEL or "\n" in text:
            continue
        words, bracket, symbol = text.rpartition(" (")
        if bracket and len(words) <= _LONGEST_LINE < len(text):
            label.set_text(f"{words}\n({symbol}")
        else:
            label.set_text(textwrap.fill(text, _LONGEST_LINE))


def saved(canvas: Canvas, form: str = "png", dpi: int = REPORT_DPI) -> bytes:
    """Return a figure's file, which has no date in it, so that the same figure gives the same bytes."""
    undated: dict[str, dict[str, None]] = {
        "png": {"Software": None},
        "svg": {"Date": None},
        "pdf": {"CreationDate": None},
    }
    buffer = io.BytesIO()
    with house_style():
        canvas.savefig(buffer, format=form, dpi=dpi, metadata=undated[form])
    if form == "svg":
        return xml_safe(buffer.getvalue().decode()).encode()
    return buffer.getvalue()


def render(figure: Figure, stamp: str) -> bytes:
    """Return the report's picture. Laying it out first saves the trial drawing that matplotlib would make."""
    canvas = drawn(figure, stamp)
    if engine := canvas.get_layout_engine():
        with house_style():
            canvas.set_dpi(REPORT_DPI)
            engine.execute(canvas)
            canvas.set_layout_engine(None)
    return saved(canvas)


def plot_band(
    axes: Axes, x: ArrayLike, draws: Array, *, colour: str = COLOURS[0], label: str = "", **line: Any
) -> None:
    """Draw the median and the 95% interval of a quantity.

    Args:
        axes: Where to draw.
        x: The positions along the x axis, such as years.
        draws: An array with a row for each draw, and a column for each of `x`.
        colour: The colour of the line and the band.
        label: Its entry in the legend.
        line: Any further arguments for matplotlib's `plot`.
    """
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    axes.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, median, color=colour, label=label, **line)


def plot_surveys(axes: Axes, x: ArrayLike, estimate: Array, cv: Array, label: str, series: int = 0) -> None:
    """Draw survey estimates with their lognormal 95% intervals.

    Args:
        axes: Where to draw.
        x: The surveys' years.
        estimate: Their estimates.
        cv: Their CVs.
        label: Their entry in the legend.
        series: The number of the series, from 0. Each gets its own colour and marker.
    """
    factor = np.exp(1.96 * np.sqrt(np.log1p(cv**2)))
    colour = ("black", *COLOURS[1:6])[series % 6]
    bars = [estimate * (1 - 1 / factor), estimate * (factor - 1)]
    marker = "os^Dv"[series % 5]
    axes.errorbar(x, estimate, bars, fmt=marker, color=colour, markersize=4, linewidth=0.8, label=label)


def label_counts(axes: Axes, label: str) -> None:
    """Give the y axis of some `axes` its `label`, start it at zero, and write its numbers in full."""
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")


def plot_levels(axes: Axes, levels: Mapping[str, float]) -> None:
    """Draw reference `levels` on some `axes` as horizontal lines, each under its name in the legend."""
    for (name, level), style in zip(levels.items(), itertools.cycle(["--", ":", "-."])):
        axes.axhline(level, color="black", linestyle=style, linewidth=1, label=name)


def panels(canvas: Canvas, count: int, columns: int = 3, **shared: Any) -> list[Axes]:
    """Return `count` axes on a `canvas`, in rows of `columns`. `shared` may hold matplotlib's `sharex` and `sharey`."""
    columns = min(columns, count)
    grid = canvas.subplots(math.ceil(count / columns), columns, squeeze=False, **shared).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def shared_legend(canvas: Canvas) -> None:
    """Put one legend at the foot of a `canvas`, for the labels of all its axes."""
    entries: dict[str, Artist] = {}
    for axes in canvas.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    widths = [len(label) + 8 for label in entries]  # in characters, with each one's marker and gap
    columns = len(entries)
    if sum(widths) >= 120:
        columns = min(4, max(1, 130 // max(widths)))
    canvas.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def trace_figure(traces: Sequence[tuple[str, Array]]) -> Figure:
    """Return trace plots of quantities, each with its name."""

    def draw(canvas: Canvas) -> None:
        for axes, (name, chains) in zip(panels(canvas, len(traces), 2), traces, strict=True):
            for number, chain in enumerate(chains, start=1):
                label = f"Chain {number}" if number <= len(COLOURS) else ""
                axes.plot(np.arange(1, chain.size + 1), chain, linewidth=0.5, alpha=0.75, label=label)
            axes.set(xlabel="Draw", ylabel="Value")
            axes.set_title(name, y=1)  # at a fixed height, which is quicker to lay out
            axes.ticklabel_format(axis="y", scilimits=(-6, 10))  # or a power of ten is written over the title
            axes.locator_params(nbins=4)
        shared_legend(canvas)

    return Figure(
        "traces",
        "Chains of the quantities that mixed least well",
        draw,
        "Chains that agree overlap in one even band, with no drift.",
        "diagnostics",
        size=(9.0, 0.8 + 1.9 * math.ceil(len(traces) / 2)),
    )
