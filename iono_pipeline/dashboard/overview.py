"""The first page, and the page of one station-day."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.figures import TIME
from iono_pipeline.analyses.core.horizon_stations import headline_horizon_s
from iono_pipeline.analyses.review.reviewer import REVIEW_COLUMNS
from iono_pipeline.charts.chart import BLUE, ORANGE, Axis, Chart, Mark, Scale, Series
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.charts.maps import Extent, map_chart
from iono_pipeline.dashboard.coverage import coverage_table
from iono_pipeline.dashboard.rendering import attachment, drawn, figure_data, render
from iono_pipeline.dashboard.site import Chosen, ThisSite
from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time, to_datetime64
from iono_pipeline.products import summary
from iono_pipeline.products.answer import answer
from iono_pipeline.products.cautions import cautions
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import whole_table
from iono_pipeline.report.chapters import CHAPTERS
from iono_pipeline.report.page import render_report
from iono_pipeline.report.sections import beyond_supertruth
from iono_pipeline.report.tables import heading, table_cells
from iono_pipeline.store.schema import station_truth

router = APIRouter(include_in_schema=False)
_STATIONS_AT_ONCE, _DAYS_AT_ONCE, _MOST_LINES, _MOST_POINTS = 50, 62, 50, 4000
_MOST_BEYOND = 20
_MARKS: dict[bool, tuple[str, Mark, str]] = {
    False: ("Every day whole", "points", BLUE),
    True: ("With a caution or a loss", "triangles", ORANGE),
}


def _station_map(selection: Selection, coverage: pd.DataFrame) -> Iterator[Chart]:
    rows = [(one.station, one.latitude_deg, one.longitude_deg) for day in selection.days() for one in day.stations]
    places = pd.DataFrame(rows, columns=["station", "latitude", "longitude"]).dropna().drop_duplicates("station")
    if len(places):
        extent, series = Extent.around(places["latitude"], places["longitude"], 6), []
        troubled = places["station"].isin(coverage.loc[coverage["state"] != "whole", "station"])
        for key, own in places.groupby(troubled):
            (name, mark, colour), x = _MARKS[key], extent.unwrapped(own["longitude"])
            series.append(
                Series(name, x, own["latitude"].to_numpy(), mark=mark, colour=colour, notes=list(own["station"]))
            )
        yield map_chart("stations", "Stations", extent, series=series)


def _grid(coverage: pd.DataFrame, first_station: int, first_day: int) -> dict[str, Any]:
    stations, days = sorted(set(coverage["station"])), sorted(set(coverage["day"]))
    shown = stations[first_station : first_station + _STATIONS_AT_ONCE], days[first_day : first_day + _DAYS_AT_ONCE]
    inside = coverage[coverage["station"].isin(shown[0]) & coverage["day"].isin(shown[1])]
    turns = [
        (f"{word} {what}", {key: max(first + step * size, 0)})
        for what, key, first, size, every in (
            ("stations", "first_station", first_station, _STATIONS_AT_ONCE, stations),
            ("days", "first_day", first_day, _DAYS_AT_ONCE, days),
        )
        for word, step, possible in (("Previous", -1, first > 0), ("Next", 1, first + size < len(every)))
        if possible
    ]
    cells = {(row.station, row.day): row for row in inside.itertuples()}
    return {"stations": shown[0], "days": shown[1], "cells": cells, "turns": turns}


def _headline_bounds(selection: Selection) -> dict[str, Any] | None:
    if "prediction" not in selection.view.products:
        return None
    table = whole_table(selection, "bounds")
    columns = [*table.loc[:, :"max_time"], *table.columns.intersection(REVIEW_COLUMNS), "stations"]
    return table_cells(
        table.loc[table["horizon_s"] == headline_horizon_s(table), columns], _MOST_LINES, ("samples", "max_time")
    )


@router.get("/")
def overview(
    request: Request,
    site: ThisSite,
    event: str = "",
    run: str = "",
    data: str = "",
    first_station: Annotated[int, Query(ge=0)] = 0,
    first_day: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    if not (head := site.history.head()).run:
        return render(request, "empty.html")
    selection = site.select(event, run)
    coverage = coverage_table(selection)
    if data:
        return figure_data(_station_map(selection, coverage), data, selection.view.simulated)
    products = [name for name in CHAPTERS if name in selection.view.products]
    return render(
        request,
        "overview.html",
        selection,
        lead=". ".join([summary.coverage(selection), *summary.activity(selection)]),
        answer=answer(selection),
        not_analysed=summary.not_analysed(selection),
        findings=[(CHAPTERS[name], ANALYSES[name].headline(selection.product(name))) for name in products],
        bounds=_headline_bounds(selection),
        cautions=cautions(selection),
        beyond=beyond_supertruth(selection, _MOST_BEYOND),
        manifests=[site.history.manifest(head.events[name]) for name in sorted(head.events)],
        grid=_grid(coverage, first_station, first_day),
        troubles=table_cells(coverage[coverage["state"] != "whole"], _MOST_LINES),
        lost=table_cells(
            pd.DataFrame(
                [one.model_dump(include={"file", "status", "reason"}) for one in summary.lost_files(selection)]
            ),
            _MOST_LINES,
        ),
        exclusions=table_cells(pd.DataFrame(selection.view.exclusions).fillna("all"), _MOST_LINES),
        figures=drawn(_station_map(selection, coverage)),
    )


def _day_chart(selection: Selection, station: str, unit: str) -> Chart:
    """Thinned evenly, so a short peak may fall between the points."""
    columns = ("time", "satellite", "elevation_deg", "slant_delay_m", "vertical_delay_m")
    samples = station_truth(selection.history.units.read(unit, columns)).samples
    samples = samples.take(slice(None, None, len(samples) // _MOST_POINTS + 1))
    located = np.isfinite(samples.vertical_delay_m + samples.elevation_deg).any()
    links = window_links(station, SATELLITE_NAMES[samples.satellite], [iso_time(one) for one in samples.time_s])
    series = Series(
        "Supertruth",
        to_datetime64(samples.time_s),
        samples.vertical_delay_m if located else samples.slant_delay_m,
        mark="dots",
        values=samples.elevation_deg if located else None,
        in_legend=False,
        notes=link_notes(links),
        tracks=links,
    )
    y, scale = Axis(f"{'Vertical' if located else 'Slant'} delay (m)"), Scale("Elevation (°)") if located else None
    return Chart(
        "day", "Every satellite, thinned", TIME, y, [series], scale=scale, caption="Click a point for its track."
    )


@router.get("/station-day")
def station_day(request: Request, selection: Chosen, station: str, day: str, data: str = "") -> Response:
    coverage = coverage_table(selection).query("station == @station and day == @day")
    if not len(coverage):
        raise UsageError(f"there is nothing of {station} on {day}")
    records = list(selection.days([day]))
    charts = [
        _day_chart(selection, station, one.truth) for own in records for one in own.stations if one.station == station
    ]
    if data:
        return figure_data(charts, data, selection.view.simulated)
    rows = [row for record in records for row in record.quality if (row["station"] or row["receiver"]) == station]
    quality = pd.DataFrame(rows).drop(columns=["day", "station"], errors="ignore").astype(object)
    quality = quality.set_index("receiver").T if rows else quality
    quality = quality[quality.fillna(0).astype(bool).any(axis=1)].rename(index=heading).reset_index(names="")
    values = {"cell": coverage.iloc[0], "figures": drawn(charts), "quality": table_cells(quality, 100)}
    return render(request, "station_day.html", selection, **values)


@router.get("/report.html")
def report(selection: Chosen) -> Response:
    return HTMLResponse(render_report(selection), headers=attachment(f"{selection.name or 'all events'}.html"))
