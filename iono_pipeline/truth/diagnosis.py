"""Faults of whole observation files, found early so that a message can name the cause and not its effect."""

from collections.abc import Collection

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.signals import SYSTEMS

# The sign is judged on a few blocks of consecutive rows, so the cost does not grow with the file.
_BLOCKS, _BLOCK_ROWS = 4, 256
_LEAST_RANGE_CHANGE_M = 10.0
_LEAST_STEPS, _LEAST_SHARE = 5, 0.7
# Every GNSS carrier has 3.9 to 5.4 cycles to the metre. The rest allows for code noise.
_CYCLES_PER_M = (3.0, 6.5)


def reversed_carriers(table: Observations) -> list[str]:
    """The codes of the carriers that fall as the range grows. In RINEX a carrier must grow with the range.

    Each carrier's change between epochs is compared with the code's. A slip or a clock jump is of neither sign.
    """
    firsts = np.linspace(0, max(len(table) - _BLOCK_ROWS, 0), _BLOCKS).astype(int)
    rows = np.unique(firsts[:, None] + np.arange(min(_BLOCK_ROWS, len(table))))
    rows = rows[np.argsort(table.satellite[rows], kind="stable")]
    changes = np.diff(table.values[rows], axis=0)[np.diff(table.satellite[rows]) == 0]
    range_change_m = np.fmax.reduce(changes[:, _columns(table, "C")], axis=1, initial=np.nan)
    moved = np.abs(range_change_m) > _LEAST_RANGE_CHANGE_M

    carriers = _columns(table, "L")
    cycles_per_m = changes[moved][:, carriers] / range_change_m[moved, None]
    least, most = _CYCLES_PER_M
    falling = ((-cycles_per_m > least) & (-cycles_per_m < most)).sum(axis=0)
    needed = np.maximum(_LEAST_STEPS, _LEAST_SHARE * np.isfinite(cycles_per_m).sum(axis=0))
    return [table.codes[column] for column in carriers[falling >= needed]]


def needing_channels(table: Observations, rows: Array, known: Collection[int]) -> dict[int, int]:
    """For each GLONASS satellite whose frequency channel is not `known`, how many of `rows` have both its carriers.

    `rows` is a mask.
    """
    wanted = rows & (table.satellite // 100 == SYSTEMS.index("R")) & ~np.isin(table.satellite, list(known))
    unknown = table.take(np.flatnonzero(wanted))
    on_first, on_second = (np.isfinite(unknown.values[:, _columns(table, band)]).any(axis=1) for band in ("L1", "L2"))
    satellites, counts = np.unique(unknown.satellite[on_first & on_second], return_counts=True)
    return dict(zip(satellites.tolist(), counts.tolist(), strict=True))


def _columns(table: Observations, prefix: str) -> Array:
    return np.flatnonzero([code.startswith(prefix) for code in table.codes])
