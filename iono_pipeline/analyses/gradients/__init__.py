"""Gradients over short distances: between two stations, along one track, and across moving fronts."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.containment import containment_rows, containment_table, spelled_out
from iono_pipeline.analyses.events import distinct_events
from iono_pipeline.analyses.gradients.counting import DOUBT_SIGMAS, LEAST, SLANT, count_gradients
from iono_pipeline.analyses.gradients.fronts import FRONT_COLUMNS, PATTERN_S, find_fronts
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.gradients.tracks import CHANGE, STATION_PAIR, TIME_STEP, Tracks
from iono_pipeline.analyses.listing import as_table, as_variables
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.shape import Analysis, Block, Scope
from iono_pipeline.analyses.spatial import PAIR_ORIGIN, SPATIAL_COLUMNS, spatial_samples
from iono_pipeline.gnss.time import iso_time

METHODS = (STATION_PAIR, LEAST, SLANT, CHANGE, TIME_STEP)
PERCENTS = (68, 95, 99, 99.9)
_LISTED = 10
_WORST = {"method": object, "rank": int, "gradient_mm_km": float, "sigma_mm_km": float, "anomaly": bool}
_WORST |= dict.fromkeys(("station", "other_station", "satellite", "time", "source", "other_source"), object)
_WORST |= {"distance_km": float, "elevation_deg": float}


def _margin_s(settings: GradientSettings) -> float:
    return max(settings.step_s, settings.front_lag_s + PATTERN_S) + 3 * settings.epoch_s


def _map(block: Block, settings: GradientSettings) -> Partial:
    tracks = Tracks(block, settings, _margin_s(settings))
    parts = [count_gradients(block, tracks, method) for method in (STATION_PAIR, CHANGE, TIME_STEP)]
    tallies = spatial_samples(block, settings).tallies | {"samples_of_unplaced_stations": tracks.unplaced_samples()}
    return Partial.merge([*parts, find_fronts(tracks)]).with_tallies(tallies)


def _finish(partial: Partial, settings: GradientSettings) -> xr.Dataset:
    """A stratum has histograms alone."""
    worst, fronts = pd.DataFrame(columns=list(_WORST)), pd.DataFrame(columns=list(FRONT_COLUMNS)).astype(FRONT_COLUMNS)
    if "worst" in partial.leaders:
        worst = distinct_events(
            partial.leaders["worst"], [["satellite", "station"], ["satellite", "other_station"]], _LISTED
        )
        worst["anomaly"] = worst["gradient_mm_km"] - DOUBT_SIGMAS * worst["sigma_mm_km"] > settings.anomaly_mm_km
    if "fronts" in partial.leaders:
        fronts = partial.leaders["fronts"].ranked().astype(FRONT_COLUMNS)[list(FRONT_COLUMNS)]
    fronts.insert(0, "time", np.array([iso_time(time_s) for time_s in fronts.pop("time_s")], object))
    fronts.insert(4, "rate_mm_s", fronts.pop("rate_mm_s"))
    product = containment_rows(partial, PERCENTS, "mm_km").drop_vars("position").rename(group="method")
    worst = worst[list(_WORST)].astype(_WORST).round(6)
    return product.assign(as_variables("worst", worst)).assign(as_variables("fronts", fronts))


def gradients_table(product: xr.Dataset) -> pd.DataFrame:
    table = spelled_out(containment_table(product, PERCENTS, "mm_km"), PAIR_ORIGIN)
    return table.sort_values("method", key=lambda names: names.map(METHODS.index), ignore_index=True)


def _headline(product: xr.Dataset) -> list[str]:
    table, worst, fronts = gradients_table(product), as_table(product, "worst"), as_table(product, "fronts")
    settings, lines = product.attrs["settings"], []
    sudden = worst.loc[worst["method"] == CHANGE, "anomaly"].any() or not len(worst)
    ways = {STATION_PAIR: "between nearby stations", TIME_STEP: "along tracks, where changes in time count too,"}
    for row in table[table["method"].isin(ways)].itertuples():
        line = (
            f"vertical gradients {ways[row.method]} are 95% within {row.p95_mm_km:.1f} mm/km, largest "
            f"{row.max_mm_km:.1f} mm/km, with an overbounding sigma of {row.overbound_sigma_mm_km:.1f} mm/km"
        )
        least = table.loc[table["method"] == LEAST, "max_mm_km"]
        calm = row.method == STATION_PAIR and least.max() <= settings["anomaly_mm_km"] and not sudden
        doubtful = product.attrs["tallies"].get(f"{row.method}s_too_uncertain", 0)
        if (share := doubtful / (doubtful + row.samples)) > 0.1:
            line += f" ({share:.0%} were too uncertain to count, which favours the large ones)"
        lines.append(line + "; none is an anomaly" * bool(calm))
    for row in worst[(worst["method"] == CHANGE) & worst["anomaly"]][:1].itertuples():
        lines.append(
            f"between {row.station} and {row.other_station} the gradient changed by {row.gradient_mm_km:.0f} mm/km "
            f"in {settings['step_s']:g} s, which no bias can explain ({row.satellite} from {row.time})"
        )
    if not table["method"].isin([STATION_PAIR, CHANGE]).any():
        lines.append(f"no two stations within {settings['max_baseline_km']:g} km gave a gradient")
    if len(measured := fronts.dropna(subset="gradient_mm_km")):
        row = measured.loc[measured["gradient_mm_km"].idxmax()]
        lines.append(
            f"the steepest front has {row.gradient_mm_km:.0f} mm/km, and moves at {row.speed_m_s:.0f} m/s "
            f"towards {row.heading_deg:.0f}° ({row.station} {row.satellite} at {row.time})"
        )
    return lines


GRADIENTS = Analysis(
    name="gradients",
    version=1,
    settings=GradientSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=(*SPATIAL_COLUMNS, "arc", "slant_delay_m"),
    map=_map,
    finish=_finish,
    tables={
        "gradients": gradients_table,
        "worst-gradients": lambda product: as_table(product, "worst"),
        "fronts": lambda product: as_table(product, "fronts"),
    },
    headline=_headline,
    needs="pierce points with a known level, at two nearby stations or a time step apart",
    margin_s=_margin_s,
    epoch_s=lambda settings: settings.epoch_s,
    stratified=True,
)
