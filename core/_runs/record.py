"""A run's `run.json`, as typed records. An older format is raised to these by `old_formats`, on the way in."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cache, cached_property
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, SkipValidation, TypeAdapter, ValidationError, model_validator

from marmam.core._basics import Caveat, InputError, MarmamError
from marmam.core._contract import Finding, Judgement, Verdict, as_text, each_at_its_worst
from marmam.core._runs.advice_record import AdviceRecord
from marmam.core._runs.comparison_record import ComparisonRecord

FORMAT_VERSION = 4  # of runs and of assessment files alike
MANIFEST = "run.json"
REPORT = "report.html"

type PartName = Literal["fit", "advice", "projection", "evaluation", "comparison", "checks"]
type ColumnKind = Literal["date", "integer", "number", "flag", "text"]
type Json = dict[str, Any]

# What a plugin or a user gave is kept as it was given. It is only ever shown, and must not stop a run from opening.
type Given[T] = Annotated[T, SkipValidation]
type Text = Annotated[str, PlainValidator(as_text)]


def _built[T](kind: type[T]) -> PlainValidator:
    """Return a reader of one of the classes that plugins fill in, which checks the names of its fields alone."""

    def build(stored: Json) -> T:
        try:
            return kind(**stored)
        except (TypeError, MarmamError) as error:
            raise ValueError(str(error)) from None

    return PlainValidator(build)


@dataclass(frozen=True, kw_only=True)
class _Stored:
    """An object of `run.json`. Any `unknown_keys`, such as a user's own note, are written back as they were found."""

    unknown_keys: Mapping[str, Any] = field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _set_unknown_keys_apart(cls, stored: object) -> object:
        if not isinstance(stored, dict):
            return stored
        names = {one.name for one in fields(cls)}
        return stored | {"unknown_keys": {key: value for key, value in stored.items() if key not in names}}


def _with_unknown_keys(items: Sequence[tuple[str, Any]]) -> Json:
    stored = dict(items)
    unknown: Json = stored.pop("unknown_keys", {})
    return stored | unknown


@dataclass(frozen=True, kw_only=True)
class TableEntry(_Stored):
    """A result table, whose rows are in its `file`. One that is `gathered` is made afresh from all the run's parts."""

    name: str
    title: Text
    caption: Text
    section: Text
    rests_on: Given[Sequence[str]] = ()
    file: str
    columns: Mapping[str, ColumnKind]
    gathered: bool = False


@dataclass(frozen=True, kw_only=True)
class FigureEntry(_Stored):
    """A figure, whose picture is in its `file`."""

    name: Text
    title: Text
    caption: Text
    section: Text
    group: Text
    file: str


@dataclass(frozen=True, kw_only=True)
class FitInput(_Stored):
    """An input of the fit: its `file` in the run, the name of the `source` that it was copied from, and its hash."""

    file: str
    source: str
    sha256: str


@dataclass(frozen=True, kw_only=True)
class PartInput(_Stored):
    """An input of a later command, such as a projection's own table."""

    file: str


@dataclass(frozen=True, kw_only=True)
class Part(_Stored):
    """What one command added to a run.

    Attributes:
        warnings: What it warned of.
        findings: Its headline answers, without the doubts that the run's checks cast on them.
        checks: Its rows of the table `checks`.
        tables: Its tables.
        figures: Its figures.
        readings: Its input tables, as they were read.
        facts: Plain values that it kept.
        inputs: Its own inputs. The fit's are the run's.
        settings: The settings that it used. The fit's are the run's.
        chosen: Which of those the user gave, or None if that was not recorded.
    """

    warnings: Given[Sequence[str]] = ()
    findings: Sequence[Annotated[Finding, _built(Finding)]] = ()
    checks: Sequence[Annotated[Judgement, _built(Judgement)]] = ()
    tables: Sequence[TableEntry] = ()
    figures: Sequence[FigureEntry] = ()
    readings: Sequence[TableEntry] = ()
    facts: Given[Mapping[str, Any]] = field(default_factory=dict)
    inputs: Sequence[PartInput] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    chosen: Sequence[str] | None = None

    @property
    def files(self) -> list[str]:
        """The files of the run that are its own."""
        entries: list[TableEntry | FigureEntry | PartInput] = [
            *self.tables,
            *self.figures,
            *self.readings,
            *self.inputs,
        ]
        return [entry.file for entry in entries]


type Parts = Mapping[PartName, Part]


@dataclass(frozen=True, kw_only=True)
class BatchCounts(_Stored):
    """How many `fits` a batch has, how many of them were `reused` from its last run, and how many `failed`."""

    fits: int
    reused: int
    failed: int


@dataclass(frozen=True, kw_only=True)
class Sampling(_Stored):
    """How a run's draws were made, apart from all that was worked out from them afterwards.

    Attributes:
        code: A hash of the plugin's files and of marmam's.
        other_model_files: The hash of each model file that is neither an input nor among those, by its path.
        given: A hash of what the sampler was given, from a model that says.
        settings_read: The settings that are declared only to shape advice, and that the fit read all the same.
        imported: Whether the draws are another program's own.
        files: The run's files that came with them, such as that program's record of them.
        convergence: The verdict on them.
        warnings: What the fit warned of.
        assumptions: Which of those warnings are of something assumed.
        caveats: The kind of each of its caveats, by its text.
        resolved: What it used for settings that the user left unset.
        details: What it noted.
        labels: The words that it gave for code names.
    """

    code: str = ""
    other_model_files: Mapping[str, str] = field(default_factory=dict)
    given: str = ""
    settings_read: Sequence[str] = ()
    imported: bool = False
    files: Sequence[str] = ()
    convergence: Annotated[Verdict, _built(Verdict)]
    warnings: Given[Sequence[str]] = ()
    assumptions: Given[Sequence[str]] = ()
    caveats: Mapping[str, str] = field(default_factory=dict)
    resolved: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    labels: Given[Mapping[str, str]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Reuse(_Stored):
    """What a run says of draws that it took from an earlier one.

    Attributes:
        changed: The settings that differ from that run's.
        sampled: When the run that first held the draws was fitted, in ISO form.
        versions: The versions of the software that fitted it.
    """

    changed: Sequence[str]
    sampled: str
    versions: Mapping[str, str]

    @property
    def sentence(self) -> str:
        day, _, _ = self.sampled.partition("T")
        return f"The draws were reused from the fit of {day}. Changed settings: {', '.join(self.changed)}."


@dataclass(frozen=True, kw_only=True)
class RunRecord(_Stored):
    """All that a run says of itself.

    Attributes:
        format: The format that it was fitted in, which decides the defaults that it keeps.
        model: The model, as `plugin:model`.
        title: The model's title, or a batch's.
        method: The model's paragraph on its method.
        citation: The source of that method.
        equations: The model's equations, for the report.
        labels: Words for the code names of its parameters and columns.
        statistic: The estimate that its findings give.
        chosen: The settings that are not at their defaults.
        example: The example that it was fitted to, if any.
        created: When it was fitted, in ISO form.
        seed: The random seed.
        settings: Every setting of the fit.
        inputs: Its inputs, by name.
        versions: The versions of the software, by name.
        batch: A batch's counts. A single fit has none.
        compared: The folders of a comparison's runs, as they were given. Any other run has none.
        resolved: The settings that the user left unset, and that the model worked out.
        project: The assessment's defaults for a projection.
        seconds: How long the fit took. Where its draws were reused, that is the fit which made them.
        sampling: How its draws were made. A run with none, or one that an earlier marmam stored, lacks this.
        reuse: Where its draws came from, if they were reused.
        convergence: The verdict.
        caveats: What a reader must know before any result.
        caveat_kinds: The kind of each caveat, by its text.
        intervals: What its intervals are called.
        details: What the model and its sampler noted.
        elements: The labels, such as years, of the elements of the posterior's vectors.
        parts: What each command added.
        files: The hash of each file that marmam wrote.
        edited: The files with no hash that were newer than the record when it was rewritten, if there were any.
        kept: The new names of the user's files that were in the way of marmam's.
        stale: The hash that each export had when the run's advice last changed.
    """

    format: int
    model: str
    title: Text
    method: Text = ""
    citation: Text = ""
    equations: Given[Sequence[str]] = ()
    labels: Given[Mapping[str, str]] = field(default_factory=dict)
    statistic: Text
    chosen: Sequence[str] = ()
    example: Text = ""
    created: str
    seed: int
    settings: Mapping[str, Any]
    inputs: Mapping[str, FitInput]
    versions: Mapping[str, str]
    batch: BatchCounts | None = None
    compared: Sequence[str] | None = None
    resolved: Sequence[str] = ()
    project: Mapping[str, Any] = field(default_factory=dict)
    seconds: float | None = None
    sampling: Sampling | None = None
    reuse: Reuse | None = None
    convergence: Annotated[Verdict, _built(Verdict)]
    caveats: Sequence[str]
    caveat_kinds: Mapping[str, str]
    intervals: Text
    details: Mapping[str, Any] = field(default_factory=dict)
    elements: Mapping[str, Sequence[str]] = field(default_factory=dict)
    parts: Mapping[Given[PartName], Part]
    files: Mapping[str, str] = field(default_factory=dict)
    edited: Sequence[str] | None = None
    kept: Sequence[str] = ()
    stale: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if "fit" not in self.parts:
            raise ValueError("it has no part 'fit'")

    @property
    def fit(self) -> Part:
        return self.parts["fit"]

    def part(self, name: PartName) -> Part:
        """Return the part of this `name`, or an empty one if the run has none."""
        return self.parts.get(name, Part())

    @property
    def tables(self) -> list[TableEntry]:
        return [table for part in self.parts.values() for table in part.tables]

    @property
    def figures(self) -> list[FigureEntry]:
        return [figure for part in self.parts.values() for figure in part.figures]

    @property
    def warnings(self) -> list[str]:
        """What any of its parts warned of, each once."""
        return list(dict.fromkeys(warning for part in self.parts.values() for warning in part.warnings))

    @property
    def checks(self) -> list[Judgement]:
        return checks_of(self.parts)

    @property
    def caveats_with_kinds(self) -> list[Caveat]:
        return [Caveat(text, self.caveat_kinds.get(text)) for text in self.caveats]

    @cached_property
    def advice(self) -> AdviceRecord:
        """The run's advice. It is read apart, so that damage to it leaves the rest of the run readable."""
        return parse_advice(self.part("advice").facts)

    @cached_property
    def comparison(self) -> ComparisonRecord | None:
        """What a comparison of runs found. Any other run has none."""
        if self.compared is None:
            return None
        try:
            return TypeAdapter(ComparisonRecord).validate_python(self.fit.facts)
        except ValidationError as error:
            raise InputError(f"The comparison's {MANIFEST} is damaged: {_damage(error)}. Repeat it.") from None


def checks_of(parts: Parts) -> list[Judgement]:
    """Return the checks of all of a run's parts, each at its worst. Those of its advice come first."""
    of_the_advice = parts.get("advice", Part()).checks
    others = [check for name, part in parts.items() if name != "advice" for check in part.checks]
    return each_at_its_worst([*of_the_advice, *others])


def parse_record(stored: Json) -> RunRecord:
    """Return the record that is `stored` in today's format, or raise ValueError to say where it is damaged."""
    try:
        return _record_reader().validate_python(stored)
    except ValidationError as error:
        raise ValueError(_damage(error)) from None


def parse_advice(facts: Mapping[str, Any]) -> AdviceRecord:
    """Return the advice among the `facts` of a run's part `advice`."""
    try:
        return _advice_reader().validate_python(facts)
    except ValidationError as error:
        raise InputError(f"The advice in the run's {MANIFEST} is damaged: {_damage(error)}. Refit it.") from None


@cache
def _record_reader() -> TypeAdapter[RunRecord]:
    return TypeAdapter(RunRecord)


@cache
def _advice_reader() -> TypeAdapter[AdviceRecord]:
    return TypeAdapter(AdviceRecord)


def _damage(error: ValidationError) -> str:
    first = error.errors()[0]
    place = ".".join(map(str, first["loc"]))
    if not place:
        return first["msg"].removeprefix("Value error, ")
    if first["type"] == "missing":
        return f"it lacks {place}"
    return f"it has no valid {place}"


def encode_record(record: RunRecord) -> dict[str, bytes]:
    """Return the file `run.json`, by its name."""
    stored = asdict(record, dict_factory=_with_unknown_keys)
    stored = _without_nones(stored, "batch", "compared", "seconds", "sampling", "reuse", "edited")
    stored["parts"] = {name: _without_nones(part, "chosen") for name, part in stored["parts"].items()}
    for part in stored["parts"].values():
        if not part["readings"]:  # so that an older run keeps the keys that it had
            del part["readings"]
    return encode_stored(stored)


def encode_stored(stored: Json) -> dict[str, bytes]:
    """Return the file `run.json` that holds what is `stored`, by its name."""
    text = json.dumps(stored, indent=2, ensure_ascii=False, allow_nan=False)
    # A name that is not valid Unicode is written as JSON's own escapes.
    return {MANIFEST: text.encode(errors="backslashreplace") + b"\n"}


def _without_nones(stored: Json, *keys: str) -> Json:
    """Leave out those of the `keys` that have no value, since programs tell a batch by its having the key at all."""
    return {key: value for key, value in stored.items() if key not in keys or value is not None}
