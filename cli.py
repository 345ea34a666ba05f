"""The command line: parse, call, print. Each command imports what it needs, to keep `--help` quick."""

import os
import re
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from marmam.core import Run

FAILED, BAD_INPUT, NOT_CONFIRMED = 1, 2, 3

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
Seed = Annotated[int | None, typer.Option(metavar="N", help="Random seed. Default: the assessment's, or 1.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder. Default: a new one in runs/.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what is already at --out.")]
Cores = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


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
) -> None:
    pass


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


@app.command()
def init(
    target: Target,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    example: ExampleName = None,
) -> None:
    """Write a commented assessment.toml and its data files, to edit."""
    from marmam import core

    path = core.init(target, folder, example=example)
    _say(f"Wrote {path} and its data. Edit them, then run: marmam fit {path}")


@app.command()
def fit(
    target: Target,
    example: ExampleName = None,
    data: Annotated[list[str] | None, typer.Option(metavar="TABLE=FILE", help="An input table.")] = None,
    assignments: Assignments = None,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
    cores: Cores = None,
    quiet: Quiet = False,
) -> None:
    """Fit a model and save the run with its report.

    With no --data, a model's first example is fitted.
    """
    from marmam import core
    from marmam.core._settings import parse_assignments

    run = core.fit(
        target,
        example=example,
        data=_pairs(data, "--data", "TABLE=FILE"),
        settings=parse_assignments(assignments or []),
        seed=seed,
        out=out,
        force=force,
        cores=cores,
        progress=not quiet,
    )
    _say(core.summary(run))
    _exit_unless_converged(run)


@app.command()
def summary(
    run: RunFolder,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Print this result table instead.")] = None,
) -> None:
    """Print a run's verdict and main answers."""
    from marmam import core
    from marmam.core._format import text_table

    if table is None:
        _say(core.summary(run))
        return
    opened = core.Run(run)
    unconverged = [opened.verdict.message] if opened.verdict.converged is False else []
    _say("\n\n".join([*opened.record["caveats"], *unconverged, text_table(opened.table(table))]))


@app.command()
def diagnose(run: RunFolder) -> None:
    """Print convergence diagnostics, worst first."""
    from marmam import core
    from marmam.core._format import text_table

    opened = core.Run(run)
    _say(f"{opened.verdict.message}\n\nArviZ's rank-normalised diagnostics\n{text_table(core.diagnose(opened))}")
    _exit_unless_converged(opened)


@app.command()
def report(run: RunFolder) -> None:
    """Write a run's report.html afresh."""
    from marmam import core

    _say(f"Report: {core.report(run)}")


@app.command()
def doctor() -> None:
    """Check that this machine can run marmam and its plugins."""
    from marmam import core

    checks = core.doctor()
    width = max(len(check.name) for check in checks)
    for check in checks:
        _say(f"{check.status:<7} {check.name:<{width}}  {check.detail}")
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


def _exit_unless_converged(run: "Run") -> None:
    if run.verdict.converged is False:
        raise typer.Exit(NOT_CONFIRMED)


def _say(text: str, *, error: bool = False) -> None:
    # Control characters in a user's text must not reach the terminal as commands.
    typer.echo(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text), err=error)


def main() -> None:
    """Run the command line, and turn expected errors into a message and an exit status."""
    # A scheduler's SIGTERM gets the same clean-up as Ctrl-C.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        app(prog_name="marmam")
    except Exception as error:
        from marmam.core import InputError, MarmamError

        if not isinstance(error, MarmamError | OSError) or os.environ.get("MARMAM_DEBUG"):
            raise
        _say(f"Error: {error}", error=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


if __name__ == "__main__":
    main()
