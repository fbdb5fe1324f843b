"""Every table that can be exported."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.columns import Array
from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.manifest import FileRecord
from iono_pipeline.store.schema import TRUTH_COLUMNS
from iono_pipeline.store.units import Units

_BIAS_COLUMNS = ["day", "kind", "id", "signals", "bias_ns", "sigma_ns", "source", "system", "channel", "files"]


def truth_columns(units: Units, unit: str) -> dict[str, Array]:
    """One station-day, with times, satellites and files spelled out."""
    found = units.read(unit)
    columns = {name: found.arrays[name] for name in TRUTH_COLUMNS}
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
    for manifest in selection.manifests():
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


_OWN_TABLES: dict[str, Callable[[Selection], pd.DataFrame]] = {"files": _files, "biases": _biases, "quality": _quality}
_ANALYSIS_OF = {table: name for name, analysis in ANALYSES.items() for table in analysis.tables}
TABLES = ("truth", *_ANALYSIS_OF, *_OWN_TABLES)


def table_parts(
    selection: Selection, table: str, station: str | None = None, day: str | None = None
) -> Iterator[pd.DataFrame]:
    """A table in parts that fit in memory. Its last column, `simulated`, goes wherever its rows go."""
    if table not in TABLES:
        raise UsageError(f"unknown table '{table}'; choose from {', '.join(TABLES)}")
    if table == "truth":
        units = selection.history.units
        records = selection.station_days(station, day)
        return (pd.DataFrame(truth_columns(units, one.truth)).assign(simulated=one.simulated) for one in records)
    if station or day:
        raise UsageError("only the truth table can be limited to a station or a day")
    if table in _OWN_TABLES:
        frame = _OWN_TABLES[table](selection)
    else:
        frame = ANALYSES[_ANALYSIS_OF[table]].tables[table](selection.product(_ANALYSIS_OF[table]))
    return iter([frame.assign(simulated=selection.view.simulated)])


def whole_table(selection: Selection, table: str, station: str | None = None, day: str | None = None) -> pd.DataFrame:
    return pd.concat(table_parts(selection, table, station, day), ignore_index=True)
