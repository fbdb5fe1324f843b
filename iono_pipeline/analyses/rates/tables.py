"""The tables of a product of rates, of any version."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import containment_table, spelled_out
from iono_pipeline.analyses.core.listing import as_table, once_per_product
from iono_pipeline.analyses.core.strata import ALL_STATIONS
from iono_pipeline.analyses.core.temporal import ORIGIN, ORIGIN_COLUMNS
from iono_pipeline.analyses.prediction.settings import PERCENTS
from iono_pipeline.analyses.rates.limits import NO_PEAKS, unfitted
from iono_pipeline.gnss.time import iso_time

QUANTITIES = ("slant", "vertical")
_PEAK_COLUMNS = ["rate_mm_s", "station", "satellite", "time", "source", "span_s", "verdict", "is_lower_limit", "fitted"]


@once_per_product
def rates_table(product: xr.Dataset) -> pd.DataFrame:
    """Slant rates, and then the same of vertical ones. The pooled row comes last."""
    table = containment_table(product, PERCENTS, "mm_s")
    table.insert(table.columns.get_loc("samples") + 1, "mean_mm_s", product["mean_mm_s"].values)
    table = spelled_out(table, ORIGIN, ORIGIN_COLUMNS).assign(span_s=product["span_s"].values)
    slant, vertical = (table[table["quantity"] == quantity].drop(columns="quantity") for quantity in QUANTITIES)
    vertical = (
        vertical.set_index("station")
        .loc[:, "samples":"max_mm_s"]
        .join(vertical.set_index("station")["overbound_sigma_mm_s"])
    )
    table = slant.join(vertical.add_prefix("vertical_"), on="station").fillna({"vertical_samples": 0})
    table = table.astype({"vertical_samples": int})
    return table.sort_values("station", key=lambda name: name == ALL_STATIONS, kind="stable", ignore_index=True)


def limits_table(product: xr.Dataset) -> pd.DataFrame:
    """The extreme-value limits of the slant rate."""
    return as_table(product, "limits") if "limits" in product.dims else unfitted(NO_PEAKS)


def peaks_table(product: xr.Dataset) -> pd.DataFrame:
    """The independent peaks of the slant rate, the largest first."""
    if "peaks" not in product.dims:
        return pd.DataFrame(columns=_PEAK_COLUMNS)
    peaks = as_table(product, "peaks")
    return peaks.assign(time=np.array([iso_time(time_s) for time_s in peaks["time_s"]], object))[_PEAK_COLUMNS]
