"""The priors, the data and the figures of the fit, for any JAGS file."""

from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path

from marmam.core import Context, DataTree, Figure, Parameter, Results
from marmam.jags._language import read_program
from marmam.jags._stock.described.data_table import data_table
from marmam.jags._stock.described.fit_figure import figure_name, fit_figure
from marmam.jags._stock.described.fitted_file import CANNOT_READ, FittedFile
from marmam.jags._stock.described.observation_years import years_of
from marmam.jags._stock.described.panels import Years, layout_of
from marmam.jags._stock.described.predictions import Predictions, can_be_predicted, predictions_of
from marmam.jags._stock.described.priors import parameters_in
from marmam.jags._stock.described.sample import NotKeptError
from marmam.jags._stock.described.statements import Statement
from marmam.jags._stock.described.tricks import is_censoring, tricks_in
from marmam.jags._stock.preparing import Prepared
from marmam.jags._stock.settings import StockSettings
from marmam.jags._values import as_arrays


class Description:
    """What can be said of a fitted file. Whatever marmam cannot read is left out, with a warning."""

    def __init__(self, context: Context[StockSettings], prepared: Prepared, fitted: DataTree) -> None:
        self._context = context
        self._prepared = prepared
        self._fitted = fitted
        self._given = as_arrays(prepared.data)

    @cached_property
    def _file(self) -> FittedFile | None:
        source = self._prepared.source
        try:
            return FittedFile(read_program(source.text(), Path(source.name).name), self._given, self._fitted)
        except CANNOT_READ as error:
            self._context.warn(
                f"There is no table of priors, and no figure of the fit to the data, since marmam cannot read the "
                f"model. {error}"
            )
            return None

    def parameters(self) -> list[Parameter]:
        if self._file is None:
            return []
        outline = self._prepared.outline
        yearly = () if outline is None else outline.axes.of_variable
        try:
            return parameters_in(self._file, yearly, self._context.rng("priors of the file"))
        except CANNOT_READ as error:
            self._context.warn(f"There is no table of priors, since marmam cannot read the model. {error}")
            return []

    def data_and_fit(self, own_figures: Collection[str], surveys_shown: Collection[str]) -> Results:
        """Return the table of the data, and a figure for each fitted node.

        A node is spared if a plugin's `own_figures` have that name, or if the figure of the surveys shows all of it.
        """
        file = self._file
        if file is None:
            return Results(tables=[data_table(self._given, {}, None, [])] if self._given else [])
        tricks = tricks_in(file)
        uses = dict.fromkeys([name for name in file.unread if name in file.graph.data], "fitted data")
        notes = [_not_worked_out(name) for name in uses]
        if tricks:
            notes.append("An observed node that has one value throughout may be taken for a trick or a constraint.")
        figures = []
        for name, statements in file.observed.items():
            estimated = [one for one in statements if not file.is_fixed(one)]
            if name in tricks:
                uses[name] = "trick or constraint"
            elif name in file.known_states:
                uses[name] = "known states"
            elif estimated:
                uses[name] = "fitted data"
                if figure_name(name) not in own_figures and name not in surveys_shown:
                    figures += self._figures(file, estimated, notes)
        data = {**self._given, **{name: file.graph.data[name] for name in uses}}
        tables = [data_table(data, uses, file.program.variables, notes)] if data else []
        return Results(tables=tables, figures=figures)

    def _figures(self, file: FittedFile, statements: Sequence[Statement], notes: list[str]) -> list[Figure]:
        """Return a node's figure, or else add to the `notes` why it has none."""
        name = statements[0].name
        if not all(map(can_be_predicted, statements)):
            notes.append(f"'{name}' has no figure, since its distribution gives no predictions to show.")
            return []
        try:
            found = predictions_of(file, statements, self._context.rng(f"fit to {name}"))
            if found is None:
                notes.append(f"'{name}' has no figure, since all its samples are empty.")
                return []
            layout = layout_of(name, found, self._years(name, found))
        except NotKeptError as error:
            notes.append(f"'{name}' has no figure, since the run has no draws of {error}.")
            self._context.warn(f"The fit to {name} is not plotted. Add {error} to the nodes to monitor, and fit again.")
            return []
        except CANNOT_READ as error:
            notes.append(_not_worked_out(name))
            self._context.warn(f"The fit to {name} is not plotted. {error}")
            return []
        return [fit_figure(name, layout, _cautions(file, name, found), is_a_sample=found.share_shown < 1)]

    def _years(self, name: str, found: Predictions) -> Years | None:
        outline = self._prepared.outline
        if outline is None:
            return None
        try:
            return years_of(outline, self._prepared.first_year, name, found.places)
        except CANNOT_READ:
            return None


def _not_worked_out(name: str) -> str:
    return f"'{name}' has no figure, since its predictions could not be worked out."


def _cautions(file: FittedFile, name: str, found: Predictions) -> list[str]:
    sentences = []
    if found.is_median:
        sentences.append("The expected value here is the median of an observation's distribution, and not its mean.")
    if found.share_shown < 1:
        sentences.append(f"The data are large, so a random {found.share_shown:.1%} of them is shown.")
    for latent in found.drawn_afresh:
        sentences.append(f"'{latent}' was too large to keep, so it is drawn afresh from the fitted parameters.")
    censors = [one for own in file.observed.values() for one in own if is_censoring(file, one)]
    if any(name == used.name for one in censors for used in one.relation.references):
        sentences.append("The censored values are not shown, and the intervals take no account of the censoring.")
    return sentences
