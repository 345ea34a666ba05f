"""`check_plugin`: what every plugin should do, for its own tests to call."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from marmam.core._advice import NOT_REPEATABLE
from marmam.core._basics import InputError
from marmam.core._contract import Dynamics, Model, find_model, find_plugin
from marmam.core._inputs import InputTable, Source
from marmam.core._reports import report, summary
from marmam.core._runs import POSTERIOR, Run, assemble, table_source
from marmam.core._verbs.batches.jobs import Jobs
from marmam.core._verbs.batches.plan import read_plan
from marmam.core._verbs.fitting import fit
from marmam.core._verbs.projecting import evaluate, project
from marmam.core._verbs.simulating import simulate


def check_plugin(target: str, *, settings: Mapping[str, Any] | None = None, converge: bool = True) -> None:
    """Try out a plugin, or one `plugin:model`, and raise AssertionError with all that it does wrong.

    Every example must fit, converge, and give the declared tables. For each model, the first example's run must
    reopen elsewhere and refit to the same numbers, its future must repeat and respond to a take, and spoilt inputs
    must be refused. To save time, `settings` go to each model that has them, and `converge=False` accepts short chains.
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
    yield from (
        f"the setting '{n}' has no description." for n, f in model.settings.model_fields.items() if not f.description
    )
    for path in model.batches:
        Jobs(read_plan(Source.read(path)), path)


def _fits(name: str, model: Model, settings: Mapping[str, Any], folder: Path, converge: bool) -> Iterator[str]:
    for number, example in enumerate(model.examples):
        run = fit(
            name, example=example.name, settings=settings, out=folder / str(number), progress=False, figures=not number
        )
        if converge and run.verdict.converged is False:
            yield f"the example '{example.name}' did not converge. {run.verdict.message}"
        yield from (
            f"the example '{example.name}' gave no table '{t}'." for t in model.tables if t not in run.table_names
        )
        if "simulated" in example.name and not any(caveat.kind == "simulated" for caveat in run.caveats):
            yield f"the files of the example '{example.name}' need a first line that starts '# Simulated'."
    if not model.examples:
        return
    run = Run(shutil.move(folder / "0", folder / "moved"))
    summary(run), report(run)
    again = fit(run.path, out=folder / "again", cores=1, progress=False, figures=False)
    differing = [table for table in run.table_names if not run.table(table).equals(again.table(table))]
    if run.has(POSTERIOR) and not run.posterior().equals(again.posterior()):
        differing.append("the draws")
    if differing:
        yield f"the same seed changed {', '.join(differing)}. Take random numbers from context.rng alone."
    if model.projection:
        yield from _projects(run, again)
    if isinstance(model.projection, Dynamics):
        evaluate(run, settings={"years": 5, "replicates": 100, "trials": [0]}, progress=False)
    if model.simulator:
        assemble(simulate(run.path, folder / "simulated")).open(cores=1, progress=False)


def _projects(run: Run, same_fit: Run) -> Iterator[str]:
    tables_of_the_fit = set(run.table_names)
    projected = project(run, progress=False)
    added = [name for name in projected.table_names if name not in tables_of_the_fit]
    if not added:
        yield "its projection made no table."
    if NOT_REPEATABLE in projected.warnings:
        yield f"its future does not repeat. {NOT_REPEATABLE.partition('. ')[2]}"
        return
    again = project(same_fit, cores=1, progress=False)
    if differing := [name for name in added if not projected.table(name).equals(again.table(name))]:
        yield f"its future does not repeat: the same seed changed {', '.join(differing)}. Use plan.rng alone."


def _refuses(name: str, model: Model, settings: Mapping[str, Any], folder: Path) -> Iterator[str]:
    if not model.examples:
        return
    good = assemble(name, example=model.examples[0].name, settings=settings)
    tables = good.open(cores=1, progress=False).tables
    spoilt: list[tuple[str, dict[str, Any], dict[str, Any]]] = [("an unknown setting", {}, {"no_such_setting": 1})]
    for item in (item for item in model.inputs if item.name in good.sources):
        noise = Source(f"spoilt {item.name}", np.random.default_rng(1).bytes(500), good.sources[item.name].suffix)
        spoilt.append((f"random bytes as '{item.name}'", {item.name: noise}, {}))
        for column in item.columns if isinstance(item, InputTable) else ():
            frame = tables[item.name]
            changes = {}
            if column.name in frame and column.kind != "text":
                changes["text in"] = frame.assign(**{column.name: "several"})
            if column.name in frame and column.required:
                changes["the lack of"] = frame.drop(columns=column.name)
            for how, changed in changes.items():
                spoilt.append((f"{how} {item.name}.{column.name}", {item.name: table_source("spoilt", changed)}, {}))
    for what, data, changed_settings in spoilt:
        given = {
            "data": {**good.sources, **data},
            "settings": good.settings.model_dump(exclude_unset=True) | changed_settings,
        }
        try:
            fit(name, **given, out=folder / "refused", progress=False, figures=False)  # type: ignore[arg-type]
        except InputError:
            continue
        except Exception as error:
            yield f"{what} raised {type(error).__name__}, where users need an InputError: {error}"
        else:
            yield f"{what} was not refused."
            shutil.rmtree(folder / "refused")
