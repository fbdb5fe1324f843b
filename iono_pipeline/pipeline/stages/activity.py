"""Each day's geomagnetic indices: from index files among the inputs, or else from the catalog's entry."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from iono_pipeline.catalog.storms import DAILY_INDICES, is_stormy
from iono_pipeline.columns import Array
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.stages.inventory import Inventory
from iono_pipeline.pipeline.stages.outcomes import Note

ACTIVITY = ("kind", "kp", *DAILY_INDICES)  # fields of a day's record


class Activity:
    def __init__(self, executor: Executor, inventory: Inventory, of_event: Mapping[str, Any]) -> None:
        units = [piece.unit for piece in inventory.pieces["indices"]]
        inventory.restore(executor, units)
        self._tables = {unit: executor.units.read(unit).arrays for unit in units}
        self._of_event = {name: of_event[name] for name in ACTIVITY if name in of_event}

    def on(self, day: int) -> tuple[dict[str, Any], list[Note]]:
        """The fields that are known of a day, and notes of the files that gave them."""
        known: dict[str, Any] = {}
        notes = []
        for unit, table in self._tables.items():
            for row in np.flatnonzero(table["day"] == day).tolist():
                known |= _indices(table, row)
                notes.append(Note(unit, "used"))
        if known.keys() & {"max_kp", "min_dst_nt"} and "kind" not in self._of_event:
            known["kind"] = "storm" if is_stormy(known.get("max_kp", 0), known.get("min_dst_nt", 0)) else "quiet"
        return self._of_event | known, notes


def _indices(table: Mapping[str, Array], row: int) -> dict[str, Any]:
    found: dict[str, Any] = {
        name: round(float(table[name][row]), 3) for name in DAILY_INDICES if np.isfinite(table[name][row])
    }
    # An index file that the first release read has only each day's highest.
    if "kp" in table and np.isfinite(table["kp"][row]).any():
        found["kp"] = [round(float(kp), 3) if np.isfinite(kp) else None for kp in table["kp"][row]]
    return found
