"""Arguments and options that several commands share."""

from datetime import datetime
from typing import Annotated

import typer

StoreArgument = Annotated[str, typer.Argument(metavar="STORE", help="The store of results: a folder or an s3:// URL.")]
Out = Annotated[
    str, typer.Option("--out", "-o", metavar="STORE", help="The store for the results: a folder or an s3:// URL.")
]
Event = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only this event of the store. Default: all events together.")
]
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
    bool, typer.Option("--carry-on", help="Keep the settings, exclusions and analyses of the event's latest run.")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The random seed. The same one gives the same files.")]
Catalog = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", envvar="IONO_CATALOG", help="Your own YAML catalog of archives, networks, events and settings."
    ),
]
Only = Annotated[
    str | None,
    typer.Option(
        metavar="ANALYSIS,...",
        help="Run only these analyses, such as prediction,rates. Also 'default' for the usual ones, 'all', "
        "or 'truth' for the delays alone.",
    ),
]
FirstDay = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first day.")]
LastDay = Annotated[
    datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The last day, which is included.")
]


def analyses(only: str | None) -> list[str] | None:
    return None if only is None else [name.strip() for name in only.split(",")]
