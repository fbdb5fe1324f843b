"""The command that picks storms from geomagnetic indices."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import complain, say, shortened
from iono_pipeline.errors import InputError, UsageError

if TYPE_CHECKING:
    import pandas as pd


def storms(
    files: Annotated[
        list[str], typer.Argument(metavar="INDEX_FILE...", help="Kp, Dst or OMNI2 files, or folders of them.")
    ],
    start: options.FirstDay = None,
    end: options.LastDay = None,
    extreme: Annotated[
        bool, typer.Option("--extreme", help="Only storms with Dst below -275 nT and Kp of 8- or more.")
    ] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    events: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the storms and their quiet days as the events of a new catalog."),
    ] = None,
    network: Annotated[
        str, typer.Option(metavar="NAME", help="The network of the events that --events writes.")
    ] = "waas-original",
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the indices as .png, .pdf or .svg.")] = None,
) -> None:
    """List geomagnetic storms, each with a quiet day near it."""
    import pandas as pd
    import yaml

    from iono_pipeline.catalog import storms as rule

    if start and end and end < start:
        raise UsageError("--end is before --start")
    if plot and plot.suffix not in (".png", ".pdf", ".svg"):
        raise UsageError(f"{plot} must end in .png, .pdf or .svg")
    if events and events.exists():
        raise UsageError(f"{events} exists; write to a new file, so that no catalog is lost")
    hourly = _read_indices(files)
    first = pd.Timestamp(start or hourly.index[0])
    stop = pd.Timestamp(end) + pd.Timedelta(days=1) if end else hourly.index[-1] + pd.Timedelta(hours=1)
    if stop <= first:  # the one date that was given lies outside the files
        first, stop = (first, first + pd.Timedelta(days=1)) if start else (stop - pd.Timedelta(days=1), stop)
    for gap in shortened(rule.coverage_gaps(hourly, first, stop)):
        complain(f"gap: {gap}")
    found = rule.find_storms(hourly)
    found = found[(found["end"] >= first) & (found["start"] < stop)]
    if extreme:
        if unsure := found["extreme"].isna().sum():
            complain(f"{unsure} storms may be extreme, but the rule needs both Dst and Kp and they lack one")
        found = found[found["extreme"]]
    if csv:
        print(found.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%S", float_format="%g"), end="")
    else:
        shown = found.assign(extreme=found["extreme"].astype("string").fillna("-"))  # na_rep misses pd.NA
        say(shown.to_string(index=False, na_rep="-", float_format="{:g}".format) if len(found) else "No storms.")
    if events:
        events.write_text(yaml.safe_dump({"events": rule.as_events(found, hourly, network)}, sort_keys=False))
    if plot:
        from iono_pipeline.report.solar_cycle import draw_solar_cycle

        draw_solar_cycle(hourly[(hourly.index >= first) & (hourly.index < stop)], found).savefig(plot, dpi=150)


def _read_indices(files: list[str]) -> "pd.DataFrame":
    from iono_pipeline.catalog.sources import find_sources
    from iono_pipeline.catalog.storms import combined
    from iono_pipeline.formats.files import read_file
    from iono_pipeline.formats.indices import IndexFile

    tables = []
    for source in (source for given in files for source in find_sources([given])):
        for document in read_file(source.url):
            if isinstance(document.contents, IndexFile):
                tables.append(document.contents.hourly)
                for problem in document.contents.problems:
                    complain(f"partial: {source.name}: {problem}")
            else:
                complain(f"skipped: {source.name}: {document.error or f'it holds {document.kind} data'}")
    if not tables:
        raise InputError("none of these files holds Kp or Dst")
    return combined(tables)
