"""Delays that are already processed: the `truth` table as CSV or Parquet."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.formats.spreadsheet import Heading, Sheet, column_key, find_heading
from iono_pipeline.formats.unpack import MAX_UNPACKED_BYTES, too_large
from iono_pipeline.gnss.signals import METRES_PER_TECU, satellite_number
from iono_pipeline.gnss.time import from_datetime64, iso_time

PARQUET_MAGIC = b"PAR1"
_LARGEST_DELAY_M = 100_000.0


def _lengths(*stems: str) -> dict[str, float]:
    units = {"m": 1.0, "cm": 0.01, "mm": 0.001, "tecu": METRES_PER_TECU}
    return {f"{stem}_{unit}": scale for stem in stems for unit, scale in units.items()}


def _angles(*stems: str) -> dict[str, float]:
    return {f"{stem}{unit}": 1.0 for stem in stems for unit in ("_deg", "")}


_LABELS = {
    "time": ("time", "gps_time", "time_gps", "datetime", "date_time", "timestamp", "epoch"),
    "station": ("station", "site", "station_id"),
    "satellite": ("satellite", "sat", "sv", "prn"),
    "arc": ("arc", "arc_id"),
    "source": ("source",),
    "simulated": ("simulated",),
}
# For each number: the names that it goes by with their factors, and its range.
_NUMBERS: dict[str, tuple[dict[str, float], float, float]] = {
    "slant_delay_m": (_lengths("slant_delay", "slant_tec", "slant", "stec"), -_LARGEST_DELAY_M, _LARGEST_DELAY_M),
    "vertical_delay_m": (_lengths("vertical_delay", "vertical_tec", "vtec"), -_LARGEST_DELAY_M, _LARGEST_DELAY_M),
    "code_delay_m": (_lengths("code_delay"), -np.inf, np.inf),
    "divergence_m": (_lengths("divergence"), -np.inf, np.inf),
    "sigma_m": (_lengths("sigma"), 0, _LARGEST_DELAY_M),
    "bias_sigma_m": (_lengths("bias_sigma"), 0, _LARGEST_DELAY_M),
    "elevation_deg": (_angles("elevation", "elev", "el"), -90, 90),
    "azimuth_deg": (_angles("azimuth", "az"), -360, 360),
    "ipp_lat_deg": (_angles("ipp_lat", "ipp_latitude"), -90, 90),
    "ipp_lon_deg": (_angles("ipp_lon", "ipp_longitude"), -360, 360),
    "votes": ({"votes": 1.0}, 0, 255),
}
_REQUIRED = ("time", "station", "satellite", "slant_delay_m")


@dataclass(frozen=True, eq=False)
class DelayFile:
    """`table` has time_s, station, satellite (a number), slant_delay_m and whichever others the file gave."""

    table: pd.DataFrame
    simulated: bool
    problems: tuple[str, ...]


def delay_heading(head: bytes) -> Heading | None:
    """A row that names a satellite, a time or station, and some delay, even if it is not enough to read."""

    def is_heading(names: list[str]) -> bool:
        labelled = {label for label, spellings in _LABELS.items() if set(spellings) & set(names)}
        delay = any(name.startswith(("slant", "stec")) for name in names)
        return len(labelled & set(_REQUIRED)) + delay >= 3 and "model" not in names

    return find_heading(head, is_heading)


class _ParquetSheet:
    """Typed columns behind the methods of `Sheet`."""

    problems: tuple[str, ...] = ()

    def __init__(self, data: bytes, max_bytes: int) -> None:
        try:
            file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
            if 8 * file.metadata.num_rows * file.metadata.num_columns > max_bytes:
                raise too_large(max_bytes)
            self._table = file.read().to_pandas(ignore_metadata=True)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"the Parquet file is damaged or cut short ({str(error)[:200]})") from None
        self.names = [column_key(name) for name in self._table.columns]

    def _column(self, name: str) -> pd.Series:
        return self._table.iloc[:, self.names.index(name)]

    def text(self, name: str) -> pd.Series:
        return self._column(name).astype("string").fillna("").str.strip()

    def refuse(self, name: str, wrong: Array, cause: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(f"row {row + 1}, column {name}: '{self._column(name).iloc[row]}' {cause}")

    def numbers(self, name: str) -> Array:
        values = pd.to_numeric(self._column(name), errors="coerce").to_numpy(float, na_value=np.nan)
        self.refuse(name, ~np.isfinite(values) & self._column(name).notna().to_numpy(), "is not a number")
        return values

    def times(self, name: str, day_column: str = "") -> Array:
        column = self._column(name)
        self.refuse(name, np.full(len(column), pd.api.types.is_numeric_dtype(column)), "is not a date and time")
        times = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None)
        self.refuse(name, times.isna().to_numpy(), "is not an ISO 8601 time")
        return times.to_numpy("datetime64[ms]")


def parse_delays(data: bytes, max_bytes: int = MAX_UNPACKED_BYTES) -> DelayFile:
    sheet: Sheet | _ParquetSheet
    if heading := (None if data.startswith(PARQUET_MAGIC) else delay_heading(data[:65536])):
        sheet, names = Sheet(data, heading), heading.names
    else:
        sheet = _ParquetSheet(data, max_bytes)
        names = sheet.names
    found = _match_columns(names)
    columns: dict[str, Array] = {"time_s": from_datetime64(sheet.times(found["time"], "date" * ("date" in names)))}
    sheet.refuse(found["time"], ~((columns["time_s"] >= 0) & (columns["time_s"] < 3.8e9)), "is outside GPS time")
    columns["station"] = sheet.text(found["station"]).str.upper().to_numpy(object)
    plain = sheet.text(found["station"]).str.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_. -]{0,39}").to_numpy(bool)
    sheet.refuse(found["station"], ~plain, "is not a station id of plain letters and digits")
    which, spellings = pd.factorize(sheet.text(found["satellite"]))
    columns["satellite"] = np.array([_satellite(name) for name in spellings], np.int16)[which]
    sheet.refuse(found["satellite"], columns["satellite"] == 0, "is not a satellite such as G05")
    if "arc" in found:
        arcs = sheet.text(found["arc"])
        sheet.refuse(
            found["arc"], arcs.str.fullmatch(r"\d[.,]\d+[eE]\+\d+").to_numpy(bool), "was rounded by a spreadsheet"
        )
        columns["arc"] = pd.factorize(arcs)[0]
    if "source" in found:
        columns["source"] = sheet.text(found["source"]).to_numpy(object)
    for name, (factors, low, high) in _NUMBERS.items():
        if name in found:
            values = _without_fill_values(sheet.numbers(found[name])) * factors[found[name]]
            sheet.refuse(found[name], (values < low) | (values > high), f"is outside {low:g} to {high:g}")
            columns[name] = values
    simulated = (
        "simulated" in found
        and sheet.text(found["simulated"]).str.lower().isin(["true", "1", "yes", "wahr", "vrai"]).any()
    )
    table, problems = _distinct(pd.DataFrame(columns))
    return DelayFile(table, bool(simulated), sheet.problems + problems)


def _match_columns(names: list[str]) -> dict[str, str]:
    """The file's name for each known column."""
    found = {}
    for column, spellings in (_LABELS | {name: tuple(entry[0]) for name, entry in _NUMBERS.items()}).items():
        if name := next((spelling for spelling in spellings if spelling in names), ""):
            if names.count(name) > 1:
                raise InputError(f"it has two columns named {name}")
            found[column] = name
    if missing := [column for column in _REQUIRED if column not in found]:
        hint = "; the name must end in its unit, _m or _tecu" if "slant_delay_m" in missing else ""
        raise InputError(f"it is a table without the column {' or '.join(missing)}{hint}")
    return found


def _without_fill_values(values: Array) -> Array:
    """Rows of nines, such as -9999 and 999.9, mean missing where they are far from the column's other values."""
    nines = np.isin(np.abs(values), [10**digits - less for digits in range(3, 8) for less in (1, 0.1, 0.01, 0.001)])
    others = values[np.isfinite(values) & ~nines]
    return np.where(nines & (np.abs(values - (np.median(others) if len(others) else 0)) > 500), np.nan, values)


def _satellite(name: str) -> int:
    try:
        return satellite_number(name)
    except ValueError:
        return 0


def _distinct(table: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    problems = []
    if blank := int(table["slant_delay_m"].isna().sum()):
        problems.append(f"{blank} rows without a slant delay left out")
        table = table.dropna(subset="slant_delay_m")
    if table.empty:
        raise InputError("it holds no delays")
    key = ["station", "satellite", "time_s"]
    if table.duplicated(key).any():
        table = table.drop_duplicates([*key, "slant_delay_m"])
        if (clash := table.duplicated(key)).any():
            row = table[clash].iloc[0]
            raise InputError(
                f"station {row['station']} has two delays for one satellite at {iso_time(row['time_s'])}; "
                "a spreadsheet may have dropped the seconds"
            )
    return table, tuple(problems)
