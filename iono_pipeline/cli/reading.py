"""The commands that show things: export and inspect."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say
from iono_pipeline.errors import UsageError

if TYPE_CHECKING:
    from iono_pipeline.products.cube.origin import Scope


def export(
    store: options.StoreArgument,
    table: Annotated[
        str,
        typer.Argument(
            help="threat-model, truth, bounds, decorrelation, grid and others; or settings, for an event's settings "
            "and exclusions as catalog YAML."
        ),
    ],
    event: options.Event = None,
    out: Annotated[
        str | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="A .csv, .parquet or .nc file, .ionex for the grid, or a .zarr cube of the truth, which a later "
            "export extends. Default: CSV on standard output.",
        ),
    ] = None,
    station: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Only these stations. Repeat it, or separate names by commas."),
    ] = None,
    day: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Only this day.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only from this GPS time on, such as 2003-10-30T18:00.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only up to this GPS time. A date includes all of that day.")
    ] = None,
    tecu: Annotated[bool, typer.Option("--tecu", help="Add columns with the delays in TECU.")] = False,
    utc: Annotated[bool, typer.Option("--utc", help="Add columns with the times in UTC.")] = False,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="DIVISION", help="Strata by event, activity, station, system, elevation, zone, local_time or kp."
        ),
    ] = None,
    estimator: Annotated[str | None, typer.Option(metavar="NAME", help="Only this estimator's grid.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    catalog: options.Catalog = None,
) -> None:
    """Write one of a store's tables, its grids through time, or its truth as a cube. Only a cube uses workers."""
    from iono_pipeline.gnss.signals import METRES_PER_TECU
    from iono_pipeline.products.cube.destination import is_cube_name
    from iono_pipeline.products.cube.origin import Scope
    from iono_pipeline.products.export import write_csv, write_table
    from iono_pipeline.products.grids import GRID_TABLE, GridExport
    from iono_pipeline.products.rows import Rows
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.products.tables import table_parts
    from iono_pipeline.store.history import History

    stations = [name for name in station or () if name]
    rows = Rows.of(stations or None, start, end, day=day, by=by, estimator=estimator)
    if table == "truth" and out is not None and is_cube_name(out):
        if tecu or utc:
            raise UsageError(
                f"a cube is in metres and GPS time, and --tecu and --utc are for tables; 1 TECU is {METRES_PER_TECU} m"
            )
        _export_cube(store, out, Scope.of(event, rows), workers, scheduler, catalog)
        return
    if workers or scheduler:
        raise UsageError("--workers and --scheduler are only for a cube: iono export STORE truth --out NAME.zarr")
    if table == "settings":
        if rows != Rows() or tecu or utc:
            raise UsageError("settings can be limited only to an event")
        _export_settings(store, event, out)
        return
    history = History(store)
    selection = Selection.of_event(history, history.head(), event)
    parts = table_parts(selection, table, rows, tecu=tecu, utc=utc)
    if table == GRID_TABLE and out and GridExport(selection, estimator, rows.span).write_maps(out, tecu=tecu, utc=utc):
        return
    if out is None:
        write_csv(parts, sys.stdout.buffer)
        sys.stdout.flush()
    else:
        write_table(parts, out)


def _export_settings(store: str, event: str | None, out: str | None) -> None:
    from iono_pipeline.pipeline.requests.catalog_text import catalog_text
    from iono_pipeline.products.export import write_file
    from iono_pipeline.store.history import History

    if out is not None and not out.lower().endswith((".yaml", ".yml")):
        raise UsageError("settings are written as a catalog, so --out must end in .yaml")
    text = catalog_text(History(store), event).encode()
    if out is None:
        sys.stdout.buffer.write(text)
        sys.stdout.flush()
    else:
        write_file(out, lambda draft: draft.write(text))


def _export_cube(
    store: str,
    out: str,
    scope: "Scope",
    workers: int | None,
    scheduler: str | None,
    catalog: str | None,
) -> None:
    from iono_pipeline.pipeline.cube import export_cube
    from iono_pipeline.pipeline.engine.cluster import connect
    from iono_pipeline.pipeline.engine.executor import Executor
    from iono_pipeline.pipeline.engine.progress import TerminalProgress
    from iono_pipeline.pipeline.requests import open_catalog
    from iono_pipeline.products.cube.destination import Destination
    from iono_pipeline.store.history import History

    if workers and scheduler:
        raise UsageError("give a number of workers or a scheduler, and not both")
    history, cube = History(store), Destination(out)
    cluster = partial(connect, workers, scheduler, open_catalog(catalog).cluster)
    with Executor(history.units, cluster, TerminalProgress()) as executor:
        say(str(export_cube(history, executor, cube, scope)))


def inspect(
    file: Annotated[str, typer.Argument(metavar="INPUT", help="A file, a folder, a glob or a URL.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON: an object for one named file, and otherwise a list of them.")
    ] = False,
    more: Annotated[
        list[str] | None, typer.Argument(metavar="MORE", help="More files, folders, globs or URLs.")
    ] = None,
) -> None:
    """Say what files are and what they hold.

    One named file is described in full. Folders, globs and several files get a line for each file. The exit status is
    1 if any file cannot be read.
    """
    from iono_pipeline.cli.inspecting import inspect_inputs

    inspect_inputs([file, *(more or ())], as_json)
