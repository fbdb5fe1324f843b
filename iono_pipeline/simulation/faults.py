"""What goes wrong in a real receiver: lost lock, slips that are hard to see, and restarts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from iono_pipeline.columns import Array
from iono_pipeline.gnss.observations import LOST_LOCK, Observations
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import to_datetime64

# Cycles on L1 and L2. Each moves the wide lane by one or two cycles, and the ionosphere-free carrier by under 6 cm.
HARD_PAIRS = np.array([(3, 4), (7, 9), (4, 5)])
_RESTART_GAP_S, _PASS_GAP_S = 60, 1800
_MEAN_HOLD_S, _RELAPSE_CHANCE, _GAP_SPREAD = 30, 0.4, 0.5


@dataclass(frozen=True)
class Fault:
    """Data are absent from `start_s` to before `end_s`, where the carriers jump by these cycles. A slip has no gap.

    `kind` is slip, hard_slip, lock_loss or restart. A restart concerns all satellites, and has `satellite` 0.
    """

    kind: str
    satellite: int
    start_s: float
    end_s: float
    flagged: bool
    l1_cycles: int | None = None
    l2_cycles: int | None = None


@dataclass(eq=False)
class Recording:
    """One receiver's measurements at their true times, sorted by satellite and time, and the faults in them.

    `slant_rate_m_s` is the true rate of the slant delay over the step into each row.
    """

    table: Observations
    slant_rate_m_s: Array
    faults: list[Fault] = field(default_factory=list)

    def keep(self, rows: Array) -> None:
        self.table, self.slant_rate_m_s = self.table.take(rows), self.slant_rate_m_s[rows]

    def end_of_satellite(self, row: int) -> int:
        """The row after the last one of this row's satellite."""
        return int(np.searchsorted(self.table.satellite, self.table.satellite[row], side="right"))

    def relock(self, row: int, bands: str, rng: np.random.Generator) -> dict[str, int]:
        """Give the carriers of these bands a new ambiguity and a flag at `row`. Returns each band's jump in cycles."""
        jumps = {}
        for column, code in enumerate(self.table.codes):
            if code[0] == "L" and code[1] in bands:
                jumps[code[1]] = int(rng.integers(1, 1000) * rng.choice([-1, 1]))
                self.table.values[row : self.end_of_satellite(row), column] += jumps[code[1]]
                self.table.flags[row, column] |= LOST_LOCK
        return jumps


def restart(recording: Recording, times_s: Array, rng: np.random.Generator) -> None:
    """Stop the receiver for a minute at each of these times. It comes back with new ambiguities, all flagged."""
    for start_s in times_s:
        time_s = recording.table.time_s
        recording.keep((time_s < start_s) | (time_s >= start_s + _RESTART_GAP_S))
    for start_s in times_s.tolist():
        later = np.flatnonzero(recording.table.time_s >= start_s)
        if len(later):
            _, firsts = np.unique(recording.table.satellite[later], return_index=True)
            for row in later[firsts]:
                recording.relock(row, "125", rng)
            recording.faults.append(Fault("restart", 0, start_s, float(recording.table.time_s[later].min()), True))


def lose_lock(recording: Recording, rate_m_s: float, gap_s: float, every_band: bool, rng: np.random.Generator) -> None:
    """Take away L2, or the whole satellite, for about `gap_s` from each step that is steeper than `rate_m_s`.

    Lock that is back holds for one epoch or a few. It goes again if the rate is still steep, and sometimes anyway.
    With a `gap_s` of 0 it is back within the step, so only the flag and the new ambiguity show.
    """
    table = recording.table
    bands = "125" if every_band else "2"
    lost = np.zeros(len(table), bool)
    safe_until = 0
    for row in np.flatnonzero(np.abs(recording.slant_rate_m_s) > rate_m_s).tolist():
        if row < safe_until:
            continue
        end = recording.end_of_satellite(row)
        while True:
            start_s = float(table.time_s[row])
            end_s = start_s + gap_s * rng.lognormal(0, _GAP_SPREAD)
            back = safe_until = row + int(np.searchsorted(table.time_s[row:end], end_s))
            lost[row:back] = True
            jumps = {}
            if back < end:
                jumps, end_s = recording.relock(back, bands, rng), float(table.time_s[back])
                held_until_s = end_s + rng.exponential(_MEAN_HOLD_S)
                safe_until += int(np.searchsorted(table.time_s[back:end], held_until_s, side="right"))
            satellite = int(table.satellite[row])
            recording.faults.append(
                Fault("lock_loss", satellite, start_s, end_s, back < end, jumps.get("1", 0), jumps.get("2", 0))
            )
            row = safe_until
            same_pass = row < end and table.time_s[row] - start_s < gap_s + _PASS_GAP_S
            if not same_pass or rng.random() >= _RELAPSE_CHANCE:
                break
    if every_band:
        recording.keep(~lost)
    else:
        absent = np.ix_(lost, np.array([code[1] == "2" for code in table.codes]))
        table.values[absent], table.flags[absent] = np.nan, 0


def add_hard_slips(recording: Recording, per_hour: float, interval_s: float, rng: np.random.Generator) -> None:
    """Slip L1 and L2 together with no flag, `per_hour` times an hour on each satellite, where nothing else breaks."""
    table = recording.table
    carriers = [table.codes.index("L1C"), table.codes.index("L2W")]
    tracked = np.isfinite(table.values[:, carriers].sum(axis=1))
    follows = (np.diff(table.satellite) == 0) & (np.diff(table.time_s) == interval_s)
    unbroken = 1 + np.flatnonzero(follows & tracked[1:] & tracked[:-1])
    taken = {(fault.satellite, fault.end_s) for fault in recording.faults}
    for row in unbroken[rng.random(len(unbroken)) < per_hour * interval_s / 3600].tolist():
        satellite, time_s = int(table.satellite[row]), float(table.time_s[row])
        if (satellite, time_s) not in taken:
            cycles = rng.choice(HARD_PAIRS) * rng.choice([-1, 1])
            table.values[row : recording.end_of_satellite(row), carriers] += cycles
            recording.faults.append(Fault("hard_slip", satellite, time_s, time_s, False, *cycles.tolist()))


def write_faults(path: Path, by_receiver: dict[str, Sequence[Fault]]) -> None:
    """Write a Parquet table with a row for each fault. Its times are true GPS time, whatever the tags say."""
    faults = [fault for own in by_receiver.values() for fault in own]
    table = pd.DataFrame(
        {
            "receiver": [name for name, own in by_receiver.items() for _ in own],
            "satellite": [SATELLITE_NAMES[fault.satellite] if fault.satellite else "all" for fault in faults],
            "kind": [fault.kind for fault in faults],
            "start": to_datetime64(np.array([fault.start_s for fault in faults])),
            "end": to_datetime64(np.array([fault.end_s for fault in faults])),
            "flagged": [fault.flagged for fault in faults],
            "l1_cycles": pd.array([fault.l1_cycles for fault in faults], "Int64"),
            "l2_cycles": pd.array([fault.l2_cycles for fault in faults], "Int64"),
            "simulated": True,
        }
    )
    table.sort_values(["receiver", "satellite", "start"], ignore_index=True).to_parquet(path)
