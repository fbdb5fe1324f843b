"""From a receiver's files to the signals in use for each sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from iono_pipeline.columns import Array, starts
from iono_pipeline.gnss.observations import Observations, listed_codes
from iono_pipeline.gnss.sampling import distinct, sampling_interval_s
from iono_pipeline.gnss.signals import BAND_PAIRS, LIGHT_M_S, SYSTEMS, frequency_hz, system_of
from iono_pipeline.gnss.tags import Clock, regular_times
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.measurements import Measurements

# Tracking modes, the best first. Biases are published for the P codes; C/A is the stronger carrier on L1.
_CODE_MODES = "WPYZDMCLXSQIBAN"
_CARRIER_MODES = {"1": "CWPYZLXSDBAMN", "other": "WPYZDMCLXSQIBAN"}
_PASS_GAP_S = 600.0
_LONE_REACH_S = 1200.0  # samples of the first carrier alone are of use only this near to a pair
_STAND_IN_ROWS = 10
_ABSENT = {"values": np.float64(np.nan), "flags": np.uint8(0)}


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
        self.tag_s = np.concatenate([file.time_s for file in files])
        self.time_s = regular_times(self.tag_s, Clock.of(files))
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
        """One cell of each of these rows. Column -1 is absent."""
        cells = np.full(len(rows), _ABSENT[part])
        for column in distinct(columns[columns >= 0]).tolist():
            np.copyto(cells, self.column(part, column)[rows], where=columns == column)
        return cells


def build_tracks(files: Sequence[Observations], channels: Mapping[int, int], ledger: Ledger) -> Tracks:
    """Merge a receiver's files, so that nothing depends on how its data were split, and choose the signals."""
    table = _Joined(files)
    ledger.add("read", table.time_s)
    rows = _distinct_rows(table)
    ledger.add("duplicate", np.delete(table.time_s, rows))

    columns = _choose_pairs(table, rows, channels)
    _extend_on_first_carrier(table, rows, columns)
    served = ledger.keep(columns[0] >= 0, table.time_s[rows], "no_signal_pair")
    code_1, code_2, carrier_1, carrier_2 = columns.take(served, axis=1)
    rows = rows[served]
    satellite, carrier_3 = table.satellite[rows], _choose_spare(table, rows, carrier_1, carrier_2)

    width = len(table.codes)
    pairs_used = distinct(code_1 * width + code_2)
    carriers = carrier_1, carrier_2, carrier_3
    hertz = [_frequencies_hz(satellite, carrier, table.codes, channels) for carrier in carriers]
    first_m, second_m, third_m = (
        table.picked("values", rows, carrier) * (LIGHT_M_S / own_hz)
        for carrier, own_hz in zip(carriers, hertz, strict=True)
    )
    measurements = Measurements(
        time_s=table.time_s[rows],
        tag_s=table.tag_s[rows],
        satellite=satellite,
        source=table.source[rows],
        signals=np.searchsorted(pairs_used, code_1 * width + code_2).astype(np.int16),
        first_code=code_1.astype(np.int16),
        first_signal=carrier_1.astype(np.int16),
        second_signal=carrier_2.astype(np.int16),
        third_signal=carrier_3.astype(np.int16),
        first_flags=table.picked("flags", rows, carrier_1),
        second_flags=table.picked("flags", rows, carrier_2),
        third_flags=table.picked("flags", rows, carrier_3),
        first_hz=hertz[0],
        second_hz=hertz[1],
        third_hz=hertz[2],
        first_code_m=_first_codes_m(table, rows, code_1, np.isnan(second_m)),
        second_code_m=table.picked("values", rows, code_2),
        first_carrier_m=first_m,
        second_carrier_m=second_m,
        third_carrier_m=third_m,
    )
    return Tracks(measurements, tuple(f"{table.codes[p // width]}-{table.codes[p % width]}" for p in pairs_used))


def _distinct_rows(table: _Joined) -> Array:
    """Sort, and keep one row for each satellite and epoch: that of the faster, then the larger, file.

    Within a file, the tag nearest to the epoch counts.
    """
    order = np.argsort(table.time_s, kind="stable")
    order = order[np.argsort(table.satellite[order], kind="stable")]
    first = starts(table.satellite[order], table.time_s[order])
    if first.all():
        return order
    ranking = [(sampling_interval_s(distinct(file.time_s)) or np.inf, -len(file)) for file in table.files]
    rank = np.argsort(sorted(range(len(ranking)), key=ranking.__getitem__))[table.source]
    miss_s = np.abs(table.tag_s - table.time_s)
    return order[np.lexsort((miss_s[order], rank[order], np.cumsum(first)))][first]


def _choose_pairs(table: _Joined, rows: Array, channels: Mapping[int, int]) -> Array:
    """The columns of each row's two codes and two carriers, as four lines; -1 where it has no pair."""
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
    return columns


def _extend_on_first_carrier(table: _Joined, rows: Array, columns: Array) -> None:
    """Give a row without a pair the `columns` of a pair near it, if it has that pair's first carrier.

    Another satellite must have a pair at that epoch, to give the receiver's clock.
    """
    paired, lone = np.flatnonzero(columns[0] >= 0), np.flatnonzero(columns[0] < 0)
    if not len(paired) or not len(lone):
        return
    lone = lone[np.isin(table.time_s[rows[lone]], distinct(table.time_s[rows[paired]]))]
    following = np.searchsorted(paired, lone)
    for side in (np.minimum(following, len(paired) - 1), np.maximum(following - 1, 0)):  # the earlier pair prevails
        near = paired[side]
        wanted = table.satellite[rows[near]] == table.satellite[rows[lone]]
        wanted &= np.abs(table.time_s[rows[near]] - table.time_s[rows[lone]]) <= _LONE_REACH_S
        wanted &= np.isfinite(table.picked("values", rows[lone], columns[2, near]))
        columns[:, lone[wanted]] = columns[:, near[wanted]]


def _first_codes_m(table: _Joined, rows: Array, columns: Array, lone: Array) -> Array:
    """Each row's first code. An encrypted one is lost together with the second signal, and there an open one stands in.

    That is shifted by its mean difference from the chosen one in the rows nearby, so that the change puts in no step.
    """
    code_m = table.picked("values", rows, columns)
    for option, code in enumerate(table.codes):
        alike = np.array([other[:2] == code[:2] and other != code for other in table.codes])
        if code[0] != "C" or not len(lacking := np.flatnonzero(lone & np.isnan(code_m) & alike[columns])):
            continue
        other_m = table.column("values", option)[rows]
        both = np.flatnonzero(np.isfinite(code_m - other_m) & alike[columns] & ~lone)
        total_m = np.append(0, np.cumsum(code_m[both] - other_m[both]))
        satellite, at = table.satellite[rows], np.searchsorted(both, lacking)
        first = np.maximum(at - _STAND_IN_ROWS, np.searchsorted(satellite[both], satellite[lacking]))
        stop = np.minimum(at + _STAND_IN_ROWS, np.searchsorted(satellite[both], satellite[lacking], side="right"))
        code_m[lacking] = other_m[lacking] + (total_m[stop] - total_m[first]) / np.where(
            stop > first, stop - first, np.nan
        )
    return code_m


def _choose_spare(table: _Joined, rows: Array, first: Array, second: Array) -> Array:
    """The column of each row's third carrier, or -1. Another band comes before another signal on the second band."""
    spare = np.full(len(rows), -1, np.int32)
    band = np.array([code[1] for code in table.codes])
    options = [column for column, code in enumerate(table.codes) if code[0] == "L"]
    system = table.satellite[rows] // 100
    on_other_band = np.zeros(len(rows), bool)
    for column in options if len(options) > 2 else ():
        has_band = np.array([any(band[column] in pair for pair in BAND_PAIRS.get(system, ())) for system in SYSTEMS])
        differs = band != band[column]
        wanted = has_band[system] & differs[first] & (second != column) & ~on_other_band
        if wanted.any():
            wanted &= np.isfinite(table.column("values", column))[rows] & ((spare < 0) | differs[second])
            spare[wanted] = column
            on_other_band |= wanted & differs[second]
    return spare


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
        frequency_hz(system_of(number), codes[index][1], channels.get(number, 0)) if index >= 0 else np.nan
        for number, index in zip(satellite[firsts].tolist(), column[firsts], strict=True)
    ]
    return np.repeat(np.array(values, float), np.diff(firsts, append=len(satellite)))
