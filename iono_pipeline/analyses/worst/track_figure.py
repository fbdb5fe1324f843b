"""A track around one of its windows, beside its witnesses."""

from collections.abc import Iterator

import numpy as np

from iono_pipeline.analyses.core.figures import TIME, arc_series
from iono_pipeline.analyses.core.track import Track
from iono_pipeline.charts.chart import BLACK, BLUE, GREEN, GREY, ORANGE, RED, Axis, Chart, Series
from iono_pipeline.gnss.sampling import local_interval_s
from iono_pipeline.gnss.time import iso_time, to_datetime64
from iono_pipeline.truth.bridges import Basis


def _prediction(track: Track, horizon_s: float, fit_length_s: float) -> Iterator[Series]:
    """Without a fit length, the value is held."""
    samples, row = track.truth.samples, track.row
    elapsed_s, delay_m = samples.time_s - samples.time_s[row], samples.slant_delay_m
    interval_s = local_interval_s(samples.time_s)[row]
    first_s = (1 - round(fit_length_s / interval_s)) * interval_s
    in_arc = samples.arc == samples.arc[row]
    fitted, slope = in_arc & (elapsed_s <= 0) & (elapsed_s >= first_s), 0.0
    if fitted.sum() > 1:
        slope, level_m = np.polyfit(elapsed_s[fitted], delay_m[fitted], 1)
        time = to_datetime64(samples.time_s[fitted])
        yield Series("Fit", time, level_m + slope * elapsed_s[fitted], mark="both", colour=BLUE)
    ends_s = np.array([0, horizon_s])
    ends, predicted_m = to_datetime64(samples.time_s[row] + ends_s), delay_m[row] + slope * ends_s
    yield Series("Prediction", ends, predicted_m, mark="both", colour=ORANGE, dash="dash")
    for actual_m in delay_m[in_arc & np.isclose(elapsed_s, horizon_s)]:
        name = f"Error {abs(actual_m - predicted_m[1]):.3f} m"
        yield Series(name, ends[[1, 1]], np.array([predicted_m[1], actual_m]), colour=RED)


def window_chart(
    name: str, title: str, track: Track, horizon_s: float, fit_length_s: float, caption: str = ""
) -> Chart:
    """The axis follows the carrier, because one wild code value would flatten all else."""
    samples = track.truth.samples
    time, delay_m = to_datetime64(samples.time_s), samples.slant_delay_m
    witnesses = (("Code delay", samples.code_delay_m, GREY), ("Code-carrier divergence", samples.divergence_m, GREEN))
    series = [
        Series(label, time, witness_m, mark="dots", colour=colour)
        for label, witness_m, colour in witnesses
        if np.isfinite(witness_m).any()
    ]
    series.append(arc_series("Supertruth", samples.time_s, delay_m, samples.arc, colour=BLACK))
    if (alone := samples.step_basis == Basis.FIRST_CARRIER).any():
        series.append(Series("Followed on L1 alone", time[alone], delay_m[alone], mark="rings", colour=BLACK))
    if horizon_s:
        marked = list(_prediction(track, horizon_s, fit_length_s))
    else:
        marked = [Series("This sample", time[[track.row]], delay_m[[track.row]], mark="rings", colour=RED)]
    shown_m = np.concatenate([delay_m, *(mark.y for mark in marked)])
    spare_m = max(0.25 * np.ptp(shown_m), 0.3)
    y = Axis("Slant delay (m)", limits=(shown_m.min() - spare_m, shown_m.max() + spare_m))
    return Chart(name, title, TIME, y, [*series, *marked], caption=caption)


def track_title(track: Track) -> str:
    return f"{track.truth.station} {track.satellite} at {iso_time(track.time_s)}"
