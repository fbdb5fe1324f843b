"""The map and the finish of the gradients."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import containment_rows
from iono_pipeline.analyses.core.events import distinct_events
from iono_pipeline.analyses.core.listing import as_variables, sums_of
from iono_pipeline.analyses.core.partial import Leaders, Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SPATIAL_COLUMNS
from iono_pipeline.analyses.gradients import findings, tables
from iono_pipeline.analyses.gradients.counting import count_gradients, in_batches
from iono_pipeline.analyses.gradients.crossings import PATTERN_S
from iono_pipeline.analyses.gradients.events import MOTION_COLUMNS, candidates
from iono_pipeline.analyses.gradients.front_lists import front_leaders, listed_fronts
from iono_pipeline.analyses.gradients.fronts import find_fronts
from iono_pipeline.analyses.gradients.lost import lost_changes
from iono_pipeline.analyses.gradients.methods import (
    CHANGE,
    DOUBT_SIGMAS,
    LEAST,
    SIGMA_VIG,
    SLANT,
    STATION_PAIR,
    TIME_STEP,
    PairGradients,
    pair_change,
    station_pairs,
    time_steps,
)
from iono_pipeline.analyses.gradients.review import is_anomaly, review
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.gradients.stations import poor_hours, poor_samples
from iono_pipeline.analyses.gradients.tracks import WINDOW_MARGIN_S, Tracks, block_margin_s
from iono_pipeline.columns import Array
from iono_pipeline.gnss.time import iso_time

_LISTED, _LISTED_IN_A_BAND = 10, 5
_SAME_EVENT = [["satellite", "station"], ["satellite", "other_station"]]
_EVENT_COLUMNS = {"method": object, "rank": int, "gradient_mm_km": float, "sigma_mm_km": float, "anomaly": bool}
_EVENT_COLUMNS |= dict.fromkeys(("station", "other_station", "satellite", "time", "source", "other_source"), object)
_EVENT_COLUMNS |= {"distance_km": float, "elevation_deg": float, "verdict": object, "evidence": object}
_EVENT_COLUMNS |= dict.fromkeys(("baseline_km", "difference_m", *MOTION_COLUMNS), float)
_EVENT_COLUMNS |= dict.fromkeys(
    ("is_large", "on_levels", "poor_station", "one_step", "is_lower_limit", "narrow_front"), bool
)


def _margin_s(settings: GradientSettings) -> float:
    """An event takes its motion from a front up to a lag away, whose crossings lie up to a lag further."""
    return max(WINDOW_MARGIN_S, 2 * settings.front_lag_s + PATTERN_S) + 3 * settings.epoch_s


def _map(block: Block, settings: GradientSettings) -> Partial:
    tracks = Tracks(block, settings, _margin_s(settings))
    fronts, crossings = find_fronts(tracks, block.start_s - settings.front_lag_s, block.end_s + settings.front_lag_s)
    listed = fronts[(fronts["time_s"] >= block.start_s) & (fronts["time_s"] < block.end_s)]
    poor = poor_hours(tracks)
    of_tracks = Partial(
        tallies=tracks.tallies() | crossings,
        sums=poor_samples(tracks, poor),
        leaders=front_leaders(listed) | {"lost": lost_changes(tracks)},
        stations=tracks.participation(),
    )
    return Partial.merge([of_tracks, *_between_stations(tracks, poor, fronts), *_along_tracks(tracks, fronts)])


def _between_stations(tracks: Tracks, poor: Array, fronts: pd.DataFrame) -> Iterator[Partial]:
    for batch in in_batches(pair.take(tracks.is_anchored(pair.first)) for pair in station_pairs(tracks, poor)):
        pairs = PairGradients.concatenate(batch)
        values = {STATION_PAIR: pairs.vertical_mm_km, SLANT: pairs.slant_mm_km, LEAST: pairs.least_mm_km}
        partial = count_gradients(tracks, STATION_PAIR, pairs, values | {SIGMA_VIG: pairs.nominal_mm_km})
        yield partial.with_tallies(
            {
                "station_pairs_on_levels": (pairs.counted & pairs.on_levels).sum(),
                "station_pairs_not_in_sigma_vig": (pairs.counted & np.isnan(pairs.nominal_mm_km)).sum(),
            }
        )
        changes = pair_change(tracks, pairs)
        yield count_gradients(tracks, CHANGE, changes, {CHANGE: changes.vertical_mm_km})
        for method, found in ((STATION_PAIR, pairs), (SLANT, pairs), (CHANGE, changes)):
            yield Partial(leaders={"worst": candidates(tracks, method, found, fronts)})


def _along_tracks(tracks: Tracks, fronts: pd.DataFrame) -> Iterator[Partial]:
    steps = time_steps(tracks, np.flatnonzero(tracks.anchored[tracks.epoch]))
    yield count_gradients(tracks, TIME_STEP, steps, {TIME_STEP: steps.vertical_mm_km})
    yield Partial(leaders={"worst": candidates(tracks, TIME_STEP, steps, fronts)})


def _finish(partial: Partial, settings: GradientSettings) -> xr.Dataset:
    """A stratum has histograms alone."""
    worst = space = pd.DataFrame()
    if "worst" in partial.leaders and len(partial.leaders["worst"].rows):
        events = _in_todays_columns(partial.leaders["worst"], settings)
        worst = distinct_events(
            replace(events, group=["method", "poor_station", "one_step"], distinct=()), _SAME_EVENT, _LISTED
        )
        worst = Leaders(worst.drop(columns="rank"), "gradient_mm_km", len(worst), ["method"]).ranked()
        space = distinct_events(events, _SAME_EVENT, _LISTED_IN_A_BAND)
        space = space[space["method"] == SLANT]
    fronts = listed_fronts(partial.leaders).assign(verdict="", evidence="")
    fronts.insert(0, "time", np.array([iso_time(time_s) for time_s in fronts.pop("time_s")], object))
    poor = sums_of(partial, "samples", ["station", "samples"]).merge(
        sums_of(partial, "poor_samples", ["station", "poor_samples"])
    )
    listed = {
        "worst": _unjudged(worst),
        "space": _unjudged(space),
        "fronts": fronts,
        "lost": partial.leaders["lost"].ranked() if "lost" in partial.leaders else pd.DataFrame(),
        "poor": poor.astype({"samples": int, "poor_samples": int}),
    }
    product = containment_rows(partial, tables.PERCENTS, "mm_km").drop_vars("position").rename(group="method")
    return xr.merge([product, *(as_variables(name, table) for name, table in listed.items())])


def _in_todays_columns(events: Leaders, settings: GradientSettings) -> Leaders:
    """Version 1 kept fewer, and all its gradients rested on levels."""
    rows = events.rows
    if "is_large" in rows:
        return events
    is_large = rows["gradient_mm_km"] - DOUBT_SIGMAS * rows["sigma_mm_km"] > settings.anomaly_mm_km
    on_levels = rows["method"] == STATION_PAIR
    flags = dict.fromkeys(("poor_station", "one_step", "is_lower_limit", "narrow_front"), False)
    return replace(events, rows=rows.assign(is_large=is_large, on_levels=on_levels, **flags))


def _unjudged(events: pd.DataFrame) -> pd.DataFrame:
    table = events.assign(verdict="", evidence="", anomaly=False).reindex(columns=list(_EVENT_COLUMNS))
    table = table.astype(_EVENT_COLUMNS).round(6)
    return table.assign(anomaly=is_anomaly(table))


GRADIENTS = Analysis(
    name="gradients",
    version=3,
    oldest_partials=1,
    settings=GradientSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=(*SPATIAL_COLUMNS, "arc", "slant_delay_m"),
    map=_map,
    finish=_finish,
    review=review,
    tables={
        "gradients": tables.gradients_table,
        "worst-gradients": tables.events_table,
        "fronts": tables.fronts_table,
        "threat-space": tables.threat_space_table,
        "poor-stations": tables.poor_stations_table,
    },
    headline=findings.headline,
    claims=findings.claims,
    quantities=findings.QUANTITIES,
    needs="pierce points at two nearby stations, or a time step apart",
    margin_s=lambda settings: block_margin_s(_margin_s(settings)),
    epoch_s=lambda settings: settings.epoch_s,
    stratified=True,
)
