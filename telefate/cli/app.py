"""The `telefate` command: its subcommands, and how warnings and errors reach the user."""

import logging
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from telefate import __version__
from telefate.cli import (
    backtest,
    check,
    design,
    export,
    fitting,
    ingest,
    init,
    map,
    movement,
    returns,
    sensitivity,
    simulate,
    study,
    survival,
)
from telefate.parallel.progress import LOG
from telefate.problems import InputError, TelefateWarning
from telefate.tables.usage import telling_usage

_FITTING = (
    fitting.fit,
    survival.kaplan_meier,
    fitting.catch_curve,
    returns.returns,
    movement.movement,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    study.demo,
    init.init,
    check.check,
    study.run,
    study.explain,
    study.scenarios,
    sensitivity.sensitivity,
    backtest.backtest,
    map.map,
    export.export,
    ingest.ingest,
    fitting.fit,
    survival.kaplan_meier,
    fitting.catch_curve,
    returns.returns,
    movement.movement,
    fitting.life_history,
    design.design,
    simulate.simulate,
):
    app.command()(telling_usage()(command) if command in _FITTING else command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"telefate {__version__}")
        raise typer.Exit


@app.callback()
def _telefate(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fish fates and mortality rates from acoustic telemetry."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input exits with code 2 and a message, not a traceback."""
    # The matrices here are small: extra threads only wait for one another.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a Windows pipe lacks most letters
    LOG.addHandler(progress := logging.StreamHandler())
    LOG.setLevel(logging.INFO)
    with warnings.catch_warnings():
        warnings.simplefilter("always", TelefateWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="telefate")
        except (InputError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        finally:
            LOG.removeHandler(progress)
            LOG.setLevel(logging.NOTSET)
