"""The gradient between two stations on one satellite around a moment, as the analysis measures it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.epochs import at_epochs
from iono_pipeline.analyses.core.exclusion import without
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.gradients import GRADIENTS
from iono_pipeline.analyses.gradients.methods import SLANT, station_pairs
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.gradients.stations import poor_hours
from iono_pipeline.analyses.gradients.tracks import WINDOW_MARGIN_S, Tracks, block_margin_s
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tracks import StoredTrack, read_sky
from iono_pipeline.truth.days import join_days


@dataclass(frozen=True, eq=False)
class SlantGradients(Columns):
    """In mm/km, towards the station that sorts last. `uncalibrated` is as the levels give it, and `l1_alone` as the
    code-carrier divergence does. `arc` numbers the common arcs."""

    time_s: Array
    arc: Array
    gradient: Array
    sigma: Array
    uncalibrated: Array
    l1_alone: Array


def read_gradients(
    selection: Selection, first: StoredTrack, second: StoredTrack, around_s: float
) -> SlantGradients | None:
    """The slant gradients between two tracks. None if the two stations are not a pair, or share no sample there."""
    used = selection.about(GRADIENTS.name)["settings"] if GRADIENTS.name in selection.view.products else {}
    settings, stations = GradientSettings(**used), []
    exclusions = [Exclusion(**exclusion) for exclusion in selection.view.exclusions]
    for track in (first, second):
        days, _ = read_sky(selection, track.truth.station, first.time_s, around_s + block_margin_s(WINDOW_MARGIN_S))
        stations.append(without(at_epochs(join_days(days), settings.epoch_s)[0], exclusions))
    height_km = selection.history.units.read(next(iter(first.records.values())).truth, ()).attributes["shell_height_km"]
    block = Block(first.time_s - around_s, first.time_s + around_s + 1, stations, EARTH_RADIUS_KM + height_km)
    tracks = Tracks(block, settings, WINDOW_MARGIN_S)
    samples = tracks.samples
    for pair in station_pairs(tracks, poor_hours(tracks)):
        wanted = tracks.is_anchored(pair.first) & (samples.satellite[pair.first] == first.truth.samples.satellite[0])
        pair = pair.take(wanted & np.isfinite(pair.slant_mm_km))
        if len(pair):
            delays_m = np.array([samples.slant_delay_m, samples.divergence_m])
            uncalibrated, l1_alone = (
                1e3 * (delays_m[:, pair.second] - delays_m[:, pair.first]) / tracks.baseline_km(0, 1)
            )
            return SlantGradients(
                time_s=samples.time_s[pair.first],
                arc=pair.arc,
                gradient=pair.slant_mm_km,
                sigma=pair.slant_sigma_mm_km,
                uncalibrated=uncalibrated,
                l1_alone=l1_alone + pair.slant_mm_km - uncalibrated,
            )
    return None


def listed_event(selection: Selection, first: StoredTrack, second: StoredTrack) -> Any:
    """The row of the listed gradient between two stations at the first track's moment, or None. Slant comes first."""
    if GRADIENTS.name not in selection.view.products:
        return None
    product = selection.product(GRADIENTS.name)
    events = pd.concat([as_table(product, "space"), as_table(product, "worst")])
    if "verdict" not in events:
        return None
    stations = {first.truth.station, second.truth.station}
    same = events["station"].isin(stations) & events["other_station"].isin(stations)
    same &= (events["station"] != events["other_station"]) & (events["satellite"] == first.satellite)
    events = events[same & (events["time"] == iso_time(first.time_s))]
    return next(events.sort_values("method", key=lambda method: method != SLANT, kind="stable").itertuples(), None)
