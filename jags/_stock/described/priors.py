"""The rows of the table `priors`, read from a JAGS file."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from marmam.core import Array, Parameter
from marmam.jags._language import Definition, Element, Relation, Values, Variable, no_noise, work_out
from marmam.jags._stock.described.altered_priors import reshaped_by
from marmam.jags._stock.described.fitted_file import CANNOT_READ, FittedFile
from marmam.jags._stock.described.notation import Argument, notation, written_inputs
from marmam.jags._stock.described.prior_draws import ExactPrior, PriorDraws, exact_prior
from marmam.jags._stock.described.statements import Statement, evenly_spaced
from marmam.jags._stock.described.tricks import tricks_in

# The most rows of one prior. More elements than that share a row.
_MOST_ALIKE = 12
_MOST_UNLIKE = 24
_MOST_RANDOM_EFFECTS = 8
_TURNS_COMPARED = 500
_MOST_NAMES = 10
_FEW_DRAWS = 0.001
_NAME = re.compile(r"(?<![\w.])[A-Za-z][\w.]*")


class _Note(Enum):
    """A sentence of the caption, about the variables that fill its slot."""

    PRECISION = "A precision is the inverse of a variance."
    SHARED = "A row for many elements has no posterior, since each element has its own."
    DRAWN = "The prior's numbers come from random draws for {}."
    VAGUE = "The priors behind {} are too vague to give numbers."
    UNREAD = "The prior could not be worked out for {}, and is shown as the file has it."
    ALTERED = "A trick or a constraint also bears on {}, and the priors marked * leave it out."
    RESHAPED = "A trick or a constraint changes the prior of {}, so the distribution marked * is given no numbers."
    UNINFORMED = "No data bear on {}, so the prior is also the posterior."
    NOT_KEPT = "The run has no draws of {}, which must be monitored to have a posterior."
    NOT_JUDGED = "Convergence was judged only for the monitored nodes, and so not for {}."
    STATES = "Latent states are left out, since they follow from the model's equations: {}."


@dataclass
class _Row:
    """A parameter, with the variable that it is of and what must be said of it."""

    variable: str
    parameter: Parameter
    notes: list[_Note] = field(default_factory=list)


def parameters_in(file: FittedFile, yearly: Collection[str], rng: np.random.Generator) -> list[Parameter]:
    """Return a file's parameters, in its own order. `yearly` are the variables that are known to go by year."""
    reader = _Reader(file, yearly, rng)
    rows = [row for statements in reader.groups() for row in reader.rows(statements)]
    for name in file.unread:
        if name not in file.graph.data:
            rows += [_row_as_written(one) for one in file.program.definitions[name] if one.is_stochastic]
    sentences = {note: _sentence(note, [row.variable for row in rows if note in row.notes]) for note in _Note}
    states = [one.name for one in file.random if one in file.states and one.unobserved.size]
    latent = [name for name in states if name in reader.informed]
    sentences[_Note.STATES] = _sentence(_Note.STATES, latent)
    if rows and latent:
        rows[-1].notes.append(_Note.STATES)
    return _with_each_sentence_once(rows, sentences)


def _sentence(note: _Note, names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_NAMES:
        distinct = [*distinct[:_MOST_NAMES], "…"]
    return note.value.format(", ".join(distinct))


def _with_each_sentence_once(rows: Sequence[_Row], sentences: dict[_Note, str]) -> list[Parameter]:
    """Give each sentence to one row that it is about. One with a panel comes first, so that the figure has it too."""
    said: dict[int, list[str]] = {}
    for note, sentence in sentences.items():
        numbers = [number for number, row in enumerate(rows) if note in row.notes]
        if numbers:
            first = next((number for number in numbers if _has_a_panel(rows[number].parameter)), numbers[0])
            said.setdefault(first, []).append(sentence)
    return [replace(row.parameter, note=" ".join(said.get(number, ()))) for number, row in enumerate(rows)]


def _has_a_panel(parameter: Parameter) -> bool:
    has_numbers = parameter.prior_draws is not None or not isinstance(parameter.prior, str)
    return has_numbers and parameter.posterior is not None


def _plain_row(relation: Relation, name: str, inputs: Sequence[Argument]) -> _Row:
    """Return a row that has no numbers yet."""
    text = notation(relation, inputs)
    notes = [_Note.PRECISION] if "precision = " in text else []
    return _Row(relation.target.name, Parameter(name, text, source=f"line {relation.line}"), notes)


def _row_as_written(relation: Relation) -> _Row:
    row = _plain_row(relation, "".join(relation.written_target.split()), written_inputs(relation))
    row.notes.append(_Note.UNREAD)
    return row


class _Reader:
    def __init__(self, file: FittedFile, yearly: Collection[str], rng: np.random.Generator) -> None:
        self._file = file
        self._graph = file.graph
        self._yearly = yearly
        self._draws = PriorDraws(file.graph, rng)
        tricks = tricks_in(file)
        self._altered = file.behind(one for own in tricks.values() for one in own)
        self._reshaped = reshaped_by(tricks, file, self._draws)
        self.informed = file.behind(one for own in file.observed.values() for one in own)

    def groups(self) -> list[list[Statement]]:
        """Return the statements of priors. Those that say the same of one variable, in loops split by hand, are one."""
        groups: dict[object, list[Statement]] = {}
        for statement in filter(self._has_priors, self._file.random):
            relation = statement.relation
            groups.setdefault((statement.name, relation.value, relation.bounds), []).append(statement)
        return list(groups.values())

    def _has_priors(self, statement: Statement) -> bool:
        """Say whether a statement is of parameters, and not of data, missing data, states or predictions."""
        if not statement.unobserved.size or statement in self._file.states:
            return False
        if self._file.is_fixed(statement):
            return True
        is_informed = statement.name in self.informed and statement.name not in self._file.observed
        return is_informed or not self._file.observed

    def rows(self, statements: Sequence[Statement]) -> list[_Row]:
        try:
            rows = self._worked_out(statements)
        except CANNOT_READ:
            rows = [_row_as_written(one.relation) for one in statements]
        if not self._reshaped.isdisjoint(statements):
            return [_marked(row, _Note.RESHAPED) for row in rows]
        if statements[0].name in self._altered:
            return [_marked(row, _Note.ALTERED) for row in rows]
        return rows

    def _worked_out(self, statements: Sequence[Statement]) -> list[_Row]:
        definitions = [
            one.definition(turn) for one in statements for turn in evenly_spaced(one.unobserved, _TURNS_COMPARED)
        ]
        inputs = [self._inputs(definition) for definition in definitions]
        is_alike = all(_is_same(one, other) for own in inputs for one, other in zip(own, inputs[0], strict=True))
        count = sum(one.sizes[one.unobserved].sum() for one in statements)
        if count > self._most_rows(statements[0], is_alike=is_alike):
            shared = _in_common(inputs, written_inputs(statements[0].relation))
            return [self._shared_row(statements, shared, definitions[0] if is_alike else None)]
        rows = []
        for definition, own in zip(definitions, inputs, strict=True):
            # Elements that have one prior share its draws, or chance would make their numbers differ.
            twins = definitions[0].elements if is_alike else definition.elements
            for element, twin in zip(definition.elements, twins, strict=True):
                rows.append(self._own_row(definition, own, element, twin))
        return rows

    def _most_rows(self, statement: Statement, *, is_alike: bool) -> int:
        if self._file.is_fixed(statement):
            return _MOST_ALIKE if is_alike else _MOST_UNLIKE
        return 1 if statement.name in self._yearly else _MOST_RANDOM_EFFECTS

    def _inputs(self, definition: Definition) -> list[Argument]:
        """Return the value of each parameter and bound. One that is random has its name, or else its formula."""
        relation = definition.relation
        inputs: list[Argument] = []
        for expression, written in zip(relation.inputs, written_inputs(relation), strict=True):
            term = self._graph.term(expression, definition.counters, relation.line)
            formulas = self._graph.in_order(term.parents, relation.line, self._graph.is_drawn)
            behind = [*term.parents, *(parent for node in formulas for parent in node.parents)]
            if not any(map(self._graph.is_drawn, behind)):
                values: Values = {}
                work_out(formulas, values, no_noise)
                with np.errstate(all="ignore"):
                    inputs.append(term.work(values)[..., 0])
            elif isinstance(expression, Variable) and len(term.parents) == 1:
                inputs.append(self._file.name_of(term.parents[0]))
            else:
                inputs.append(_with_counters(written, definition))
        return inputs

    def _make_exact(self, row: _Row, definition: Definition, inputs: Sequence[Argument], place: int | None) -> None:
        """Give a row the numbers of its prior, if its inputs are known and it has a closed form."""
        if any(isinstance(one, str) for one in inputs):
            return
        parameters = self._graph.parameters(definition)
        with np.errstate(all="ignore"):
            arguments, bounds = parameters.values(self._draws.of(parameters.parents))
            prior = exact_prior(str(row.parameter.prior), definition.relation.distribution, arguments, bounds, place)
        if prior is None:
            return
        if np.isnan(prior.quantile(np.array([0.025, 0.5, 0.975]))).any():
            row.notes.append(_Note.UNREAD)
        else:
            row.parameter = replace(row.parameter, prior=prior)

    def _shared_row(
        self, statements: Sequence[Statement], inputs: Sequence[Argument], typical: Definition | None
    ) -> _Row:
        first = np.concatenate([one.first[one.unobserved] for one in statements]).min(axis=0)
        last = np.concatenate([one.last[one.unobserved] for one in statements]).max(axis=0)
        spans = [str(start) if start == end else f"{start}:{end}" for start, end in zip(first, last, strict=True)]
        row = _plain_row(statements[0].relation, f"{statements[0].name}[{','.join(spans)}]", inputs)
        if typical is not None:
            self._make_exact(row, typical, inputs, None)
        row.notes.append(_Note.SHARED)
        return row

    def _own_row(self, definition: Definition, inputs: Sequence[Argument], element: Element, twin: Element) -> _Row:
        """Return an element's row. Its `twin` has the same prior, and may be the element itself."""
        row = _plain_row(definition.relation, self._file.name_of(element), inputs)
        self._make_exact(row, definition, inputs, definition.elements.index(element))
        if isinstance(row.parameter.prior, str) and _Note.UNREAD not in row.notes:
            self._add_prior_draws(row, twin)
        posterior = self._file.draws.of(element)
        row.parameter = replace(row.parameter, posterior=posterior)
        if element.name not in self.informed:
            row.notes.append(_Note.UNINFORMED)
        elif posterior is None:
            row.notes.append(_Note.NOT_KEPT)
        elif element.name not in self._file.monitored:
            row.notes.append(_Note.NOT_JUDGED)
        return row

    def _add_prior_draws(self, row: _Row, element: Element) -> None:
        try:
            draws: Array = self._draws.of([element])[element]
        except CANNOT_READ:
            row.notes.append(_Note.UNREAD)
            return
        is_a_number = np.isfinite(draws)
        if is_a_number.mean() < 1 - _FEW_DRAWS:
            row.notes.append(_Note.VAGUE)
            return
        row.parameter = replace(row.parameter, prior_draws=draws[is_a_number])
        row.notes.append(_Note.DRAWN)


def _marked(row: _Row, note: _Note) -> _Row:
    """Return a row whose prior is marked as not the whole of it. One that is reshaped loses its numbers too."""
    prior = row.parameter.prior
    text = f"{prior if isinstance(prior, str) else prior.notation} *"
    if note is _Note.RESHAPED:
        notes = [one for one in row.notes if one not in (_Note.DRAWN, _Note.VAGUE)]
        return _Row(row.variable, replace(row.parameter, prior=text, prior_draws=None), [*notes, note])
    marked = replace(prior, notation=text) if isinstance(prior, ExactPrior) else text
    return _Row(row.variable, replace(row.parameter, prior=marked), [*row.notes, note])


def _with_counters(formula: str, definition: Definition) -> str:
    """Return a formula with each loop's counter replaced by its value."""
    values = {name: f"{value.item():.0f}" for name, value in definition.counters.items()}
    return _NAME.sub(lambda name: values.get(name[0], name[0]), formula)


def _is_same(one: Argument, other: Argument) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return isinstance(one, str) and isinstance(other, str) and one == other
    return np.array_equal(one, other)


def _in_common(inputs: Sequence[Sequence[Argument]], written: Sequence[str]) -> list[Argument]:
    """Return each input that is the same in every turn. Any other is left as the file has it."""
    common = []
    for by_turn, text in zip(zip(*inputs, strict=True), written, strict=True):
        common.append(by_turn[0] if all(_is_same(one, by_turn[0]) for one in by_turn) else text)
    return common
