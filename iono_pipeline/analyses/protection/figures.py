"""Triangle charts of withheld stations, and maps of availability."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.core.strata import ALL_STATIONS
from iono_pipeline.analyses.protection import PROTECTION
from iono_pipeline.analyses.protection.analysis import protection_table
from iono_pipeline.analyses.protection.fixes import ERROR_STEP_M, LEVEL_STEP_M, TRIANGLE_TOP_M
from iono_pipeline.analyses.protection.region import USER_STEP_DEG
from iono_pipeline.charts.chart import BLACK, COLOURS, DASHES, Axis, Cells, Chart, Scale, Series
from iono_pipeline.charts.maps import Extent, map_chart
from iono_pipeline.sbas.position import HORIZONTAL_LIMIT_M, VERTICAL_LIMITS_M

_SERVICES = {"cat_i": "CAT I", "lpv_200": "LPV-200", "lpv": "LPV"}
_LEAST_WIDTH_M = 12


def _triangle(name: str, direction: str, cells: pd.DataFrame, limits_m: dict[str, float], total: pd.Series) -> Chart:
    width_m = max(_LEAST_WIDTH_M, (cells["error_cell"].max() + 1) * ERROR_STEP_M)
    counts = np.full((round(TRIANGLE_TOP_M / LEVEL_STEP_M), round(width_m / ERROR_STEP_M)), np.nan)
    counts[cells["level_cell"], cells["error_cell"]] = cells["epochs"]
    across_m = np.array([0, width_m])
    limits = [
        Series(label, across_m, np.full(2, limit_m), colour=colour, dash=dash)
        for (label, limit_m), colour, dash in zip(limits_m.items(), COLOURS[1:], DASHES[1:], strict=False)
    ]
    return Chart(
        name,
        f"Triangle chart, {direction}",
        Axis(f"{direction.capitalize()} error from the ionosphere (m)", limits=(0, width_m)),
        Axis(f"{direction.capitalize()} protection level (m)", limits=(0, TRIANGLE_TOP_M)),
        [Series(f"Below: {total.misleading:,.0f} misleading either way", across_m, across_m, colour=BLACK), *limits],
        cells=Cells(ERROR_STEP_M * np.arange(counts.shape[1] + 1), LEVEL_STEP_M * np.arange(len(counts) + 1), counts),
        scale=Scale("Epochs", log=True),
        caption=f"Of {total.epochs:,.0f} epochs, {total.no_solution:,.0f} have no solution. The top row holds all "
        f"beyond {TRIANGLE_TOP_M:g} m.",
    )


def triangle_charts(product: xr.Dataset, prefix: str) -> Iterator[Chart]:
    """The charts of error against protection level, for a product with a protection table.

    `prefix` begins their names.
    """
    table = protection_table(product)
    table = table[table["station"] == ALL_STATIONS].set_index("service")
    vertical = {
        f"{_SERVICES[service]}: {table['unavailable'][service]:,} unavailable": limit_m
        for service, limit_m in VERTICAL_LIMITS_M.items()
    }
    limits_m = {"vertical": vertical, "horizontal": {"Alert limit": HORIZONTAL_LIMIT_M}}
    for direction, cells in as_table(product, "triangle").groupby("direction"):
        yield _triangle(f"{prefix}-{direction}", direction, cells, limits_m[direction], table.iloc[0])


def _availability(service: str, table: pd.DataFrame, extent: Extent) -> Chart:
    x_edges, y_edges = (
        np.arange(low, high + USER_STEP_DEG / 2, USER_STEP_DEG)
        for low, high in ((extent.west_deg, extent.east_deg), (extent.south_deg, extent.north_deg))
    )
    percent = np.full((len(y_edges) - 1, len(x_edges) - 1), np.nan)
    place = (
        y_edges.searchsorted(table["latitude_deg"]) - 1,
        x_edges.searchsorted(extent.unwrapped(table["longitude_deg"])) - 1,
    )
    percent[place] = 100 * table["availability"]
    return map_chart(
        f"availability-{service}",
        f"Availability of {_SERVICES[service]}",
        extent,
        cells=Cells(x_edges, y_edges, percent),
        scale=Scale("Epochs available (%)", limits=(0, 100)),
        caption="Under the grid of the whole network. A blank was never available.",
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    yield from triangle_charts(subject.product, PROTECTION.name)
    table = as_table(subject.product, "availability")
    for service, places in table.groupby("service"):
        extent = Extent.around(table["latitude_deg"], table["longitude_deg"], 1.5 * USER_STEP_DEG)
        yield _availability(service, places, extent)


CHAPTER = Chapter(
    PROTECTION.name,
    "integrity",
    "The user's view",
    "Position errors and protection levels at withheld stations. Only the error of the ionospheric correction is "
    "measured. Airborne noise and multipath, troposphere, and satellite clock and orbit are modelled: they enter the "
    "weights and the protection levels, and add no error.",
    _draw,
)
