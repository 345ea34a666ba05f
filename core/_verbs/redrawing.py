"""A finished run's figures, drawn again so that they can be changed or saved at any size."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from marmam.core._advice import marks
from marmam.core._basics import InputError, MarmamError, suggest, to_csv
from marmam.core._contract import Canvas, Figure, Results
from marmam.core._drawing import REPORT_DPI, drawn
from marmam.core._reports import by_stem, figures_of_comparison, stamp
from marmam.core._runs import DIAGNOSTICS, PartName, StoredRun, table_entry
from marmam.core._verbs.batch_figures import figures_of_batch
from marmam.core._verbs.fit_results import results_of
from marmam.core._verbs.futures import evaluation_of, projection_of
from marmam.core._verbs.old_runs import reopen
from marmam.core._verbs.reopening import Reopened

_OF_ABUNDANCE = ("mean", "sd", "lower", "median", "upper")


class Redrawn(NamedTuple):
    """One of a run's figures, under its file's `name`, with the `stamp` that keeps it honest.

    If the `figure` cannot be drawn again it is None, and there is only the stored picture in `file`.
    """

    name: str
    figure: Figure | None
    stamp: str = ""
    file: str = ""


def figures_of(run: StoredRun, only: str | None = None) -> Iterator[Redrawn]:
    """Yield a run's figures. Given the name of `only` one, leave out the parts of the run that do not hold it.

    A part is worked out again from the run's inputs and draws. If that does not give the tables that the run holds,
    as when its plugin has changed or is absent, its figures cannot be drawn again.
    """
    parts = run.manifest.parts
    stored = {key: {Path(one.file).stem: one for one in part.figures} for key, part in parts.items()}
    holding_it = [key for key in parts if only in stored[key]]
    for key in holding_it or parts:
        results = recomputed_results(run, key)
        figures = by_stem(results.figures) if results else {}
        caveats = run.caveats if key == "fit" else [*run.caveats, *parts[key].warnings]
        for name, figure in figures.items():
            yield Redrawn(name, figure, stamp(caveats, marks(run.checks, figure.rests_on, figure.group)))
        for name, entry in stored[key].items():
            if name not in figures:
                yield Redrawn(name, None, file=entry.file)


def redrawn(run: StoredRun, only: str | None = None) -> Iterator[tuple[str, Callable[[], Canvas]]]:
    """Yield each figure's name, and a function that draws it. Its stored picture stands in where it must."""
    for one in figures_of(run, only):
        if one.figure is None:
            yield one.name, partial(_picture, run, one.file)
        else:
            yield one.name, partial(drawn, one.figure, one.stamp)


def figure_named(run: StoredRun, name: str) -> Canvas:
    figures = dict(redrawn(run, name))
    grouped = [stem for stem in figures if stem.startswith(f"{name}-")]
    if name not in figures and len(grouped) != 1:
        raise InputError(f"{run.path} has no figure named '{name}'. {suggest(name, grouped or figures)}")
    return figures[name if name in figures else grouped[0]]()


def recomputed_results(run: StoredRun, key: PartName) -> Results | None:
    """Return a part's results as today's code makes them, or nothing if those are not the ones that it holds."""
    if run.manifest.batch is not None:
        return Results(figures=figures_of_batch(run))
    if run.manifest.compared is not None:
        return Results(figures=figures_of_comparison(run))
    with suppress(MarmamError):
        opened = reopen(run, writing=False)
        compared = [one.name for one in run.manifest.parts[key].tables if not one.gathered]
        if key == "fit":
            results = _repeat_fit(opened)
        elif key == "advice":
            results = opened.advice(opened.review(), Results()).results
            compared = [name for name in compared if name.endswith("standing")]  # all that its figures rest on
        elif key in ("projection", "evaluation"):
            results = _repeat_future(opened, key)
        else:
            return None
        made = {table.name: table.frame for table in results.tables}
        if all(_same(run, name, made.get(name)) for name in compared):
            return results
    return None


def _repeat_fit(opened: Reopened) -> Results:
    run = opened.run
    diagnostics = run.diagnostics() if run.has(DIAGNOSTICS) else None
    settings = opened.stored_advice_settings()
    results, review = results_of(opened.model, opened.context, opened.fitted, diagnostics, settings)
    return results + Results(figures=opened.figures_stored_with_the_fit(review))


def _repeat_future(opened: Reopened, key: PartName) -> Results:
    request = opened.as_it_was_asked(key)
    if key == "evaluation":
        return evaluation_of(opened, request, {}).results
    context = opened.projection(request).open(cores=None, progress=False)
    results, _ = projection_of(opened, context, opened.review(), {})
    return results


def _same(run: StoredRun, name: str, frame: pd.DataFrame | None) -> bool:
    if frame is None:
        return False
    if to_csv(frame) == run.file(table_entry(run, name).file).read_bytes():
        return True
    if name == "priors":  # which has gained rows and columns since it was released, and holds no answer
        return True
    stored = run.table(name).select_dtypes("number")
    if name.endswith("stock_history"):  # whose removals once included those that are assumed or unknown
        stored = stored.drop(columns="removals", errors="ignore")
    if len(stored) != len(frame) or not set(stored) <= set(frame):
        return False
    return all(_same_numbers(str(column), stored[column], frame[column]) for column in stored)


def _same_numbers(column: str, stored: pd.Series, made: pd.Series) -> bool:
    old = stored.to_numpy(dtype=float, na_value=np.nan)
    new = pd.to_numeric(made, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if column in _OF_ABUNDANCE:  # a stock that has died out was once stored as a fraction of an animal
        old = np.where((new == 0) & (np.abs(old) < 0.5), 0, old)
    return bool(np.allclose(old, new, rtol=1e-3, equal_nan=True))


def _picture(run: StoredRun, file: str) -> Canvas:
    from matplotlib.image import imread

    warnings.warn(f"{file} cannot be drawn again, so its stored picture is used.", stacklevel=2)
    image = imread(io.BytesIO(run.file(file).read_bytes()))

    def draw(canvas: Canvas) -> None:
        canvas.set_layout_engine("none")
        axes = canvas.add_axes((0, 0, 1, 1))
        axes.imshow(image, interpolation="none")
        axes.set_axis_off()

    height, width = image.shape[:2]
    return drawn(Figure("", "", draw, size=(width / REPORT_DPI, height / REPORT_DPI)), "")
