"""The chain under a synthetic plume or front."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.injection import INJECTION
from iono_pipeline.analyses.protection.figures import triangle_charts
from iono_pipeline.analyses.validation.figures import error_charts
from iono_pipeline.charts.chart import BLACK, BLUE, GREY, ORANGE, RED, Axis, Chart, Series
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.sbas.message import INTEGRITY_SIGMAS

_AROUND_S = 2 * 3600


def _samples(subject: Subject) -> pd.DataFrame | None:
    """The withheld samples of the chosen day, or of the first that has a correction."""
    for blocks in subject.details_by_day():
        parts = [
            block.to_dataframe().assign(station=np.array(block.attrs["stations"])[block["station"].values])
            for block in blocks
        ]
        if any(part["correction_m"].notna().any() for part in parts):
            return pd.concat(parts, ignore_index=True).eval("residual_m = correction_m - delay_m")
    return None


def _track(name: str, title: str, samples: pd.DataFrame, rank: pd.Series) -> Chart:
    """Around the corrected sample that is highest in `rank`."""
    peak = samples.loc[rank.where(samples["correction_m"].notna()).idxmax()]
    track = samples[
        (samples["station"] == peak.station)
        & (samples["satellite"] == peak.satellite)
        & ((samples["time_s"] - peak.time_s).abs() <= _AROUND_S)
    ]
    time = to_datetime64(track["time_s"].to_numpy())
    series = [
        Series("Delay", time, track["delay_m"].to_numpy(), mark="both", colour=BLACK),
        Series("Of which injected", time, track["added_m"].to_numpy(), colour=GREY, dash="dot"),
        Series("Correction", time, track["correction_m"].to_numpy(), mark="both", colour=BLUE, dash="dash"),
        Series("Size of residual", time, track["residual_m"].abs().to_numpy(), mark="both", colour=ORANGE),
        Series(
            f"{INTEGRITY_SIGMAS} sigma bound",
            time,
            INTEGRITY_SIGMAS * track["sigma_m"].to_numpy(),
            colour=RED,
            dash="dashdot",
        ),
    ]
    # A tripped detector's bound is so large that it would flatten the rest.
    top_m = 3 * float(track[["delay_m", "correction_m", "residual_m"]].abs().max(axis=None))
    low_m = min(float(track[["delay_m", "added_m"]].min(axis=None)), 0)
    return Chart(
        f"injection-{name}",
        f"{title}: {peak.station} {SATELLITE_NAMES[peak.satellite]}",
        Axis("GPS time"),
        Axis("Slant delay (m)", limits=(low_m, max(top_m, 1.2 * INTEGRITY_SIGMAS * float(track["sigma_m"].min())))),
        series,
        caption="The station is withheld. Where the detector trips, the bound may leave the chart.",
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    if (samples := _samples(subject)) is not None:
        yield _track("track", "The track most disturbed by the injection", samples, samples["added_m"].abs())
        yield _track(
            "closest",
            "The track worst bounded under the injection",
            samples,
            samples["residual_m"].abs() / samples["sigma_m"],
        )
    for chart in (*error_charts(subject.product, INJECTION.name), *triangle_charts(subject.product, INJECTION.name)):
        yield replace(chart, title=f"{chart.title}, with an injected {subject.product.attrs['settings']['shape']}")


CHAPTER = Chapter(
    INJECTION.name,
    "integrity",
    "Injected storm",
    "Hold-out validation and protection levels again, with a synthetic feature added to the supertruth. These results "
    "are never pooled with those of other events.",
    _draw,
    by_day=True,
)
