"""The command that draws the delay through time."""

from pathlib import PurePath
from typing import Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import say
from iono_pipeline.errors import UsageError

_FORMS = {".png": "png", ".pdf": "pdf"}


def plot(
    store: options.StoreArgument,
    out: Annotated[str, typer.Option("--out", "-o", metavar="FILE", help="The picture: a .png or .pdf file.")],
    station: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Draw this station's satellites. Default: the network, by latitude and time."),
    ] = None,
    event: options.Event = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="From this GPS time, such as 2003-10-30 or 2003-10-30T18:00.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Up to this GPS time. A date includes all of its day.")
    ] = None,
    tecu: Annotated[bool, typer.Option("--tecu", help="Show TEC in TECU, and not delay in metres at GPS L1.")] = False,
) -> None:
    """Draw a station's delay, or the network's, through time."""
    from iono_pipeline.products.export import write_file
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.products.span import Span
    from iono_pipeline.remote import redacted
    from iono_pipeline.report.paper import render_chart
    from iono_pipeline.report.pictures import network_picture, station_picture
    from iono_pipeline.store.history import History

    if not (form := _FORMS.get(PurePath(out).suffix.lower())):
        raise UsageError(f"{redacted(out)} must end in {' or '.join(_FORMS)}")
    span, history = Span.of(start, end), History(store)
    selection = Selection.of_event(history, history.head(), event)
    if station is None:
        chart = network_picture(selection, span, tecu)
    else:
        chart = station_picture(selection, station, span, tecu)
    write_file(out, lambda file: file.write(render_chart(chart, (form,))[form]))
    say(f"{chart.title}: {chart.stamp}\n{chart.caption}\nPicture: {redacted(out)}")
