"""Histograms as a product with containment bounds, and that product as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.stats.histogram import Histograms, bin_edges


def bound_name(percent: float) -> str:
    return f"p{percent:g}_m".replace(".", "_")


def containment_product(
    histograms: Histograms, group: str, groups: Sequence[str], position: str, percents: Sequence[float]
) -> xr.Dataset:
    """A grid of `group` by `position`. A cell without samples has bounds of NaN."""
    positions = np.unique(histograms.position)
    cell = [groups.index(name) for name in histograms.group], np.searchsorted(positions, histograms.position)

    def gridded(values: np.ndarray, empty: object, about: str, units: str = "") -> xr.Variable:
        grid = np.full((len(groups), len(positions), *values.shape[1:]), empty, values.dtype)
        grid[cell] = values
        return xr.Variable(
            (group, position, "bin")[: grid.ndim], grid, {"long_name": about} | ({"units": units} if units else {})
        )

    maximum_m = np.round(histograms.maximum, 6)
    variables = {
        "counts": gridded(histograms.counts, 0, "samples in each bin of absolute value"),
        "samples": gridded(histograms.samples, 0, "samples"),
        "max_m": gridded(maximum_m, np.nan, "largest absolute value", "m"),
        "max_origin": gridded(histograms.origin, "", "where the largest value came from"),
    }
    for percent in percents:
        bound_m = np.minimum(np.ceil(histograms.bound(percent) * 1e6) / 1e6, maximum_m)
        variables[bound_name(percent)] = gridded(bound_m, np.nan, f"{percent:g}% containment bound", "m")
    unsupported = [
        " ".join(bound_name(percent) for percent, supported in zip(percents, row, strict=True) if not supported)
        for row in np.array([histograms.supports(percent) for percent in percents]).T
    ]
    variables["unsupported"] = gridded(np.array(unsupported, object), "", "bounds with fewer than 1/(1 - p) samples")
    edges_m = bin_edges(histograms.counts.shape[1])
    coordinates = {
        group: (group, np.array(groups, object)),
        position: (position, positions, {"units": position.rpartition("_")[2]}),
        "bin_from_m": ("bin", edges_m[:-1], {"units": "m"}),
        "bin_to_m": ("bin", edges_m[1:], {"units": "m"}),
    }
    return xr.Dataset(variables, coordinates)


def containment_table(product: xr.Dataset, percents: Sequence[float]) -> pd.DataFrame:
    """One row for each cell that has samples."""
    columns = ["samples", *map(bound_name, percents), "max_m", "unsupported", "max_origin"]
    table = product[columns].to_dataframe(product["samples"].dims).reset_index()
    return table[table["samples"] > 0].reset_index(drop=True)


def whole_if_possible(values: pd.Series) -> pd.Series:
    return values.astype(int) if (values % 1 == 0).all() else values
