"""Two stations' tracks of one satellite, and the gradient between them."""

import numpy as np

from iono_pipeline.analyses.core.figures import TIME, arc_series
from iono_pipeline.analyses.core.track import Track
from iono_pipeline.analyses.gradients.methods import DOUBT_SIGMAS
from iono_pipeline.charts.chart import BLACK, COLOURS, DASHES, GREEN, GREY, RED, Axis, Chart, Series
from iono_pipeline.columns import Array
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.products.pair_tracks import SlantGradients


def pair_chart(first: Track, second: Track) -> Chart:
    """Slant delays if the two share their satellite, and otherwise vertical ones."""
    slant, series = first.satellite == second.satellite, []
    for track, colour, dash in zip((first, second), COLOURS, DASHES, strict=False):
        samples, name = track.truth.samples, f"{track.truth.station} {track.satellite}"
        delay_m = samples.slant_delay_m if slant else samples.vertical_delay_m
        series.append(arc_series(name, samples.time_s, delay_m, samples.arc, colour=colour, dash=dash))
    return Chart("pair", "Both tracks of the pair", TIME, Axis(f"{'Slant' if slant else 'Vertical'} delay (m)"), series)


def gradient_chart(found: SlantGradients, time_s: float) -> Chart:
    time, row = to_datetime64(found.time_s), int(np.abs(found.time_s - time_s).argmin())
    window = _window(found, row)
    doubt = DOUBT_SIGMAS * found.sigma[window]
    series = [
        Series("By L1 alone", time, found.l1_alone, mark="dots", colour=GREEN),
        arc_series("Before calibration", found.time_s, found.uncalibrated, found.arc, colour=GREY, dash="dot"),
        arc_series("Slant gradient", found.time_s, found.gradient, found.arc, colour=BLACK),
        Series(
            "Its window",
            time[window],
            found.gradient[window],
            mark="both",
            colour=RED,
            band=(found.gradient[window] - doubt, found.gradient[window] + doubt),
        ),
    ]
    caption = (
        "The window is the time around this sample in which the gradient is at least half as large, shaded by three "
        "sigmas. A real gradient shows in full on L1 alone, and a missed slip by half."
    )
    series = [line for line in series if np.isfinite(line.y).any()]
    return Chart(
        "gradient", "The gradient between the stations", TIME, Axis("Slant gradient (mm/km)"), series, caption=caption
    )


def _window(found: SlantGradients, row: int) -> Array:
    inside = (found.gradient * found.gradient[row] >= found.gradient[row] ** 2 / 2) & (found.arc == found.arc[row])
    stretch = np.cumsum(~inside)
    return np.flatnonzero(inside & (stretch == stretch[row]))
