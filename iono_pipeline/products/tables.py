"""Every table that can be exported."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.exclusion import excluded
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.columns import Array
from iono_pipeline.errors import MissingProductError, UsageError
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, day_number, iso_time, to_datetime64
from iono_pipeline.products.grids import GRID_TABLE, GridExport
from iono_pipeline.products.review import unseen_of
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.stratified import products_by, stratum_product
from iono_pipeline.products.threat_model import THREAT_MODEL, threat_model
from iono_pipeline.products.time_scale import with_time_scale
from iono_pipeline.store.manifest import FileRecord
from iono_pipeline.store.schema import station_truth, truth_arrays
from iono_pipeline.store.units import Units
from iono_pipeline.truth.rejections import Rejection
from iono_pipeline.truth.unseen import Unseen

_BIAS_COLUMNS = ["day", "kind", "id", "signals", "bias_ns", "sigma_ns", "source", "system", "channel", "files"]


def truth_columns(units: Units, unit: str) -> dict[str, Array]:
    """One station-day, with times, satellites and files spelled out."""
    found = units.read(unit)
    columns = truth_arrays(found)
    time_s = columns.pop("time")
    return {
        "time": to_datetime64(time_s),
        "station": np.full(len(time_s), found.attributes["station"], object),
        **columns,
        "satellite": SATELLITE_NAMES[columns["satellite"]],
        "source": np.array(found.attributes["sources"], object)[columns["source"]],
    }


def _files(selection: Selection) -> pd.DataFrame:
    """A file of several events has the outcome of the latest that used it."""
    records: dict[str, FileRecord] = {}
    for manifest in selection.whole_manifests():
        for record in manifest.files:
            if record.status != "unused" or record.file not in records:
                records[record.file] = record
    return pd.DataFrame([records[file].model_dump() for file in sorted(records)], columns=list(FileRecord.model_fields))


def _biases(selection: Selection) -> pd.DataFrame:
    rows = [
        row | {"day": record.day, "files": " ".join(row["files"])}
        for record in selection.days()
        for unit in record.biases
        for row in selection.history.units.read(unit).attributes["biases"]
    ]
    key = ["day", "kind", "id", "system", "signals", "channel"]
    table = pd.DataFrame(rows, columns=_BIAS_COLUMNS).astype({"channel": "Int64"}).drop_duplicates(key)
    return table.sort_values(key, na_position="first", ignore_index=True)


def _quality(selection: Selection) -> pd.DataFrame:
    return pd.DataFrame([row for record in selection.days() for row in record.quality])


def _exclusions(selection: Selection) -> pd.DataFrame:
    """`samples` is how many each one covers, so that a mistyped one shows."""
    exclusions = [Exclusion(**fields) for fields in selection.view.exclusions]
    samples = [0] * len(exclusions)
    for record in selection.days() if exclusions else ():
        start_s = day_number(record.day) * DAY_S
        for station in record.stations:
            touching = [
                index
                for index, exclusion in enumerate(exclusions)
                if exclusion.touches(start_s, start_s + DAY_S, [station.station])
            ]
            if touching:
                truth = station_truth(selection.history.units.read(station.truth, ("time", "satellite")))
                for index in touching:
                    samples[index] += int(excluded(truth, [exclusions[index]]).sum())
    table = pd.DataFrame(selection.view.exclusions, columns=list(Exclusion.model_fields))
    return table.fillna("all").astype(str).assign(samples=np.array(samples, int))


def _unseen(selection: Selection) -> pd.DataFrame:
    exclusions = [Exclusion(**fields) for fields in selection.view.exclusions]
    rows = [change for record in selection.days() for change in unseen_of(record, exclusions)]
    return _steepest_first(pd.DataFrame(rows, columns=Unseen._fields).astype({"gap_s": float, "elevation_deg": float}))


def _rejected(selection: Selection) -> pd.DataFrame:
    entries = [entry for record in selection.days() for entry in record.stations]
    rows = [(entry.station, *row) for entry in entries for row in entry.rejected]
    table = pd.DataFrame(rows, columns=["station", *Rejection._fields])
    return _steepest_first(table.astype({"voted_change_m": float}))


def _steepest_first(table: pd.DataFrame) -> pd.DataFrame:
    table = table.sort_values("rate_mm_s", ascending=False, kind="stable", ignore_index=True)
    return table.assign(time_s=[iso_time(time_s) for time_s in table["time_s"]]).rename(columns={"time_s": "time"})


_OWN_TABLES: dict[str, Callable[[Selection], pd.DataFrame]] = {
    "files": _files,
    "biases": _biases,
    "quality": _quality,
    "exclusions": _exclusions,
    "unseen": _unseen,
    "rejected": _rejected,
}
ANALYSIS_OF = {table: name for name, analysis in ANALYSES.items() for table in analysis.tables}
_LARGE = ("truth", GRID_TABLE)
TABLES = ("truth", *ANALYSIS_OF, THREAT_MODEL, GRID_TABLE, *_OWN_TABLES)


@dataclass(frozen=True)
class Rows:
    """Which rows of a table: of a `station`, `day` or `estimator`; or `by` a division, or of one `stratum`."""

    station: str | None = None
    day: str | None = None
    by: str | None = None
    stratum: str | None = None
    estimator: str | None = None


def table_parts(selection: Selection, table: str, rows: Rows) -> Iterator[pd.DataFrame]:
    """A table in parts that fit in memory. Its column `simulated` goes wherever its rows go.

    Divided `by` something, it has the rows of each class in turn, named in a last column `stratum`. One with times
    says in `time_scale` that they are GPS time.
    """
    return (with_time_scale(part, has_times_in_text=table == THREAT_MODEL) for part in _parts(selection, table, rows))


def _parts(selection: Selection, table: str, rows: Rows) -> Iterator[pd.DataFrame]:
    if table not in TABLES:
        raise UsageError(f"unknown table '{table}'; choose from {', '.join(TABLES)}")
    station, day, by = rows.station, rows.day, rows.by
    if by and rows.stratum:
        raise UsageError("give a division or one stratum, and not both")
    if table == THREAT_MODEL and (rows.stratum or by not in (None, "", "event")):
        raise UsageError(f"{THREAT_MODEL} can be divided only by event")
    if (by or rows.stratum) and table not in (*ANALYSIS_OF, THREAT_MODEL):
        raise UsageError(f"only the tables of analyses have strata: {', '.join(ANALYSIS_OF)}")
    if (station and table != "truth") or (rows.estimator and table != GRID_TABLE) or (day and table not in _LARGE):
        raise UsageError(
            "only truth can be limited to a station, only grid to an estimator, and only those two to a day"
        )
    if table == GRID_TABLE:
        return GridExport(selection, rows.estimator, day).table_parts()
    if table == "truth":
        units = selection.history.units
        records = selection.station_days(station, day)
        return (pd.DataFrame(truth_columns(units, entry.truth)).assign(simulated=entry.simulated) for entry in records)
    if table == THREAT_MODEL and by:
        return (threat_model(event).assign(stratum=name) for name, event in sorted(selection.events().items()))
    if table == THREAT_MODEL:
        return iter([threat_model(selection)])
    if table in _OWN_TABLES:
        return iter([_OWN_TABLES[table](selection).assign(simulated=selection.view.simulated)])
    if not by:
        whole = product_table(stratum_product(selection, ANALYSIS_OF[table], rows.stratum), table)
        return iter([whole.assign(stratum=rows.stratum.partition(":")[2]) if rows.stratum else whole])
    products = products_by(selection, ANALYSIS_OF[table], by)
    parts = [product_table(product, table).assign(stratum=label) for label, product in products]
    if not (parts := [part for part in parts if len(part)]):
        raise MissingProductError(f"the {table} table has no rows by {by}; the manual says which tables have strata")
    return iter([pd.concat(parts, ignore_index=True)])


def product_table(product: xr.Dataset, table: str) -> pd.DataFrame:
    return ANALYSES[ANALYSIS_OF[table]].tables[table](product).assign(simulated=product.attrs["simulated"])


def whole_table(selection: Selection, table: str, by: str | None = None) -> pd.DataFrame:
    """For pages, which say once that their times are GPS time."""
    return pd.concat(_parts(selection, table, Rows(by=by)), ignore_index=True)
