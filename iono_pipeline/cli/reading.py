"""The commands that show things: export and inspect."""

import json
import sys
from functools import partial
from typing import Annotated, Any

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say
from iono_pipeline.errors import InputError, UsageError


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
    station: Annotated[str | None, typer.Option(metavar="ID", help="Only this station's truth.")] = None,
    day: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Only this day's truth or grid.")] = None,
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
    from iono_pipeline.products.cube.destination import is_cube_name
    from iono_pipeline.products.export import write_csv, write_table
    from iono_pipeline.products.grids import GRID_TABLE, GridExport
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.products.tables import Rows, table_parts
    from iono_pipeline.store.history import History

    if table == "truth" and out is not None and is_cube_name(out):
        if by or estimator:
            raise UsageError("a cube can be limited to an event, a station or a day, and has no strata or estimator")
        _export_cube(store, out, event, station, day, workers, scheduler, catalog)
        return
    if workers or scheduler:
        raise UsageError("--workers and --scheduler are only for a cube: iono export STORE truth --out NAME.zarr")
    if table == "settings":
        if station or day or by or estimator:
            raise UsageError("settings can be limited only to an event")
        _export_settings(store, event, out)
        return
    history = History(store)
    selection = Selection.of_event(history, history.head(), event)
    parts = table_parts(selection, table, Rows(station, day, by, estimator=estimator))
    if table == GRID_TABLE and out is not None and GridExport(selection, estimator, day).write_maps(out):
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
    event: str | None,
    station: str | None,
    day: str | None,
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
        say(str(export_cube(history, executor, cube, event, station, day)))


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A path or an fsspec URL.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what a file is and what it holds."""
    from iono_pipeline.formats.description import describe
    from iono_pipeline.formats.files import read_file
    from iono_pipeline.remote import redacted

    members = [describe(document) for document in read_file(file)]
    about = {"file": redacted(file)} | (members[0] if len(members) == 1 else {"kind": "archive", "members": members})
    if as_json:
        print(json.dumps(about, indent=2))
    elif len(members) > 1 or "error" not in about:
        blocks = members if len(members) > 1 else [about]
        say(
            "\n\n".join(
                "\n".join(f"{key:16}{_plain(value)}" for key, value in one.items() if _plain(value)) for one in blocks
            )
        )
    if all("error" in member for member in members):
        raise InputError(f"{about['file']}: {members[0]['error']}")


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_plain(part)}" for key, part in value.items())
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return "" if value is None else ("yes" * value) if isinstance(value, bool) else str(value)
