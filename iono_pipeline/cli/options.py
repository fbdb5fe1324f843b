"""Arguments and options that several commands share."""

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
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")]
