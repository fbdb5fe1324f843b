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
from iono_pipeline.charts.chart import BLACK, COLOURS, DASHES, Axis, Cells, Chart, Label, Scale, Series
from iono_pipeline.charts.maps import Extent, map_chart
from iono_pipeline.sbas.position import HORIZONTAL_LIMIT_M, VERTICAL_LIMITS_M
from iono_pipeline.vocabulary import analysis_title

_SERVICES = {"cat_i": "CAT I", "lpv_200": "LPV-200", "lpv": "LPV"}
_NAMED_SERVICE = "lpv_200"


def _regions(limit_m: float) -> list[Label]:
    """The names of the regions that the diagonal and an alert limit mark off."""
    top_m = TRIANGLE_TOP_M
    return [
        Label("Normal\noperation", 0.42 * limit_m, 0.84 * limit_m),
        Label("Unavailable", 0.7 * limit_m, top_m - 5),
        Label("Misleading", 0.68 * limit_m, 0.17 * limit_m),
        Label("Hazardously\nmisleading", (limit_m + top_m) / 2, 0.62 * limit_m),
        Label("Unavailable,\nmisleading", top_m - 0.5, limit_m + 3.5, "right"),
    ]


def _triangle(name: str, direction: str, cells: pd.DataFrame, limits_m: dict[str, float], total: pd.Series) -> Chart:
    """Both axes have the same range and the same square cells, so that the diagonal lies at 45°."""
    edges_m = np.arange(0, TRIANGLE_TOP_M + LEVEL_STEP_M / 2, LEVEL_STEP_M)
    places = (cells["level_cell"] + 0.5) * LEVEL_STEP_M, (cells["error_cell"] + 0.5) * ERROR_STEP_M
    counts = np.histogram2d(*places, (edges_m, edges_m), weights=cells["epochs"])[0]
    across_m = edges_m[[0, -1]]
    diagonal = f"Below: {total.misleading:,.0f} misleading either way"
    named_m = VERTICAL_LIMITS_M[_NAMED_SERVICE] if direction == "vertical" else HORIZONTAL_LIMIT_M
    lines = [Series(diagonal, across_m, across_m, colour=BLACK, reference=True)]
    words = {diagonal: "Error equals protection level"}
    for (label, limit_m), colour, dash in zip(limits_m.items(), COLOURS[1:], DASHES[1:], strict=False):
        lines.append(Series(label, across_m, np.full(2, limit_m), colour=colour, dash=dash, reference=True))
        words[label] = f"{label.partition(':')[0]}, {limit_m:g} m"
        if limit_m == named_m:
            lines.append(Series("", np.full(2, limit_m), np.array([0, limit_m]), colour=colour, dash=dash))
    return Chart(
        name,
        f"Triangle chart, {direction}, with the regions of {_SERVICES[_NAMED_SERVICE]}",
        Axis(f"{direction.capitalize()} error from the ionosphere (m)", limits=(0, TRIANGLE_TOP_M)),
        Axis(f"{direction.capitalize()} protection level (m)", limits=(0, TRIANGLE_TOP_M)),
        lines,
        cells=Cells(edges_m, edges_m, np.where(counts > 0, counts, np.nan)),
        scale=Scale("Epochs", log=True),
        aspect=1,
        labels=_regions(named_m),
        words=words,
        caption=f"Of {total.epochs:,.0f} epochs, counting both directions, {total.misleading:,.0f} are misleading, "
        f"{total.hazardous:,.0f} hazardously so and {total.unavailable:,.0f} unavailable. The {total.no_solution:,.0f} "
        f"without a solution are not drawn. The top row and last column hold all beyond {TRIANGLE_TOP_M:g} m.",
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
        yield _triangle(f"{prefix}-{direction}", direction, cells, limits_m[direction], table.loc[_NAMED_SERVICE])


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
        scale=Scale("Epochs available (%)", limits=(0, 100), blank="Never available"),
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
    analysis_title(PROTECTION.name),
    "Position errors and protection levels at withheld stations. Only the error of the ionospheric correction is "
    "measured. Airborne noise and multipath, troposphere, and satellite clock and orbit are modelled: they enter the "
    "weights and the protection levels, and add no error.",
    _draw,
)
