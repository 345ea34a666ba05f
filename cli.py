"""The command line: parse, call, print. Each command imports what it needs, to keep `--help` quick."""

import atexit
import gc
import io
import os
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
import typer.core

from marmam.core._basics import STOPPED_STATUSES, exit_when_told_to_stop, is_closed_pipe, printable, unfailing_streams

if TYPE_CHECKING:
    from marmam.core import Run

FAILED = 1
BAD_INPUT = 2
NOT_CONFIRMED = 3

app = typer.Typer(
    help="Marine mammal stock assessment. Start with: marmam plugins",
    epilog="Exit status: 0 done; 1 failed; 2 bad input; 3 saved, but not converged or not matching.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Target = Annotated[str, typer.Argument(metavar="TARGET", help="A model (plugin:model) or an assessment.toml.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
ExampleName = Annotated[str | None, typer.Option(metavar="NAME", help="One of the model's examples.")]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting: a TOML value or bare text.")
]
Tables = Annotated[list[str] | None, typer.Option("--data", metavar="TABLE=FILE", help="An input table.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Random seed. Default: the assessment's, or 1.")]
LaterSeed = Annotated[int | None, typer.Option(metavar="N", help="Random seed. Default: the fit's.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder. Default: a new one in runs/.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what is already at --out.")]
Resume = Annotated[bool, typer.Option("--resume", help="Keep the chains that an interrupted fit had finished.")]
Cores = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")]
NoFigures = Annotated[bool, typer.Option("--no-figures", help="Draw no figures, which saves a few seconds.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
Lang = Annotated[str, typer.Option(metavar="CODE", help="en or fr.")]
Since = Annotated[
    Path | None, typer.Option(metavar="OLD", help="Add what changed since this run. A comparison will do too.")
]
WithBatch = Annotated[
    Path | None, typer.Option("--with", metavar="BATCH", help="Add how far the take moves in this batch.")
]


def _sampler_option(flag: str, text: str, metavar: str = "N") -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


Chains = Annotated[int | None, _sampler_option("--chains", "Number of chains.")]
Iterations = Annotated[int | None, _sampler_option("--iter", "Iterations a chain, burn-in included. Default: 2000.")]
Burnin = Annotated[int | None, _sampler_option("--burnin", "Iterations discarded. Default: half.")]
Thin = Annotated[int | None, _sampler_option("--thin", "Keep one iteration in N. Default: keep about 1,000 a chain.")]
RSeed = Annotated[int | None, _sampler_option("--r-seed", "Give R2jags' draws after set.seed(N).")]
R2jagsVersion = Annotated[str | None, _sampler_option("--r2jags-version", "Follow this R2jags. Default: 0.8-10.", "V")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        _say(f"marmam {version('marmam')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    local: Annotated[
        list[Path] | None, typer.Option("--plugin", metavar="PATH", help="Use a plugin that is not installed.")
    ] = None,
) -> None:
    for path in local or []:
        from marmam import core

        core.use_plugin(path)


@app.command()
def plugins() -> None:
    """List the plugins, their models and their examples."""
    from marmam import core

    for plugin in core.plugins():
        _say(f"{plugin.name} ({plugin.package})")
        if plugin.error:
            _say(f"  FAILED TO LOAD: {plugin.error}")
        for model in plugin.models:
            inputs = ", ".join(item.name + ("" if item.required else " (optional)") for item in model.inputs)
            _say(f"  {plugin.name}:{model.name}  {model.title}\n    data: {inputs or 'none'}")
            for example in model.examples:
                _say(f"    example {example.name}: {example.description}")
            for path in model.batches:
                _say(f"    batch {plugin.name}:{path.stem}")


@app.command()
def init(
    target: Target,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    example: ExampleName = None,
) -> None:
    """Write a commented assessment.toml and its data files, to edit."""
    from marmam import core

    path = core.init(target, folder, example=example)
    _say(f"Wrote {path} and its data. Edit them, then run: marmam fit {core.shell_quote(path)}")


@app.command()
def fit(
    target: Target,
    example: ExampleName = None,
    data: Tables = None,
    assignments: Assignments = None,
    seed: Seed = None,
    chains: Chains = None,
    iterations: Iterations = None,
    burnin: Burnin = None,
    thin: Thin = None,
    r_seed: RSeed = None,
    r2jags_version: R2jagsVersion = None,
    out: Out = None,
    force: Force = False,
    resume: Resume = False,
    cores: Cores = None,
    quiet: Quiet = False,
    no_figures: NoFigures = False,
) -> None:
    """Fit a model and save the run with its report.

    With no --data, a model's first example is fitted.
    """
    from marmam import core

    shown: list[str] = []

    def show(early: "Run") -> None:
        shown.extend(early.warnings)
        _say(f"{core.summary(early)}\n")

    sampler = {"chains": chains, "iter": iterations, "burnin": burnin, "thin": thin}
    run = core.fit(
        target,
        example=example,
        data=_files(data),
        settings=_settings(assignments, **sampler, r_seed=r_seed, r2jags_version=r2jags_version),
        seed=seed,
        out=out,
        force=force,
        resume=resume,
        cores=cores,
        progress=not quiet,
        figures=not no_figures,
        on_answer=show,
    )
    _warn([warning for warning in run.warnings if warning not in shown])
    _say(run.where_saved)
    _exit_unless_converged(run)


@app.command()
def jags(
    model: Annotated[Path, typer.Argument(metavar="MODEL.jags", help="A JAGS model file.")],
    monitor: Annotated[list[str], typer.Option(metavar="a,b", help="The nodes to save.")],
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="An R dump, .rds, .RData or JSON file.")] = None,
    inits: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Initial values. Repeat it to give a file a chain.")
    ] = None,
    chains: Chains = None,
    iterations: Iterations = None,
    burnin: Burnin = None,
    thin: Thin = None,
    r_seed: RSeed = None,
    r2jags_version: R2jagsVersion = None,
    assignments: Assignments = None,
    out: Out = None,
    force: Force = False,
    resume: Resume = False,
    cores: Cores = None,
    quiet: Quiet = False,
    no_figures: NoFigures = False,
) -> None:
    """Run any JAGS model as R2jags does, with its defaults, and print its table."""
    from marmam import core
    from marmam.plugins.r2jags import JagsFit, input_files

    notes: list[str] = []
    sampler = {"chains": chains, "iter": iterations, "burnin": burnin, "thin": thin}
    run = core.fit(
        "r2jags",
        data=input_files(model, data, inits[0] if inits and len(inits) == 1 else inits, notes.append),
        settings=_settings(
            assignments, monitor=",".join(monitor), **sampler, r_seed=r_seed, r2jags_version=r2jags_version
        ),
        out=out,
        force=force,
        resume=resume,
        cores=cores,
        progress=not quiet,
        figures=not no_figures,
        on_answer=lambda early: _say(f"{JagsFit.from_run(early)}\n"),
    )
    if "advised_take" in run.table_names:
        _warn(notes)
        _say(core.summary(run))
    else:
        _warn([*notes, *run.warnings])
        _say(f"Report: {run.path / 'report.html'}")
    _exit_unless_converged(run)


@app.command("import")
def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A script (.R, .Rmd, .qmd) or a saved fit (.rds, .RData).")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Gets a script's fit-1, fit-2, ..., or is a saved fit's run.")
    ] = None,
    no_replay: Annotated[bool, typer.Option("--no-replay", help="Keep R's draws, and do not repeat them.")] = False,
    object_name: Annotated[str | None, typer.Option("--object", metavar="NAME", help="One fit of a workspace.")] = None,
    directory: Annotated[
        Path | None, typer.Option("--dir", metavar="DIR", help="Run the script here. Default: its project, or folder.")
    ] = None,
    like: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Carry over this earlier run's stock, settings and projection.")
    ] = None,
    force: Force = False,
    cores: Cores = None,
    quiet: Quiet = False,
) -> None:
    """Take over an R script or a saved fit, as runs that stand on their own.

    The script is run, unedited, in your own R. Each of its fits is then repeated, and compared with R's draws.
    """
    from marmam import r

    imported = r.import_fits(
        file,
        out=out,
        replay=not no_replay,
        object_name=object_name,
        force=force,
        cores=cores,
        progress=not quiet,
        say=_say,
        directory=directory,
        like=like,
    )
    if not all(one.confirmed for one in imported):
        raise typer.Exit(NOT_CONFIRMED)


class _WithSettings(typer.core.TyperCommand):
    """A command whose help lists its settings. They are looked up only when the help is shown."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from marmam import core

        for heading, settings in core.describe_settings(self.name or "").items():
            with formatter.section(heading):
                formatter.write_dl(list(settings.items()))


@app.command(cls=_WithSettings)
def project(
    run: RunFolder,
    assignments: Assignments = None,
    data: Tables = None,
    seed: LaterSeed = None,
    quiet: Quiet = False,
) -> None:
    """Project a run forward, and add the advice to it in place of any earlier projection."""
    from marmam import core

    tables = _files(data)
    projected = core.project(run, settings=_settings(assignments), data=tables, seed=seed, progress=not quiet)
    _say(core.summary(projected))
    _exit_unless_converged(projected)


@app.command(cls=_WithSettings)
def evaluate(
    run: RunFolder, assignments: Assignments = None, data: Tables = None, seed: LaterSeed = None, quiet: Quiet = False
) -> None:
    """Test harvest rules in closed loop, with the fitted stock as the truth."""
    from marmam import core

    tables = _files(data)
    evaluated = core.evaluate(run, settings=_settings(assignments), data=tables, seed=seed, progress=not quiet)
    _say(core.summary(evaluated))
    _exit_unless_converged(evaluated)


@app.command()
def batch(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A batch file, or a plugin's own as plugin:name.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: runs/, under the file's name.")] = None,
    cores: Cores = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace another batch at --out.")] = False,
    quiet: Quiet = False,
) -> None:
    """Fit variants, retrospectives and simulations of one assessment, and compare them.

    Repeating a batch redoes only the fits that failed or changed.
    """
    from marmam import core

    run = core.batch(file, out=out, cores=cores, scheduler=scheduler, progress=not quiet, force=force)
    counts = run.manifest.batch
    assert counts is not None
    if counts.reused:
        _say(f"{counts.reused} of {counts.fits} fits were already finished and unchanged.\n")
    _say(core.summary(run))
    if counts.failed:
        raise typer.Exit(FAILED)
    _exit_unless_converged(run)


@app.command()
def simulate(
    target: Target,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    example: ExampleName = None,
    data: Tables = None,
    assignments: Assignments = None,
    parameters: Annotated[
        list[str] | None, typer.Option("--parameter", metavar="NAME=VALUE", help="One true value.")
    ] = None,
    parameters_from: Annotated[
        Path | None, typer.Option(metavar="FILE", help="True values: a run, or a table of parameter and value.")
    ] = None,
    seed: Seed = None,
) -> None:
    """Draw a data set from known parameters, at the design of the target's own data."""
    from marmam import core

    try:
        values = {name: float(text) for name, text in _pairs(parameters, "--parameter", "NAME=VALUE").items()}
    except ValueError as error:
        raise typer.BadParameter(f"{error}.", param_hint="--parameter") from None
    path = core.simulate(
        target,
        folder,
        example=example,
        data=_files(data),
        settings=_settings(assignments),
        parameters=values,
        parameters_from=parameters_from,
        seed=seed,
    )
    truth = path.with_name("truth.csv")
    _say(f"Wrote simulated data, and their truth in {truth}. To fit them: marmam fit {core.shell_quote(path)}")


@app.command()
def summary(
    run: RunFolder,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Print this result table instead.")] = None,
) -> None:
    """Print a run's verdict and main answers."""
    from marmam import core

    _say(core.summary(run, table=table))


@app.command()
def diagnose(
    run: RunFolder,
    with_r: Annotated[bool, typer.Option("--r", help="Add coda's diagnostics. Needs R.")] = False,
    script: Annotated[
        Path | None, typer.Option(metavar="FILE.R", help="Run this in R, with the draws as the mcmc.list 'samples'.")
    ] = None,
) -> None:
    """Print convergence diagnostics, worst first."""
    from marmam import core, r

    opened = core.Run(run)
    if with_r:
        _say(f"{opened.verdict.message}\n\n{r.coda_text(r.coda_diagnostics(opened))}")
    elif script:
        _say(f"{opened.verdict.message}\n")
    else:
        table = core.text_table(core.diagnose(opened))
        _say(f"{opened.verdict.message}\n\nRank-normalised diagnostics\n{table}")
    if script and (plots := r.run_script(opened, script)):
        _say(f"Plots: {plots}")
    _exit_unless_converged(opened)


@app.command()
def validate(
    run: RunFolder,
    against: Annotated[
        Path, typer.Option(metavar="FILE", help="A saved R fit, CODA or Stan files, a summary, or a run.")
    ],
    names: Annotated[
        list[str] | None, typer.Option("--map", metavar="THEIRS=OURS", help="Pair a legacy name with the run's.")
    ] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="One colony or region of the run.")] = None,
    object_name: Annotated[
        str | None, typer.Option("--object", metavar="NAME", help="One fit of a workspace, or sheet of a workbook.")
    ] = None,
    first_year: Annotated[int | None, typer.Option(metavar="YEAR", help="The year of a vector's element 1.")] = None,
    decimal_mark: Annotated[str | None, typer.Option(metavar="MARK", help="point or comma, if in doubt.")] = None,
) -> None:
    """Compare a run with a legacy R output, and add the comparison to its report."""
    from marmam import core, r

    comparison = r.validate(
        run,
        against,
        names=_pairs(names, "--map", "THEIRS=OURS"),
        group=group,
        object_name=object_name,
        first_year=first_year,
        decimal_mark=decimal_mark,
    )
    shown = comparison.table[["quantity", "run", "legacy", "gap_percent", "gap_in_sd", "status", "differs_in"]]
    _say(f"{core.text_table(shown)}\n\n{comparison.message}")
    _warn(comparison.warnings)
    _say(f"Report: {run / 'report.html'}")
    if not comparison.matches:
        raise typer.Exit(NOT_CONFIRMED)


@app.command()
def export(
    run: RunFolder,
    to: Annotated[
        str, typer.Option(metavar="FORMAT", help="Draws: rds, csv, coda. Tables: xlsx. Figures: svg, pdf, png.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="PATH", help="Default: in the run's export folder.")] = None,
    lang: Annotated[str, typer.Option(metavar="CODE", help="en or fr, for the tables and the figures.")] = "en",
    force: Force = False,
) -> None:
    """Write a run's draws and futures for R, its tables as a workbook, or its figures for print."""
    from marmam import r

    with warnings.catch_warnings(record=True) as raised:
        _say(f"Wrote {r.export(run, to, out=out, lang=lang, force=force)}")
    _warn([str(one.message) for one in raised if one.category is UserWarning])


@app.command()
def advice(
    run: RunFolder,
    lang: Lang = "en",
    since: Since = None,
    with_batch: WithBatch = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .docx or .html file. Default: in the run's export folder.")
    ] = None,
    force: Force = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="waive.CHECK=REASON", help="A review panel's waiver, which the run then keeps."),
    ] = None,
) -> None:
    """Write a few pages of advice for a manager. To include a quota, project the run first."""
    from marmam import core

    waivers = _settings(assignments)
    path = core.advice(run, lang=lang, out=out, force=force, settings=waivers, since=since, with_batch=with_batch)
    if assignments:
        _say(core.summary(run))
    _say(f"Wrote {path}")
    _exit_unless_converged(core.Run(run))


@app.command()
def document(
    run: RunFolder,
    lang: Lang = "en",
    since: Since = None,
    with_batch: WithBatch = None,
    template: Annotated[Path | None, typer.Option(metavar="FILE.docx", help="Take this Word file's styles.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .docx file. Default: in the run's export folder.")
    ] = None,
    force: Force = False,
) -> None:
    """Write the draft of a research document in Word, with marked places for the authors' own text."""
    from marmam import core

    path = core.document(run, lang=lang, since=since, with_batch=with_batch, template=template, out=out, force=force)
    _say(f"Wrote {path}")
    _exit_unless_converged(core.Run(run))


@app.command()
def report(run: RunFolder) -> None:
    """Write a run's report.html afresh."""
    from marmam import core

    _say(f"Report: {core.report(run)}")


@app.command()
def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Small letters, digits and hyphens.")],
    folder: Annotated[Path | None, typer.Option("--dir", metavar="DIR", help="Default: marmam-NAME.")] = None,
    from_jags: Annotated[Path | None, typer.Option(metavar="MODEL.jags", help="Wrap this model.")] = None,
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="Its data, as `marmam jags` takes.")] = None,
    inits: Annotated[Path | None, typer.Option(metavar="FILE", help="Its initial values.")] = None,
    monitor: Annotated[str, typer.Option(metavar="a,b", help="Default: its unobserved stochastic nodes.")] = "",
    from_run: Annotated[Path | None, typer.Option(metavar="RUN", help="Wrap a run of `import` or `jags`.")] = None,
) -> None:
    """Write a small installable plugin that works before any edit."""
    from marmam import core
    from marmam.plugins import kit

    made = kit.new_plugin(name, folder, from_jags=from_jags, data=data, inits=inits, monitor=monitor, from_run=from_run)
    path = made.absolute()
    _say(f"Wrote {path}")
    _say(f"Try it:     marmam --plugin {core.shell_quote(path)} fit {name}")
    _say(f"Install it: {core.install_command('--editable', path)}")


@app.command()
def doctor() -> None:
    """Check that this machine can run marmam and its plugins."""
    from marmam import core

    checks = core.doctor()
    width = max(len(check.name) for check in checks)
    for check in checks:
        label = f"{check.status:<7} {check.name:<{width}}  "
        lines = [line.strip() for line in check.detail.splitlines()]
        _say(label + f"\n{' ' * len(label)}".join(lines))
    if any(check.status == "failed" for check in checks):
        raise typer.Exit(FAILED)


def _pairs(items: list[str] | None, option: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or []:
        key, _, value = item.partition("=")
        if not key or not value:
            raise typer.BadParameter(f"it takes {form}, not '{item}'.", param_hint=option)
        if key in pairs:
            raise typer.BadParameter(f"'{key}' is given twice.", param_hint=option)
        pairs[key] = value
    return pairs


def _files(items: list[str] | None) -> dict[str, str | list[str]]:
    """Return the file for each table. One that is named more than once has its rows in several."""
    files: dict[str, list[str]] = {}
    for item in items or []:
        for table, file in _pairs([item], "--data", "TABLE=FILE").items():
            files.setdefault(table, []).append(file)
    return {table: own[0] if len(own) == 1 else own for table, own in files.items()}


def _settings(assignments: list[str] | None, **flags: object) -> dict[str, Any]:
    from marmam.core import parse_settings

    return parse_settings(assignments or []) | {name: value for name, value in flags.items() if value is not None}


def _warn(messages: list[str]) -> None:
    for warning in messages:
        _say(f"Warning: {warning}")


def _exit_unless_converged(run: "Run") -> None:
    if run.verdict.converged is False:
        raise typer.Exit(NOT_CONFIRMED)


def _say(text: str, *, error: bool = False) -> None:
    print(printable(text), file=sys.stderr if error else sys.stdout, flush=True)


def _notes_behind(error: BaseException | None) -> list[str]:
    """Return the notes of an error, and of those that it was raised in place of."""
    notes: list[str] = []
    while error is not None:
        notes += getattr(error, "__notes__", [])
        error = error.__context__
    return notes


def _put_off_garbage_collection() -> None:
    """Stop Python hunting for cycles as the libraries load and at the exit, which is a fifth of a short fit."""
    gc.set_threshold(400_000)  # about as many objects as the libraries make
    gc.callbacks.append(lambda phase, details: gc.set_threshold(50_000))  # a long command must not hoard memory
    atexit.register(gc.freeze)


def main() -> None:
    """Run the command line, and turn expected errors into a message and an exit status."""
    _put_off_garbage_collection()
    exit_when_told_to_stop()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal that cannot show a name must not end a fit
    with unfailing_streams() as output:
        try:
            _run_command()
        except SystemExit as stop:
            output.flush()
            if stop.code in STOPPED_STATUSES:
                _say("\n".join(["Stopped.", *_notes_behind(stop)]), error=True)
                os._exit(stop.code)  # all is cleaned up, and a thread that is compiling must not hold up the exit
            has_done_its_work = stop.code in (0, NOT_CONFIRMED)
            if has_done_its_work and _is_lost_output(output.failure):
                _say(f"Error: the output could not be written ({output.failure}). The work is saved.", error=True)
                sys.exit(FAILED)
            raise


def _is_lost_output(failure: Exception | None) -> bool:
    """Say whether output failed to reach a reader that wanted it."""
    return isinstance(failure, OSError) and not is_closed_pipe(failure)


def _run_command() -> None:
    try:
        app(prog_name="marmam", windows_expand_args=False)  # or "N[t]" and "%" in a setting might be rewritten
    except MemoryError:
        _say("Error: there is not enough memory. Ask for fewer draws, replicates or years.", error=True)
        sys.exit(FAILED)
    except Exception as error:
        from marmam.core import InputError, MarmamError

        if not isinstance(error, MarmamError | OSError) or os.environ.get("MARMAM_DEBUG"):
            raise
        _say("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]), error=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


if __name__ == "__main__":
    main()
