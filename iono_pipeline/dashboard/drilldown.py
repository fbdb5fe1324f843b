"""One track: each receiver, the votes, the witnesses and the source file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, Query, Request, Response

from iono_pipeline.analyses.core.figures import TIME, arc_series
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.analyses.worst import WORST
from iono_pipeline.analyses.worst.analysis import worst_table
from iono_pipeline.analyses.worst.track_figure import track_title, window_chart
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.charts.chart import BLACK, COLOURS, DASHES, GREEN, GREY, Axis, Chart, Series
from iono_pipeline.columns import Array
from iono_pipeline.dashboard.rendering import drawn, figure_data, render
from iono_pipeline.dashboard.site import Chosen
from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.gnss.time import iso_time, to_datetime64
from iono_pipeline.pipeline.stages.receivers import receiver_day
from iono_pipeline.products.pair_tracks import listed_event, read_gradients
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tracks import StoredTrack, parse_time, read_track
from iono_pipeline.report.pair_tracks import gradient_chart, pair_chart

router = APIRouter(include_in_schema=False)


@dataclass
class Window:
    station: str
    satellite: str
    at: Annotated[str, Query(description="GPS time, such as 2003-10-30T21:38:00.")]
    around_s: Annotated[int, Query(ge=60, le=21_600, description="How far the track reaches on each side.")] = 600

    def read(self, selection: Selection) -> StoredTrack:
        return read_track(selection, self.station.upper(), self.satellite.upper(), parse_time(self.at), self.around_s)


ThisWindow = Annotated[Window, Depends()]


def _receivers(selection: Selection, track: StoredTrack, around_s: float) -> Iterator[Chart]:
    """A receiver's stored delays lack their biases, so each day of each is shifted onto the supertruth as a whole."""
    samples, series = track.truth.samples, list[Series]()
    names = sorted({name for record in track.records.values() for name in record.receivers})
    for day, record in track.records.items():
        for name, unit in zip(record.receivers, record.receiver_units, strict=False):
            if selection.history.units.attributes([unit]) == [None]:  # a cache that has been dropped
                continue
            arcs = receiver_day(selection.history.units.read(unit)).arcs
            near = (np.abs(arcs.time_s - track.time_s) <= around_s) & (day_of(arcs.time_s) == day)
            arcs = arcs.take(near & (arcs.satellite == samples.satellite[0]))
            _, own, voted = np.intersect1d(arcs.time_s, samples.time_s, return_indices=True)
            if len(own):
                delay_m = arcs.slant_delay_m + np.median(samples.slant_delay_m[voted] - arcs.slant_delay_m[own])
                place, new = names.index(name) % len(COLOURS), all(one.name != name for one in series)
                style = {"colour": COLOURS[place], "dash": DASHES[place % len(DASHES)], "in_legend": new}
                series.append(arc_series(name, arcs.time_s, delay_m, arcs.arc, **style))
    if series:
        voted_line = arc_series(
            "Supertruth", samples.time_s, samples.slant_delay_m, samples.arc, mark="thin", colour=BLACK
        )
        caption = "Each is shifted by its median offset from the supertruth. A break is the end of an arc."
        yield Chart(
            "receivers",
            "Each receiver's carriers",
            TIME,
            Axis("Slant delay (m)"),
            [*series, voted_line],
            caption=caption,
        )


def _witnesses(track: StoredTrack) -> Iterator[Chart]:
    samples = track.truth.samples
    time = to_datetime64(samples.time_s)
    gaps: list[tuple[str, Array, str]] = [
        ("Code delay", samples.code_delay_m - samples.slant_delay_m, GREY),
        ("Code-carrier divergence", samples.divergence_m - samples.slant_delay_m, GREEN),
    ]
    if series := [
        Series(name, time, gap_m, mark="dots", colour=colour)
        for name, gap_m, colour in gaps
        if np.isfinite(gap_m).any()
    ]:
        caption = "A missed slip leaves a lasting step here. Real ionosphere leaves none."
        yield Chart(
            "witnesses", "The witnesses, less the supertruth", TIME, Axis("Difference (m)"), series, caption=caption
        )
    votes = Series("Votes", time, samples.votes, mark="dots", in_legend=False)
    yield Chart(
        "votes", "Receivers that agreed", TIME, Axis("Votes", limits=(0, max(samples.votes.max(), 4) + 0.5)), [votes]
    )


def _facts(selection: Selection, track: StoredTrack, model: str, horizon_s: float) -> dict[str, Any]:
    samples, row, station = track.truth.samples, track.row, track.truth.station
    time_s, source = samples.time_s[row], track.truth.sources[samples.source[row]]
    name = source.rpartition(" via ")[2]
    files = {
        one.file: one
        for own in selection.manifests()
        for one in own.files
        if one.file.endswith((f"/{name}", f"!{name}"))
    }
    case = None
    if WORST.name in selection.view.products:
        table = worst_table(selection.product(WORST.name))
        key = {
            "station": station,
            "satellite": track.satellite,
            "time": iso_time(time_s),
            "horizon_s": horizon_s,
            "model": model,
        }
        case = next(table[(table[list(key)] == list(key.values())).all(axis=1)].itertuples(), None)
    exclusions = [Exclusion(**one) for one in selection.view.exclusions]
    span_s = samples.time_s[0], samples.time_s[-1] + 1
    return {
        "sample": {name: values[row] for name, values in samples.arrays().items()},
        "time": iso_time(time_s),
        "end": iso_time(time_s + horizon_s),
        "source": source,
        "files": list(files.values()),
        "case": case,
        "exclusions": [
            one for one in exclusions if one.touches(*span_s, [station]) and one.satellite in (None, track.satellite)
        ],
    }


@router.get("/track")
def track_page(
    request: Request,
    selection: Chosen,
    window: ThisWindow,
    horizon_s: Annotated[float, Query(ge=0, le=3600)] = 0,
    model: str = "hold",
    other_station: str = "",
    other_satellite: str = "",
    data: str = "",
) -> Response:
    track, other, event = window.read(selection), None, None
    used = selection.about("prediction")["settings"] if "prediction" in selection.view.products else {}
    fit_length_s = PredictionSettings(**used).fit_length_s * (model != "hold")
    charts = [window_chart("track", "The track and its witnesses", track, horizon_s, fit_length_s)]
    ends = other_station or track.truth.station, other_satellite or track.satellite
    if ends != (track.truth.station, track.satellite):
        other = Window(*ends, window.at, window.around_s).read(selection)
        charts.append(pair_chart(track, other))
    if other and other.satellite == track.satellite:
        event = listed_event(selection, track, other)
        if gradients := read_gradients(selection, track, other, window.around_s):
            charts = [gradient_chart(gradients, track.time_s), *charts[::-1]]
    charts += [*_receivers(selection, track, window.around_s), *_witnesses(track)]
    if data:
        return figure_data(charts, data, selection.view.simulated)
    values = {"title": track_title(track), "track": track, "other": other, "window": window, "figures": drawn(charts)}
    return render(
        request, "track.html", selection, gradient=event, **values, **_facts(selection, track, model, horizon_s)
    )
