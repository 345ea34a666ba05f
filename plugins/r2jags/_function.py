"""R2jags' `jags()` and its printout."""

from __future__ import annotations

import inspect
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from marmam.core import Array, DataTree, InputError, Run, Source, Verdict, fit, pooled
from marmam.plugins.r2jags._model import penalty_and_dic
from marmam.r import dump_values, read_inits

type Values = Mapping[str, object] | str | Path
type Inits = Values | Sequence[Values] | Callable[..., Mapping[str, object]] | None


@dataclass(frozen=True, repr=False)
class JagsFit:
    """What `jags` returns. It prints as R2jags' fit does.

    Attributes:
        summary: R2jags' table, with a row for each quantity.
        posterior: The draws, as ArviZ data.
        pV: Half the variance of the deviance, if that was saved.
        DIC: The mean deviance plus pV.
        verdict: Whether the chains converged.
        run: The run, if the fit was saved.
    """

    summary: pd.DataFrame
    posterior: DataTree
    pV: float | None
    DIC: float | None
    verdict: Verdict
    run: Run | None
    _heading: str

    @classmethod
    def from_run(cls, run: Run, *, saved: bool = True) -> JagsFit:
        """Return the fit that a `run` of a user's model holds, which points to that run only if it is `saved`."""
        data = run.posterior()
        draws = data["posterior"].to_dataset()
        settings = run.record["settings"]
        chains = draws.sizes["chain"]
        thin = draws.attrs["thin"]
        kept = draws.sizes["draw"]
        burnin = settings["iter"] // 2 if settings["burnin"] is None else settings["burnin"]
        heading = (
            f'Inference for the model in "{run.record["inputs"]["model"]["source"]}",\n'
            f" {chains} chains, each with {max(settings['iter'], burnin + kept * thin)} iterations "
            f"(first {burnin} discarded), n.thin = {thin}\n n.sims = {chains * kept} iterations saved"
        )
        penalty = None
        dic = None
        if "deviance" in draws:
            penalty, dic = penalty_and_dic(draws["deviance"].values)
        return cls(run.summary(), data, penalty, dic, run.verdict, run if saved else None, heading)

    @property
    def sims_list(self) -> dict[str, Array]:
        """Each node's draws along the first axis, chain after chain. R2jags shuffles these; marmam does not."""
        return {str(name): pooled(draws) for name, draws in self.posterior["posterior"].data_vars.items()}

    def __repr__(self) -> str:
        table = self.summary.rename(columns={"mean": "mu.vect", "sd": "sd.vect"}).rename_axis(None)
        table = table.loc[sorted(table.index, key=lambda name: name == "deviance")].dropna(axis="columns", how="all")
        text = table.to_string(float_format="{:.3f}".format, formatters={"n.eff": "{:.0f}".format}, na_rep="NA")
        blocks = [f"{self._heading}\n{text}"]
        if "Rhat" in table:
            blocks.append("Rhat and n.eff are R2jags' own. The verdict on convergence uses the rank-normalised ones.")
        if self.pV is not None:
            blocks.append(f"pV = {self.pV:.1f} and DIC = {self.DIC:.1f}, where pV = var(deviance)/2")
        return "\n\n".join([*blocks, self.verdict.message])


def jags(
    data: Values | None = None,
    inits: Inits = None,
    parameters_to_save: Sequence[str] | str = (),
    model_file: str | Path = "model.bug",
    n_chains: int = 3,
    n_iter: int = 2000,
    n_burnin: int | None = None,
    n_thin: int | None = None,
    DIC: bool = True,
    *,
    RNGname: str = "Wichmann-Hill",
    jags_module: Sequence[str] = ("glm", "dic"),
    r_seed: int | None = None,
    r2jags_version: str = "0.8-10",
    quiet: bool = False,
    cores: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> JagsFit:
    """Run a JAGS model as R2jags' `jags()` does.

    Args:
        data: A dict of numbers and arrays, or a file of them.
        inits: One dict or file for all chains, a list with one for each, or a function that returns a dict and may
            take `chain`.
        parameters_to_save: The nodes to keep.
        model_file: The JAGS file.
        n_chains: The number of chains.
        n_iter: The iterations of each chain, burn-in included.
        n_burnin: The iterations to discard. Default: half.
        n_thin: Keep one iteration in this many. Default: what keeps about 1,000 draws a chain.
        DIC: Whether to save the deviance, for pV and DIC.
        RNGname: JAGS' generator of random numbers.
        jags_module: The JAGS modules to load.
        r_seed: With this, the draws are those that R2jags gives after `set.seed(r_seed)`.
        r2jags_version: The version of R2jags whose warm-up is followed.
        quiet: Whether to hide progress.
        cores: How many cores to use. Default: all.
        out: A folder in which to save the run.
        force: Whether to replace a run that is already there.

    Returns:
        The fit, which prints as R2jags' does.
    """
    settings = {
        "monitor": parameters_to_save,
        "chains": n_chains,
        "iter": n_iter,
        "burnin": n_burnin,
        "thin": n_thin,
        "dic": DIC,
        "generator": RNGname,
        "modules": jags_module,
        "r_seed": r_seed,
        "r2jags_version": r2jags_version,
    }
    notes: list[str] = []
    if callable(inits):
        by_chain = "chain" in inspect.signature(inits).parameters
        inits = [inits(chain=chain + 1) if by_chain else inits() for chain in range(n_chains)]
    files = input_files(model_file, data, inits, notes.append)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run" if out is None else out
        run = fit(
            "r2jags",
            data=files,
            settings=settings,
            out=folder,
            force=force,
            cores=cores,
            progress=not quiet,
            figures=out is not None,
        )
        for note in [*notes, *run.warnings]:
            warnings.warn(note, stacklevel=2)
        return JagsFit.from_run(run, saved=out is not None)


def input_files(
    model: str | Path, data: Values | None, inits: Values | Sequence[Values] | None, warn: Callable[[str], None]
) -> dict[str, Source]:
    """Return a user's model and its inputs as files that a run can store, for `fit("r2jags", data=...)`.

    Args:
        model: The JAGS file.
        data: A dict of numbers and arrays, or a file of them.
        inits: One dict or file of initial values, or a list with one for each chain, which become one file.
        warn: Is told of anything that had to be left out.
    """

    def source(values: Values, name: str) -> Source:
        if isinstance(values, str | Path):
            return Source.read(values)
        if isinstance(values, pd.DataFrame):
            return dump_values(dict(values.items()), name)
        return dump_values(values, name)

    def one_chain(values: Values) -> Mapping[str, object]:
        read = read_inits(source(values, "inits"), warn)
        if isinstance(read, list):
            raise InputError(f"{values} holds initial values for several chains, so give it alone.")
        return read

    files = {"model": Source.read(model)}
    if data is not None:
        files["data"] = source(data, "data")
    if isinstance(inits, Mapping | str | Path):
        files["inits"] = source(inits, "inits")
    elif inits:
        files["inits"] = dump_values([one_chain(values) for values in inits], "inits")
    return files
