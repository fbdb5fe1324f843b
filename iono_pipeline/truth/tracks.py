"""From a receiver's files to one pair of signals for each sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.observations import Observations, listed_codes
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, Epochs, distinct, sampling_interval_s
from iono_pipeline.gnss.signals import BAND_PAIRS, LIGHT_M_S, SYSTEMS, delay_scale, frequency_hz, system_of
from iono_pipeline.truth.ledger import Ledger

# Tracking modes, the best first. Biases are published for the P codes; C/A is the stronger carrier on L1.
_CODE_MODES = "WPYZDMCLXSQIBAN"
_CARRIER_MODES = {"1": "CWPYZLXSDBAMN", "other": "WPYZDMCLXSQIBAN"}
_PASS_GAP_S = 600.0
_ABSENT = {"values": np.float64(np.nan), "flags": np.uint8(0)}


@dataclass(frozen=True, eq=False)
class Measurements(Columns):
    """Two codes and two carriers, all in metres, sorted by satellite and time. A code may be NaN.

    `signals` and `carriers` number the pairs of codes and of carriers in use. `source` numbers the file.
    """

    time_s: Array
    satellite: Array
    source: Array
    signals: Array
    carriers: Array
    flags: Array
    first_hz: Array
    second_hz: Array
    first_code_m: Array
    second_code_m: Array
    first_carrier_m: Array
    second_carrier_m: Array

    @cached_property
    def epochs(self) -> Epochs:
        return Epochs.of(self.time_s)

    @property
    def code_delay_m(self) -> Array:
        return (self.second_code_m - self.first_code_m) * delay_scale(self.first_hz, self.second_hz)

    @property
    def carrier_delay_m(self) -> Array:
        return (self.first_carrier_m - self.second_carrier_m) * delay_scale(self.first_hz, self.second_hz)

    def ionosphere_free(self, first_m: Array, second_m: Array) -> Array:
        return first_m + (first_m - second_m) / ((self.first_hz / self.second_hz) ** 2 - 1)

    @property
    def wide_lane_m(self) -> Array:
        """The wide lane's wavelength."""
        return LIGHT_M_S / (self.first_hz - self.second_hz)

    @property
    def wide_lane_cycles(self) -> Array:
        """The Melbourne-Wübbena combination: wide-lane carrier less narrow-lane code."""
        one, two = self.first_hz, self.second_hz
        code_m = (one * self.first_code_m + two * self.second_code_m) / (one + two)
        return (one * (self.first_carrier_m - code_m) - two * (self.second_carrier_m - code_m)) / LIGHT_M_S


@dataclass(frozen=True, eq=False)
class Tracks:
    """`signal_names` spells out `measurements.signals`, as in `C1W-C2W`."""

    measurements: Measurements
    signal_names: tuple[str, ...]


class _Joined:
    """Files end to end. Their columns are joined only as they are needed, because few are and all are large."""

    def __init__(self, files: Sequence[Observations]) -> None:
        self.files = files
        self.codes = listed_codes(files)
        self.time_s = np.concatenate([file.time_s for file in files])
        self.satellite = np.concatenate([file.satellite for file in files])
        self.source = np.repeat(np.arange(len(files), dtype=np.int16), [len(file) for file in files])

    def column(self, part: Literal["values", "flags"], column: int) -> Array:
        code, absent = self.codes[column], _ABSENT[part]
        return np.concatenate(
            [
                getattr(file, part)[:, file.codes.index(code)] if code in file.codes else np.full(len(file), absent)
                for file in self.files
            ]
        )

    def picked(self, part: Literal["values", "flags"], rows: Array, columns: Array) -> Array:
        """One cell of each of these rows."""
        cells = np.full(len(rows), _ABSENT[part])
        for column in distinct(columns).tolist():
            np.copyto(cells, self.column(part, column)[rows], where=columns == column)
        return cells


def build_tracks(files: Sequence[Observations], channels: Mapping[int, int], ledger: Ledger) -> Tracks:
    """Merge a receiver's files, so that nothing depends on how its data were split, and choose the signals."""
    table = _Joined(files)
    ledger.add("read", table.time_s)
    rows = _distinct_rows(table)
    ledger.add("duplicate", np.delete(table.time_s, rows))

    columns = np.full((4, len(rows)), -1, np.int32)
    satellite = table.satellite[rows]
    for system, pairs in BAND_PAIRS.items():
        usable = satellite // 100 == SYSTEMS.index(system)
        if system == "R":
            usable &= np.isin(satellite, list(channels))
        for bands in (*pairs, *pairs):  # the second round finds other carriers where the chosen ones are missing
            if len(unserved := np.flatnonzero(usable & (columns[0] < 0))):
                for column, chosen in zip(columns, _choose_signals(table, rows[unserved], bands), strict=False):
                    column[unserved] = chosen
    served = ledger.keep(columns[0] >= 0, table.time_s[rows], "no_signal_pair")
    code_1, code_2, carrier_1, carrier_2 = columns.take(served, axis=1)
    rows, satellite = rows[served], satellite[served]

    width = len(table.codes)
    pairs_used = distinct(code_1 * width + code_2)
    first_hz, second_hz = (_frequencies_hz(satellite, c, table.codes, channels) for c in (carrier_1, carrier_2))
    measurements = Measurements(
        table.time_s[rows],
        satellite,
        table.source[rows],
        np.searchsorted(pairs_used, code_1 * width + code_2).astype(np.int16),
        carrier_1 * width + carrier_2,
        table.picked("flags", rows, carrier_1) | table.picked("flags", rows, carrier_2),
        first_hz,
        second_hz,
        table.picked("values", rows, code_1),
        table.picked("values", rows, code_2),
        table.picked("values", rows, carrier_1) * (LIGHT_M_S / first_hz),
        table.picked("values", rows, carrier_2) * (LIGHT_M_S / second_hz),
    )
    return Tracks(measurements, tuple(f"{table.codes[p // width]}-{table.codes[p % width]}" for p in pairs_used))


def _distinct_rows(table: _Joined) -> Array:
    """Sort, and keep one row for each satellite and epoch: that of the faster, then the larger, file."""
    ranking = [(sampling_interval_s(distinct(file.time_s)) or np.inf, -len(file)) for file in table.files]
    rank = np.argsort(sorted(range(len(ranking)), key=ranking.__getitem__))[table.source]
    order = np.argsort(table.time_s, kind="stable")
    order = order[np.argsort(table.satellite[order], kind="stable")]
    same_s = min(GRID_TOLERANCE_S, min(ranking)[0] / 2)
    first = starts(table.satellite[order]) | (np.diff(table.time_s[order], prepend=0) > same_s)
    return order if first.all() else order[np.lexsort((rank[order], np.cumsum(first)))][first]


def _choose_signals(table: _Joined, rows: Array, bands: str) -> list[Array]:
    """The columns of each row's two codes and two carriers, or -1. The list is empty if the table lacks a kind.

    For each pass they are the best modes that are there for most of it. Choosing by sample would cut arcs needlessly.
    """
    firsts = np.flatnonzero(starts(table.satellite[rows]) | (np.diff(table.time_s[rows], prepend=0) > _PASS_GAP_S))
    lengths = np.diff(firsts, append=len(rows))
    chosen, usable = [], np.ones(len(rows), bool)
    for kind, band in (("C", bands[0]), ("C", bands[1]), ("L", bands[0]), ("L", bands[1])):
        modes = _CODE_MODES if kind == "C" else _CARRIER_MODES.get(band, _CARRIER_MODES["other"])
        options = np.array([table.codes.index(kind + band + m) for m in modes if kind + band + m in table.codes])
        if not len(options):
            return []
        present = np.array([np.isfinite(table.column("values", option))[rows] for option in options])
        counts = np.add.reduceat(present, firsts, axis=1, dtype=np.int32)
        most = counts.max(axis=0)
        best = np.argmax(counts >= (0.5 if kind == "C" else 0.8) * most, axis=0)
        if kind == "C":
            usable &= np.repeat(most > 0, lengths)
        else:
            usable &= (present & np.repeat(best == np.arange(len(options))[:, None], lengths, axis=1)).any(axis=0)
        chosen.append(options[best].astype(np.int32))
    return [np.where(usable, np.repeat(columns, lengths), -1) for columns in chosen]


def _frequencies_hz(satellite: Array, column: Array, codes: Sequence[str], channels: Mapping[int, int]) -> Array:
    firsts = np.flatnonzero(starts(satellite, column))
    values = [
        frequency_hz(system_of(number), codes[index][1], channels.get(number, 0))
        for number, index in zip(satellite[firsts].tolist(), column[firsts], strict=True)
    ]
    return np.repeat(np.array(values, float), np.diff(firsts, append=len(satellite)))
