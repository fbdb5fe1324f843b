"""Whether a table's times are GPS time or UTC. Their marks cannot be trusted, as programs type GPS times as UTC."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, TypeAlias

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.formats.delay_columns import OWN_EXPORT, Writer
from iono_pipeline.gnss.time import to_gps_time

TimeScale: TypeAlias = Literal["auto", "gps", "utc"]
_SETTING = "reading.table_time_scale"
_USUAL_INTERVAL_S = 30
_LONGEST_GRID_S = 60
_TOLERANCE_S = 0.5
_LEAST_SHARE = 0.9


class Mark(Enum):
    """What a table says of its time scale."""

    NONE = auto()
    GPS = auto()
    COUNT = auto()  # Julian dates, which are used with either scale
    Z = auto()  # a closing Z, which many programs write after any time
    ZONE = auto()  # +00:00, a column typed UTC, or Unix time
    UTC = auto()  # the word itself


@dataclass(frozen=True)
class Verdict:
    """`remark` tells the user what was decided and why. It is empty where nothing was in doubt."""

    is_utc: bool
    remark: str = ""


def settle_time_scale(time_s: Array, station: Array, mark: Mark, writer: Writer, setting: TimeScale) -> Verdict:
    """The scale of times that are given as seconds since 1980-01-06. InputError asks for it if nothing tells."""
    if mark is Mark.GPS:
        return Verdict(False)
    if setting != "auto":
        return _verdict(setting, f"{_SETTING} says so")
    if writer is OWN_EXPORT and mark is not Mark.UTC:
        return Verdict(False)

    evidence = _scales_on_grid(time_s, station)
    if mark is Mark.NONE:
        doubt = f"times read as GPS time, though only as UTC would they be on a whole sampling grid; see {_SETTING}"
        return Verdict(False, doubt if "utc" in evidence else "")
    if len(evidence) > 1:
        raise InputError("the times of some stations look like UTC, and of others like GPS time; split the table")
    if evidence == {"utc"}:
        return _verdict("utc", "only that puts them on a whole sampling grid")
    if evidence == {"gps"} and mark is Mark.UTC and writer.marked_scale != "gps":
        raise _question("lie on a whole sampling grid as GPS times do")
    if evidence == {"gps"}:
        return _verdict("gps", "only that puts them on a whole sampling grid")
    if writer.marked_scale:
        return _verdict(writer.marked_scale, f"that is what {writer.name} writes")
    if mark is Mark.UTC:
        return _verdict("utc", "they are marked so")
    if mark is Mark.ZONE:
        raise _question("some programs mark GPS times so, and their sampling does not tell")
    return _verdict("gps", f"nothing shows that they are UTC; see {_SETTING}")


def _verdict(scale: str, reason: str) -> Verdict:
    read_as = "UTC and converted to GPS time" if scale == "utc" else "GPS time"
    return Verdict(scale == "utc", f"times read as {read_as}, because {reason}")


def _question(doubt: str) -> InputError:
    return InputError(f"its times are marked as UTC, but {doubt}; set {_SETTING} to utc or gps")


def _scales_on_grid(time_s: Array, station: Array) -> set[str]:
    """The scales that the stations' epochs point to.

    Receivers sample at whole multiples of their interval in GPS time, so UTC shows as epochs such as :12 and :42.
    A station says nothing if both readings fit, as at 1 s, or if neither does.
    """
    order = np.argsort(station, kind="stable")
    scales = set()
    for own_s in np.split(time_s[order], np.flatnonzero(np.diff(station[order])) + 1):
        epochs_s = np.unique(own_s)
        steps_s, counts = np.unique(np.rint(np.diff(epochs_s)), return_counts=True)
        interval_s = int(steps_s[np.argmax(counts)]) if len(steps_s) else _USUAL_INTERVAL_S
        grid_s = int(np.gcd(max(interval_s, 1), _LONGEST_GRID_S))
        as_gps, as_utc = _on_grid(epochs_s, grid_s), _on_grid(to_gps_time(epochs_s, "UTC"), grid_s)
        if as_gps != as_utc:
            scales.add("utc" if as_utc else "gps")
    return scales


def _on_grid(epochs_s: Array, grid_s: int) -> bool:
    miss_s = np.abs(epochs_s - np.rint(epochs_s / grid_s) * grid_s)
    return bool((miss_s <= _TOLERANCE_S).mean() >= _LEAST_SHARE)
