"""Every table that can be exported."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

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
from iono_pipeline.products.rows import Rows
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.stratified import products_by, stratum_product
from iono_pipeline.products.tecu import with_tecu
from iono_pipeline.products.threat_model import THREAT_MODEL, threat_model
from iono_pipeline.products.time_scale import with_time_scale, with_utc
from iono_pipeline.products.windows import WINDOW_TABLES, window_table_parts
from iono_pipeline.spelling import suggestion
from iono_pipeline.store.manifest import FileRecord, StationDayRecord
from iono_pipeline.store.schema import station_truth, truth_arrays
from iono_pipeline.store.units import Unit, Units
from iono_pipeline.truth.rejections import Rejection
from iono_pipeline.truth.unseen import Unseen

_BIAS_COLUMNS = ["day", "kind", "id", "signals", "bias_ns", "sigma_ns", "source", "system", "channel", "files"]


def truth_columns(units: Units, unit: str) -> dict[str, Array]:
    """One station-day, with times, satellites and files spelled out."""
    return _spelled_out(units.read(unit), lambda names, places: np.array(names, object)[places])


def truth_table(units: Units, entry: StationDayRecord) -> pd.DataFrame:
    """One station-day of the table `truth`."""
    # pandas converts each name once like this, and not once for every row.
    columns = _spelled_out(units.read(entry.truth), lambda names, places: pd.Series(names).array.take(places))
    return pd.DataFrame(columns | {"simulated": entry.simulated})


def _spelled_out(found: Unit, pick: Callable[[list[str], Array], Any]) -> dict[str, Any]:
    """`pick` makes a column of text from some names and each row's place among them."""
    columns = truth_arrays(found)
    time_s = columns.pop("time")
    return {
        "time": to_datetime64(time_s),
        "station": pick([found.attributes["station"]], np.zeros(len(time_s), int)),
        **columns,
        "satellite": pick(SATELLITE_NAMES.tolist(), columns["satellite"]),
        "source": pick(found.attributes["sources"], columns["source"]),
    }


def _files(selection: Selection, _: Rows) -> pd.DataFrame:
    """A file of several events has the outcome of the latest that used it."""
    records: dict[str, FileRecord] = {}
    for manifest in selection.whole_manifests():
        for record in manifest.files:
            if record.status != "unused" or record.file not in records:
                records[record.file] = record
    return pd.DataFrame([records[file].model_dump() for file in sorted(records)], columns=list(FileRecord.model_fields))


def _biases(selection: Selection, rows: Rows) -> pd.DataFrame:
    biases = [
        row | {"day": record.day, "files": " ".join(row["files"])}
        for record in rows.day_records(selection)
        for unit in record.biases
        for row in selection.history.units.read(unit).attributes["biases"]
    ]
    key = ["day", "kind", "id", "system", "signals", "channel"]
    table = pd.DataFrame(biases, columns=_BIAS_COLUMNS).astype({"channel": "Int64"}).drop_duplicates(key)
    return table.sort_values(key, na_position="first", ignore_index=True)


def _quality(selection: Selection, rows: Rows) -> pd.DataFrame:
    return pd.DataFrame([row for record in rows.day_records(selection) for row in record.quality])


def _exclusions(selection: Selection, _: Rows) -> pd.DataFrame:
    """`samples` is how many each one covers, so that a mistyped one shows."""
    exclusions = selection.exclusions()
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


def _unseen(selection: Selection, rows: Rows) -> pd.DataFrame:
    exclusions = selection.exclusions()
    changes = [change for record in rows.day_records(selection) for change in unseen_of(record, exclusions)]
    table = pd.DataFrame(changes, columns=Unseen._fields)
    return _steepest_first(table.astype({"gap_s": float, "elevation_deg": float}))


def _rejected(selection: Selection, rows: Rows) -> pd.DataFrame:
    entries = [entry for record in rows.day_records(selection) for entry in record.stations]
    changes = [(entry.station, *change) for entry in entries for change in entry.rejected]
    table = pd.DataFrame(changes, columns=["station", *Rejection._fields])
    return _steepest_first(table.astype({"voted_change_m": float}))


def _steepest_first(table: pd.DataFrame) -> pd.DataFrame:
    table = table.sort_values("rate_mm_s", ascending=False, kind="stable", ignore_index=True)
    return table.assign(time_s=[iso_time(time_s) for time_s in table["time_s"]]).rename(columns={"time_s": "time"})


_OWN_TABLES: dict[str, Callable[[Selection, Rows], pd.DataFrame]] = {
    "files": _files,
    "biases": _biases,
    "quality": _quality,
    "exclusions": _exclusions,
    "unseen": _unseen,
    "rejected": _rejected,
}
ANALYSIS_OF = {table: name for name, analysis in ANALYSES.items() for table in analysis.tables}
TABLES = ("truth", *ANALYSIS_OF, THREAT_MODEL, GRID_TABLE, *WINDOW_TABLES, *_OWN_TABLES)
# The tables that can be limited to stations, and to times. In any other, a row pools or ranks the samples of many.
OF_STATIONS = (
    "truth",
    *WINDOW_TABLES,
    "quality",
    "unseen",
    "rejected",
    "rates",
    "poor-stations",
    "protection",
    "injection-protection",
)
OF_TIMES = ("truth", GRID_TABLE, *WINDOW_TABLES, "disturbance", "biases", "quality", "unseen", "rejected")


def table_parts(
    selection: Selection, table: str, rows: Rows, *, tecu: bool = False, utc: bool = False
) -> Iterator[pd.DataFrame]:
    """A table in parts that fit in memory. Its column `simulated` goes wherever its rows go.

    Divided `by` something, it has the rows of each class in turn, named in a column `stratum`. One with times says in
    `time_scale` that they are GPS time. `tecu` and `utc` add columns at the end. A mistaken call fails at once.
    """
    parts = (as_exported(part, table, tecu=tecu, utc=utc) for part in _filled(_parts(selection, table, rows)))
    return chain([next(parts)], parts)


def as_exported(part: pd.DataFrame, table: str, *, tecu: bool, utc: bool) -> pd.DataFrame:
    """Some rows of a table with their time scale, and with the further columns that are asked for."""
    part = with_time_scale(part, has_times_in_text=table == THREAT_MODEL)
    if tecu:
        part = with_tecu(part, table)
    return with_utc(part, table) if utc else part


def _filled(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The parts with rows, or else one without. A writer takes its types from the first, and an empty one has none."""
    has_rows, part = False, pd.DataFrame()
    for part in parts:
        if len(part):
            has_rows = True
            yield part
    if not has_rows:
        yield part


def _check(table: str, rows: Rows) -> None:
    """Raise UsageError unless the table can give just these rows."""
    if table not in TABLES:
        raise UsageError(f"unknown table '{table}'; {suggestion(table, TABLES)}; choose from {', '.join(TABLES)}")
    if table == THREAT_MODEL and (rows.stratum or rows.by not in (None, "", "event")):
        raise UsageError(f"{THREAT_MODEL} can be divided only by event")
    if (rows.by or rows.stratum) and table not in (*ANALYSIS_OF, THREAT_MODEL):
        raise UsageError(f"only the tables of analyses have strata: {', '.join(ANALYSIS_OF)}")
    if rows.estimator and table != GRID_TABLE:
        raise UsageError(f"you can limit only {GRID_TABLE} to an estimator, and not {table}")
    if rows.stations and table not in OF_STATIONS and rows.by != "station":
        unless = " unless it is divided by station (--by station)" if table in ANALYSIS_OF else ""
        raise UsageError(f"the {table} table cannot be limited to stations{unless}; {', '.join(OF_STATIONS)} can")
    if rows.span.is_limited and table not in OF_TIMES:
        remedy = ". For the results of some days alone, run those days as an event" if table in ANALYSIS_OF else ""
        raise UsageError(f"the {table} table cannot be limited to a day or times; {', '.join(OF_TIMES)} can{remedy}")


def _parts(selection: Selection, table: str, rows: Rows) -> Iterable[pd.DataFrame]:
    _check(table, rows)
    if table == GRID_TABLE:
        return GridExport(selection, rows.estimator, rows.span).table_parts()
    if table == "truth":
        return (rows.within(truth_table(selection.history.units, entry)) for entry in rows.station_days(selection))
    if table in WINDOW_TABLES:
        return window_table_parts(selection, table, rows)
    if table == THREAT_MODEL and rows.by:
        return (threat_model(event).assign(stratum=name) for name, event in sorted(selection.events().items()))
    if table == THREAT_MODEL:
        return [threat_model(selection)]
    if table in _OWN_TABLES:
        whole = _OWN_TABLES[table](selection, rows).assign(simulated=selection.view.simulated)
    elif rows.by:
        whole = _by_strata(selection, table, rows.by, rows.stations)
    else:
        whole = product_table(stratum_product(selection, ANALYSIS_OF[table], rows.stratum), table)
        if rows.stratum:
            whole = whole.assign(stratum=rows.stratum.partition(":")[2])
    if rows.by == "station":
        rows = replace(rows, stations=())  # the strata were chosen instead
    # A station that gave no sample still has its rows in `quality`.
    rows.require_stations([*selection.view.stations, *whole.get("station", ())])
    return [rows.within(whole)]


def _by_strata(selection: Selection, table: str, division: str, stations: tuple[str, ...]) -> pd.DataFrame:
    labels = stations if division == "station" else ()
    Rows(labels).require_stations(selection.view.stations)
    products = products_by(selection, ANALYSIS_OF[table], division, labels=labels)
    parts = [product_table(product, table).assign(stratum=label) for label, product in products]
    if not (parts := [part for part in parts if len(part)]):
        raise MissingProductError(
            f"the {table} table has no rows by {division}; the manual says which tables have strata"
        )
    return pd.concat(parts, ignore_index=True)


def product_table(product: xr.Dataset, table: str) -> pd.DataFrame:
    return ANALYSES[ANALYSIS_OF[table]].tables[table](product).assign(simulated=product.attrs["simulated"])


def whole_table(selection: Selection, table: str, by: str | None = None) -> pd.DataFrame:
    """For pages, which say once that their times are GPS time."""
    return pd.concat(_parts(selection, table, Rows(by=by)), ignore_index=True)
