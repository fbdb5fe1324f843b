"""Arguments and options that several commands share."""

from datetime import datetime
from typing import Annotated

import typer

StoreArgument = Annotated[str, typer.Argument(metavar="STORE", help="A folder or an s3:// URL.")]
Out = Annotated[str, typer.Option("--out", "-o", metavar="STORE", help="The store: a folder or an s3:// URL.")]
Event = Annotated[str | None, typer.Option(metavar="NAME", help="One event, and not every station-day of the store.")]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Local worker processes. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use instead of local workers.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, such as prediction.max_slope_mm_s=2. Repeatable."
    ),
]
CarryOn = Annotated[
    bool, typer.Option("--carry-on", help="Keep the settings, exclusions and products that the event has in the store.")
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")]
Catalog = Annotated[
    str | None,
    typer.Option(metavar="FILE", envvar="IONO_CATALOG", help="A catalog.yaml, whose entries add to the shipped ones."),
]
Only = Annotated[
    str | None,
    typer.Option(metavar="ANALYSIS,...", help="Only these analyses. Also 'default', 'all', or 'truth' for none."),
]
Date = Annotated[
    datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="This day is included.")
]


def analyses(only: str | None) -> list[str] | None:
    return None if only is None else [name.strip() for name in only.split(",")]
