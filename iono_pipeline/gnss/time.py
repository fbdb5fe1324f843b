"""GPS time as seconds since 1980-01-06. A float64 resolves a quarter of a microsecond, or 0.2 mm of range."""

from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from iono_pipeline.columns import Array

DAY_S = 86_400
WEEK_S = 7 * DAY_S
# The legacy navigation message counts weeks in ten bits, so equipment can misdate by multiples of this.
ROLLOVER_WEEKS = 1024
GPS_EPOCH = datetime(1980, 1, 6)
BEIDOU_BEHIND_GPS_S = 14.0
TAI_AHEAD_OF_GPS_S = 19.0

_EPOCH_64 = np.datetime64(GPS_EPOCH, "ms")
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 "
    "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_UTC = np.array(_LEAP_MONTHS.split(), "datetime64[ms]")  # the midnight that follows each leap second


def gps_seconds(year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0.0) -> float:
    """Seconds of a calendar time. Two-digit years from 80 on are 19xx."""
    if year < 100:
        year += 1900 if year >= 80 else 2000
    return (date(year, month, day) - GPS_EPOCH.date()).days * DAY_S + hour * 3600 + minute * 60 + second


def from_datetime64(times: Array) -> Array:
    return (times - _EPOCH_64) / np.timedelta64(1, "s")


def to_datetime64(time_s: Array) -> Array:
    return _EPOCH_64 + np.rint(time_s * 1000).astype("timedelta64[ms]")


def to_datetime(time_s: float) -> datetime:
    return GPS_EPOCH + timedelta(milliseconds=round(time_s * 1000))


@lru_cache(maxsize=4096)  # many maxima share an epoch
def iso_time(time_s: float) -> str:
    moment = to_datetime(time_s)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def iso_day(day: int) -> str:
    """The date of a GPS day number."""
    return to_datetime(day * DAY_S).date().isoformat()


def day_number(iso: str) -> int:
    return (date.fromisoformat(iso) - GPS_EPOCH.date()).days


def to_gps_time(time_s: Array, scale: str) -> Array:
    """Convert from a time scale as RINEX and SP3 name it. Files that say GLO are written in UTC."""
    if scale in ("GLO", "UTC"):
        return time_s + np.searchsorted(from_datetime64(_LEAPS_UTC), time_s, side="right")
    return time_s + {"BDT": BEIDOU_BEHIND_GPS_S, "BDS": BEIDOU_BEHIND_GPS_S, "TAI": -TAI_AHEAD_OF_GPS_S}.get(scale, 0.0)


def to_utc(times: Array) -> Array:
    """UTC of `datetime64` GPS times. A leap second, which such times cannot show, reads as 23:59:59 a second time."""
    second = np.timedelta64(1, "s")
    leaps_begin = _LEAPS_UTC + np.arange(len(_LEAPS_UTC)) * second  # in GPS time
    return times - np.searchsorted(leaps_begin, times, side="right") * second
