"""`simulate`: a data set drawn from known parameters, at the design of an assessment."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from marmam.core._assessment import Assessment, assemble
from marmam.core._context import Context
from marmam.core._csv import to_csv
from marmam.core._errors import InputError, raise_faults, suggest
from marmam.core._fit import write_assessment
from marmam.core._folder import MANIFEST
from marmam.core._run import Run
from marmam.core._settings import merge, resolve
from marmam.core._sources import Data
from marmam.core._tables.schema import Column, InputTable, Source

_PARAMETERS = InputTable(
    "parameters",
    "The values to simulate from.",
    [Column("parameter", "text", aliases=["quantity", "name"]), Column("value", "number", aliases=["mean"])],
    unique=["parameter"],
)


def simulate(
    target: str | Path,
    folder: str | Path,
    *,
    example: str | None = None,
    data: Data | None = None,
    settings: Mapping[str, Any] | None = None,
    parameters: Mapping[str, float] | None = None,
    parameters_from: str | Path | None = None,
    seed: int | None = None,
) -> Path:
    """Write simulated data, an `assessment.toml` that fits them, and `truth.csv`. Return the assessment's path.

    The target's own data give the design: years, sample sizes and standard errors. The model's default parameters
    are replaced by those in `parameters_from`, a run or a table of `parameter, value`, and then by `parameters`.
    """
    design = assemble(target, example=example, data=data, settings=settings, seed=seed)
    simulated, truth = draw_assessment(design, parameters or {}, parameters_from)
    table = to_csv(pd.DataFrame({"parameter": list(truth), "value": list(truth.values())}))
    label = b"# Simulated: the true values behind the data beside this file.\n"
    return write_assessment(simulated, folder, {"truth.csv": label + table})


def draw_assessment(
    design: Assessment, parameters: Mapping[str, float], parameters_from: str | Path | None = None
) -> tuple[Assessment, Mapping[str, float]]:
    """Return the assessment with simulated data in place of its own, and the truth."""
    simulator = design.model.simulator
    if simulator is None:
        raise InputError(f"{design.name} has no simulator.")
    context = design.open(cores=1, progress=False)
    values = dict(simulator.parameters(context))
    raise_faults([f"There is no parameter '{key}'. {suggest(key, values)}" for key in parameters if key not in values])
    if parameters_from is not None:
        stored = _read_parameters(context, Path(parameters_from).expanduser())
        if lacking := [name for name in values if name not in stored and name not in parameters]:
            raise InputError(f"{parameters_from} has no value for {', '.join(lacking)}. Add them, or use --parameter.")
        values |= {name: stored[name] for name in values if name in stored}
    simulation = simulator.run(context, values | dict(parameters))
    label = (
        f"# Simulated: drawn by {design.name} from known parameters, with seed {design.seed}. No stock was observed.\n"
    )
    sources = {name: Source(f"{name}.csv", label.encode() + to_csv(t)) for name, t in simulation.tables.items()}
    chosen = design.settings.model_dump(exclude_unset=True, exclude={"decimal_mark"})
    settings = resolve(design.model.settings, merge(chosen, simulation.settings), {})
    return replace(design, sources={**design.sources, **sources}, settings=settings, example=""), simulation.truth


def _read_parameters(context: Context[Any], path: Path) -> dict[str, float]:
    if (path / MANIFEST).is_file():
        return dict(Run(path).summary()["mean"])
    table = context.read(_PARAMETERS, Source.read(path))
    return dict(zip(table.parameter, table.value, strict=True))
