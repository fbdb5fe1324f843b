"""Saying in a table that its times are GPS time, and adding UTC. CSV has no place for a time scale but a column."""

import pandas as pd

from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.time import to_utc

TIME_SCALE, GPS = "time_scale", "GPS"
UTC_ENDING = "_utc"
_TIMES = ("time", "day", "start", "end")
_NO_TIMES = ("dropped_stray_time",)  # a count


def is_time(column: str) -> bool:
    return column in _TIMES or (column.endswith("_time") and column not in _NO_TIMES)


def with_time_scale(table: pd.DataFrame, has_times_in_text: bool = False) -> pd.DataFrame:
    """A table that has times gets the column `time_scale`, just before `simulated`."""
    if not (has_times_in_text or any(map(is_time, table.columns))):
        return table
    table = table.copy(deep=False)
    table.insert(list(table.columns).index("simulated"), TIME_SCALE, GPS)
    return table


def with_utc(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The table `name` with a twin in UTC of each column of times, such as `time_utc`, at its end. Days have none."""
    columns = [column for column in table.columns if is_time(column) and column != "day"]
    if not columns:
        raise UsageError(f"the {name} table has no column of times to give in UTC")
    return table.assign(**{column + UTC_ENDING: _in_utc(table[column]) for column in columns})


def _in_utc(times: pd.Series) -> pd.Series:
    """ISO text stays text. What is no time in it, such as a blank or an exclusion's "all", is left as it is."""
    if pd.api.types.is_datetime64_any_dtype(times):
        return pd.Series(to_utc(times.to_numpy()), times.index)
    gps = pd.to_datetime(times, format="ISO8601", errors="coerce").dropna()
    utc = times.copy()
    for row, moment in zip(gps.index, pd.DatetimeIndex(to_utc(gps.to_numpy())), strict=True):
        utc[row] = moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")
    return utc
