"""The tables of a gradients product. One of version 1 has no verdicts, threat space or poor stations."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import containment_table, spelled_out
from iono_pipeline.analyses.core.listing import as_table, once_per_product
from iono_pipeline.analyses.core.spatial import PAIR_ORIGIN
from iono_pipeline.analyses.gradients.events import MOTION_COLUMNS
from iono_pipeline.analyses.gradients.methods import CHANGE, LEAST, SIGMA_VIG, SLANT, STATION_PAIR, TIME_STEP
from iono_pipeline.analyses.review.verdict import CONTRADICTED
from iono_pipeline.gbas.envelope import CONUS, envelope_mm_km

PERCENTS = (68, 95, 99, 99.9)
FRONT = "front"
_METHODS = (STATION_PAIR, LEAST, SLANT, CHANGE, TIME_STEP, SIGMA_VIG)
_PAIR_FLAGS = ("narrow_front", "on_levels", "poor_station", "one_step")
_SPACE_COLUMNS = [
    *("kind", "elevation_deg", "slant_gradient_mm_km", "sigma_mm_km", *MOTION_COLUMNS, "verdict", "evidence"),
    *("anomaly", "is_lower_limit", *_PAIR_FLAGS, "baseline_km"),
    *("station", "other_station", "satellite", "time", "source", "other_source"),
]


@once_per_product
def gradients_table(product: xr.Dataset) -> pd.DataFrame:
    table = spelled_out(containment_table(product, PERCENTS, "mm_km"), PAIR_ORIGIN)
    table = table.sort_values("method", key=lambda names: names.map(_METHODS.index), ignore_index=True)
    return table.assign(apparent=table["method"] == TIME_STEP)


def events_table(product: xr.Dataset) -> pd.DataFrame:
    table = as_table(product, "worst").drop(columns="is_large", errors="ignore")
    return table.assign(apparent=table["method"] == TIME_STEP)


def fronts_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "fronts")


def poor_stations_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "poor").reindex(columns=["station", "samples", "poor_samples"])


@once_per_product
def threat_space_table(product: xr.Dataset) -> pd.DataFrame:
    """The steepest slant gradients at each elevation, between stations and across fronts, against the envelope."""
    parts = []
    if len(pairs := as_table(product, "space")):
        parts.append(pairs.rename(columns={"gradient_mm_km": "slant_gradient_mm_km"}).assign(kind=STATION_PAIR))
    if "slant_gradient_mm_km" in (fronts := fronts_table(product)) and fronts["slant_gradient_mm_km"].notna().any():
        fronts = fronts.dropna(subset="slant_gradient_mm_km").rename(columns={"slant_sigma_mm_km": "sigma_mm_km"})
        blank = {"other_station": "", "other_source": ""} | dict.fromkeys(_PAIR_FLAGS, False)
        large = fronts["gradient_mm_km"] > product.attrs["settings"]["anomaly_mm_km"]
        parts.append(fronts.assign(kind=FRONT, anomaly=large & (fronts["verdict"] != CONTRADICTED), **blank))
    table = (pd.concat(parts) if parts else pd.DataFrame()).reindex(columns=_SPACE_COLUMNS)
    table = table.sort_values("slant_gradient_mm_km", ascending=False, kind="stable", ignore_index=True)
    limit_mm_km = envelope_mm_km(envelope_of(product), table["elevation_deg"].to_numpy(float))
    table.insert(4, "envelope_mm_km", np.round(limit_mm_km, 3))
    table.insert(5, "exceeds", table["slant_gradient_mm_km"].to_numpy(float) > limit_mm_km)
    return table.astype(dict.fromkeys(("anomaly", "is_lower_limit", *_PAIR_FLAGS), bool))


def envelope_of(product: xr.Dataset) -> list[tuple[float, float]]:
    """The user's own, or else that of CONUS."""
    return list(product.attrs["settings"].get("envelope") or CONUS)
