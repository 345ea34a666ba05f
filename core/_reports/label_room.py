"""Room for the labels of a figure that was laid out for English, which is shorter than most languages."""

import itertools
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from marmam.core._contract import Axes, Canvas

if TYPE_CHECKING:
    from matplotlib.legend import Legend
    from matplotlib.text import Text

_NARROWEST = 12  # characters on a line
_NARROWER = 0.9
_HEIGHT_UNDER_A_TITLE = 0.92  # the figure's title is added later, and leaves a panel about this share of its height
_FEWEST_TICKS = 2
_GAP_BETWEEN_TICKS = 4  # pixels


def make_room_for_labels(canvas: Canvas) -> None:
    """Break the titles, labels and legends that are too long over more lines, and thin out ticks that collide."""
    engine = canvas.get_layout_engine()
    if engine is None:
        return
    for legend in canvas.legends:
        _wrap_legend(legend, 0.98 * canvas.bbox.width)
    engine.execute(canvas)
    for axes in canvas.axes:
        _wrap_labels(axes)
        if legend_of_axes := axes.get_legend():
            _wrap_legend(legend_of_axes, axes.bbox.width)
        _part_the_ticks(axes)


def _wrap_legend(legend: "Legend", room: float) -> None:
    _wrap(legend.get_texts(), lambda: legend.get_window_extent().width <= room)


def _wrap_labels(axes: Axes) -> None:
    from matplotlib.text import Text

    titles = [one for one in axes.get_children() if isinstance(one, Text) and one not in axes.texts]
    for text in (*titles, axes.xaxis.label):
        _wrap_to_width(text, axes.bbox.width)
    upright = axes.yaxis.label
    _wrap([upright], lambda: upright.get_window_extent().height <= _HEIGHT_UNDER_A_TITLE * axes.bbox.height)


def _wrap_to_width(text: "Text", room: float) -> None:
    _wrap([text], lambda: text.get_window_extent().width <= room)


def _wrap(texts: Sequence["Text"], fits: Callable[[], bool]) -> None:
    """Break some texts into shorter and shorter lines, until they fit."""
    originals = [text.get_text() for text in texts]
    width = max(map(len, originals), default=0)
    while width > _NARROWEST and not fits():
        width = int(_NARROWER * width)
        for text, original in zip(texts, originals, strict=True):
            lines = [textwrap.fill(line, width, break_long_words=False) for line in original.split("\n")]
            text.set_text("\n".join(lines))


def _part_the_ticks(axes: Axes) -> None:
    """Keep fewer of the x axis' ticks if they collide. Those that were placed one by one are slanted instead."""
    from matplotlib.category import StrCategoryLocator
    from matplotlib.ticker import FixedLocator

    if not _ticks_collide(axes):
        return
    if isinstance(axes.xaxis.get_major_locator(), FixedLocator | StrCategoryLocator):
        for label in axes.get_xticklabels():
            label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
        return
    places = [label.get_position()[0] for label in _shown_ticks(axes)]
    if len(places) > _FEWEST_TICKS:
        axes.xaxis.set_major_locator(FixedLocator(places[::2]))


def _shown_ticks(axes: Axes) -> list["Text"]:
    low, high = sorted(axes.get_xlim())
    return [label for label in axes.get_xticklabels() if label.get_text() and low <= label.get_position()[0] <= high]


def _ticks_collide(axes: Axes) -> bool:
    boxes = [label.get_window_extent() for label in _shown_ticks(axes) if not label.get_rotation()]
    in_order = sorted(boxes, key=lambda box: box.x0)
    return any(left.x1 + _GAP_BETWEEN_TICKS > right.x0 for left, right in itertools.pairwise(in_order))
