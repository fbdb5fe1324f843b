"""The `iono` command. Each subcommand imports what it needs when it runs, so that help comes at once."""

import os
import signal
import sys
from typing import Annotated

import typer

from iono_pipeline.cli import (
    checking,
    orchestration,
    plotting,
    processing,
    reading,
    reporting,
    serving,
    status,
    storms,
    upkeep,
)
from iono_pipeline.cli.terminal import complain
from iono_pipeline.errors import IonoError, UsageError

_INTERRUPTED = 130  # Typer's exit status after Ctrl-C

app = typer.Typer(
    help="Measure the ionospheric delay in GNSS files, and bound how fast it changes in time and space.\n\n"
    "Start with `iono run FOLDER --out STORE`, or without data with `iono demo --out STORE`. "
    "A store is the folder that holds the results.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(processing.run, processing.demo, reading.export, plotting.plot, reading.inspect, status.status, storms.storms),
    *(processing.simulate, reporting.report, upkeep.verify, upkeep.clean, orchestration.backfill, serving.serve),
    checking.check,
):
    # Left to itself, Typer cuts the summary to one line of the list of commands.
    app.command(short_help=" ".join(str(command.__doc__).partition("\n\n")[0].split()))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"iono-pipeline {version('iono-pipeline')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit status: 0 for success, 1 when the work could not be done, 2 for a wrong call, 130 when stopped."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the workers are stopped too
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and no command has use for them
    try:
        app(prog_name="iono")
    except IonoError as error:
        complain(f"error: {error}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except SystemExit as ending:
        if ending.code == _INTERRUPTED and sys.argv[1:2] in (["run"], ["demo"]):
            complain("Stopped. The store keeps the work that was done, and the same command goes on from there.")
        elif ending.code == _INTERRUPTED:
            complain("Stopped.")
        raise
    except OSError as error:
        complain(f"error: {error.filename or ''}: {error.strerror or error}")
        sys.exit(1)
