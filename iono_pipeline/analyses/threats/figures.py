"""The undersampled threat table, and what each deprivation scheme found."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.chapter import Chapter, Subject
from iono_pipeline.analyses.threats import THREATS
from iono_pipeline.analyses.threats.tables import QUIET, deprivation_table, threat_table
from iono_pipeline.charts.chart import GREY, RED, Axis, Cells, Chart, Scale, Series
from iono_pipeline.columns import Array
from iono_pipeline.sbas.threats import OFFSETS, RADIUS_STEP_KM

_SIGMA = "Extra sigma (m)"
_SCHEMES = {
    "station": "One station",
    "ring": "A ring",
    "sector": "A sector",
    "malicious": "The most telling points",
    "sparse": "A sparser network",
}


def _middles(cells: pd.DataFrame) -> tuple[Array, Array]:
    radius_km = (cells["radius_from_km"] + cells["radius_to_km"]).to_numpy() / 2
    return radius_km, (cells["offset_from"] + cells["offset_to"]).to_numpy() / 2


def _quiet_table(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the columns of quiet times in place of those of all times."""
    return table.assign(**{name.removeprefix(QUIET): table[name] for name in table if name.startswith(QUIET)})


def _cells(name: str, title: str, table: pd.DataFrame, sigma_m: pd.Series, caption: str) -> Chart:
    untested = table[table["trials"] == 0]
    values = sigma_m.where(table["trials"] > 0).to_numpy().reshape(-1, OFFSETS).T
    ruling = table[(table["own_sigma_m"] == table["sigma_m"]) & (table["sigma_m"] > 0)]
    cases = Series(
        "Worst cases that set the table",
        *_middles(ruling),
        mark="crosses",
        colour=RED,
        notes=[
            f"{_SCHEMES[row.scheme]}: {row.error_m:.2f} m, {row.station} {row.satellite} at {row.time}"
            for row in ruling.itertuples()
        ],
        tracks=[{"station": row.station, "satellite": row.satellite, "at": row.time} for row in ruling.itertuples()],
    )
    return Chart(
        name,
        title,
        Axis("Fit radius (km)"),
        Axis("Offset of the centroid, over the radius"),
        [cases, Series("Untested", *_middles(untested), mark="rings", colour=GREY)],
        cells=Cells(RADIUS_STEP_KM * np.arange(values.shape[1] + 1), np.arange(OFFSETS + 1) / OFFSETS, values),
        scale=Scale(_SIGMA, limits=(0, max(table["sigma_m"].max(), 0.1))),
        caption=caption,
        data_only=not (sigma_m > 0).any(),
    )


def _draw(subject: Subject) -> Iterator[Chart]:
    table, schemes = threat_table(subject.product), deprivation_table(subject.product)
    if not table["trials"].any():
        return
    rising = "The table is built never to fall with radius or offset. A cell is untested if no trial fell in it."
    if f"{QUIET}trials" in table:
        yield _cells("threats-table", "Threat table for disturbed times", table, table["sigma_m"], rising)
        quiet = _quiet_table(table)
        if quiet["trials"].any():
            yield _cells("threats-quiet", "Threat table for quiet times", quiet, quiet["sigma_m"], rising)
    else:
        yield _cells("threats-table", "Threat table", table, table["sigma_m"], rising)
    yield _cells("threats-raw", "Largest threat in each cell", table, table["own_sigma_m"], "In any storm state.")
    bars = Series("Largest threat", schemes["scheme"].to_numpy(object), schemes["sigma_m"].to_numpy(), mark="bars")
    if schemes["sigma_m"].any():
        title = "Largest threat by what was withheld"
        yield Chart("threats-schemes", title, Axis("Scheme"), Axis(_SIGMA), [bars], words=_SCHEMES)


CHAPTER = Chapter(
    THREATS.name,
    "integrity",
    "Undersampled threats",
    "Pierce points are withheld from each grid point. Where the detector then stays quiet, a threat is the extra "
    "sigma that the GIVE needs to cover their errors.",
    _draw,
)
