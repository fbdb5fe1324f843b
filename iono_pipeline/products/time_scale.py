"""Saying in an exported table that its times are GPS time. CSV has no place for that but a column."""

import pandas as pd

TIME_SCALE, GPS = "time_scale", "GPS"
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
