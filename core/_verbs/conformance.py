"""`check_plugin`: what every plugin should do, for its own tests to call."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from marmam.core._advice import HOW_TO_REPEAT, NOT_REPEATABLE, Dynamics, doubts_about_names, unknown_rules
from marmam.core._basics import InputError, notify
from marmam.core._contract import McmcSettings, Model, find_model, find_plugin
from marmam.core._inputs import InputTable, Source
from marmam.core._reports import report, summary
from marmam.core._runs import POSTERIOR, Assessment, StoredRun, assemble, table_source
from marmam.core._verbs.batches.batch_file import read_batch_file
from marmam.core._verbs.batches.jobs import Jobs
from marmam.core._verbs.fitting import fit
from marmam.core._verbs.old_runs import reopen
from marmam.core._verbs.projecting import evaluate, project
from marmam.core._verbs.run import Run
from marmam.core._verbs.simulating import simulate


def check_plugin(target: str, *, settings: Mapping[str, Any] | None = None, converge: bool = True) -> None:
    """Try out a plugin, and raise AssertionError with all that it does wrong. Call it from the plugin's own tests.

    Every example must fit, converge, and give the declared tables. For each model, the first example's run must
    reopen elsewhere and refit to the same numbers, its future must repeat and respond to a take, and spoilt inputs
    must be refused. A model with chains but no table of priors passes, with a note on how to declare them.

    Args:
        target: A plugin's name, or one `plugin:model`.
        settings: Settings that save time. Each goes to the models that have it.
        converge: If false, chains that are too short to converge are accepted.
    """
    names = [target] if ":" in target else [f"{target}:{model.name}" for model in find_plugin(target).models]
    faults = []
    for name, model, _ in map(find_model, names):
        own = {key: value for key, value in (settings or {}).items() if key in model.settings.model_fields}
        with tempfile.TemporaryDirectory() as folder:
            for check in (
                _declared(model),
                _fits(name, model, own, Path(folder), converge),
                _refuses(name, model, own, Path(folder)),
            ):
                try:
                    for fault in check:
                        faults.append(f"{name}: {fault}")
                except Exception as error:
                    faults.append(f"{name}: it raised {type(error).__name__}: {error}")
    if faults:
        raise AssertionError("\n".join(faults))


def _declared(model: Model) -> Iterator[str]:
    if not model.examples:
        yield "it has no example."
    if not model.tables:
        yield "it declares no result tables. Name them in Model(tables=...)."
    for name, field in model.settings.model_fields.items():
        if not field.description:
            yield f"the setting '{name}' has no description."
    if isinstance(model.projection, Dynamics):
        for rule in unknown_rules(model.projection):
            yield f"its setting 'rule' offers '{rule}', which is no rule of marmam's."
    for path in model.batches:
        Jobs(read_batch_file(Source.read(path)), path)


def _fits(name: str, model: Model, settings: Mapping[str, Any], folder: Path, converge: bool) -> Iterator[str]:
    for number, example in enumerate(model.examples):
        out = folder / str(number)
        run = fit(name, example=example.name, settings=settings, out=out, progress=False, figures=number == 0)
        if converge and run.verdict.converged is False:
            yield f"the example '{example.name}' did not converge. {run.verdict.message}"
        for table in model.tables:
            if table not in run.table_names:
                yield f"the example '{example.name}' gave no table '{table}'."
        if "simulated" in example.name and not any(caveat.kind == "simulated" for caveat in run.caveats):
            yield f"the files of the example '{example.name}' need a first line that starts '# Simulated'."
    if not model.examples:
        return
    run = Run(shutil.move(folder / "0", folder / "moved"))
    if issubclass(model.settings, McmcSettings) and "priors" not in run.table_names:
        notify(
            f"Note: {name} has no table of priors. If it is Bayesian, give it Model(priors=...), a function of the "
            "context and the fit that returns a core.Parameter for each."
        )
    summary(run)
    report(run)
    again = fit(run.path, out=folder / "again", cores=1, progress=False, figures=False)
    differing = [table for table in run.table_names if not run.table(table).equals(again.table(table))]
    if run.has(POSTERIOR) and not run.posterior().equals(again.posterior()):
        differing.append("the draws")
    if differing:
        yield f"the same seed changed {', '.join(differing)}. Take random numbers from context.rng alone."
    opened = reopen(run)
    yield from doubts_about_names(model.results(opened.context, opened.fitted))
    stocks = opened.populations if isinstance(model.projection, Dynamics) else {}
    awaits_a_stock = model.what_is_lacking is not None and not stocks and "abundance" not in model.tables
    if model.projection and not awaits_a_stock:
        yield from _projects(run, again)
    if any(stock.can_be_hunted for stock in stocks.values()):
        evaluate(run, settings={"years": 5, "replicates": 100, "trials": [0]}, progress=False)
    if model.simulator:
        assemble(simulate(run.path, folder / "simulated")).open(cores=1, progress=False)


def _projects(run: StoredRun, same_fit: StoredRun) -> Iterator[str]:
    tables_of_the_fit = set(run.table_names)
    projected = project(run, progress=False)
    added = [name for name in projected.table_names if name not in tables_of_the_fit]
    if not added:
        yield "its projection made no table."
    if NOT_REPEATABLE in projected.warnings:
        yield f"its future does not repeat. {HOW_TO_REPEAT}"
        return
    again = project(same_fit, cores=1, progress=False)
    if differing := [name for name in added if not projected.table(name).equals(again.table(name))]:
        yield f"its future does not repeat: the same seed changed {', '.join(differing)}. Use plan.rng alone."


def _refuses(name: str, model: Model, settings: Mapping[str, Any], folder: Path) -> Iterator[str]:
    if not model.examples:
        return
    good = assemble(name, example=model.examples[0].name, settings=settings)
    for what, data, changed_settings in _spoilt_versions(good):
        try:
            fit(
                name,
                data={**good.sources, **data},
                settings=good.settings.model_dump(exclude_unset=True) | changed_settings,
                out=folder / "refused",
                progress=False,
                figures=False,
            )
        except InputError:
            continue
        except Exception as error:
            yield f"{what} raised {type(error).__name__}, where users need an InputError: {error}"
        else:
            yield f"{what} was not refused."
            shutil.rmtree(folder / "refused")


def _spoilt_versions(good: Assessment) -> Iterator[tuple[str, dict[str, Source], dict[str, Any]]]:
    """Yield each way of spoiling an assessment: what it is, the inputs that it replaces, and the settings."""
    yield "an unknown setting", {}, {"no_such_setting": 1}
    tables = good.open(cores=1, progress=False).tables
    for item in good.inputs:
        if item.name not in good.sources:
            continue
        noise = Source(f"spoilt {item.name}", np.random.default_rng(1).bytes(500), good.sources[item.name].suffix)
        yield f"random bytes as '{item.name}'", {item.name: noise}, {}
        if not isinstance(item, InputTable):
            continue
        frame = tables[item.name]
        for column in item.columns:
            if column.name in frame and column.kind != "text":
                with_text = table_source("spoilt", frame.assign(**{column.name: "several"}))
                yield f"text in {item.name}.{column.name}", {item.name: with_text}, {}
            if column.name in frame and column.required:
                without = table_source("spoilt", frame.drop(columns=column.name))
                yield f"the lack of {item.name}.{column.name}", {item.name: without}, {}
