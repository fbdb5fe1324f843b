"""What became of each input file. The stages return notes on pieces, and only this derives outcomes from them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.stages.inventory import InputFile, Inventory
from iono_pipeline.store.manifest import FileRecord, FileStatus

_UNUSED = {
    "navigation": "no observations of its days and systems need it",
    "sp3": "no observations of its days and systems need it",
    "bias": "it has no bias that is needed for these days and signals",
    "ionex": "it has no bias that is needed for these days and signals",
    "indices": "it covers none of the days of the observations",
}


class Step(IntEnum):
    """A file's notes are told in this order, and then by station and day."""

    NAMING = 0
    RECEIVERS = 1
    INSTRUMENTS = 2
    BIASES = 3
    TRUTH = 4


@dataclass(frozen=True, slots=True)
class Note:
    """What a step found of the unit `piece`. The `text` of a duplicate names where its data are too."""

    piece: str
    kind: Literal["used", "loss", "remark", "duplicate"]
    text: str = ""
    step: Step = Step.NAMING
    station: str = ""


class Outcomes:
    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._used: set[InputFile] = set()
        self._notes: dict[InputFile, list[Note]] = defaultdict(list)

    def add(self, notes: Iterable[Note]) -> None:
        """Call in order of day."""
        for note in notes:
            file = self._inventory.file_of[note.piece]
            if note.kind == "used":
                self._used.add(file)
            else:
                self._notes[file].append(note)

    def records(self) -> list[FileRecord]:
        return [_outcome(file, file in self._used, self._notes.get(file, ())) for file in self._inventory.files]


def _outcome(file: InputFile, used: bool, notes: Sequence[Note]) -> FileRecord:
    if file.record.status != "used":
        return file.record
    notes = sorted(notes, key=lambda note: (note.step, note.station))
    losses = [*file.problems, *(note.text for note in notes if note.kind == "loss")]
    remarks = [*file.remarks, *(note.text for note in notes if note.kind == "remark")]
    same_as = next((note.text for note in notes if note.kind == "duplicate"), file.same_as)
    told = dict.fromkeys(losses + remarks)
    # The refusal of a receiver-day may repeat a fault that was found on reading.
    reasons = [reason for reason in told if not any(other.startswith(f"{reason}; ") for other in told)]
    status: FileStatus
    if used:
        status = "partial" if losses else "used"
    elif same_as:
        status, reasons = "duplicate", [f"its data are also in {same_as}"]
    elif losses:
        status = "skipped"
    else:
        status, reasons = "unused", reasons or [_UNUSED.get(file.record.kind, "none of its samples was kept")]
    return file.record.model_copy(update={"status": status, "reason": "; ".join(reasons)})


def heavy_loss(day: int, counts: Mapping[str, int], prefix: str, reasons: Sequence[str], kept: int) -> str:
    """What to tell of a file that lost more samples for these reasons than it kept; otherwise blank."""
    lost = {reason: counts.get(reason, 0) for reason in reasons}
    if sum(lost.values()) <= kept:
        return ""
    column = f"{prefix}_{max(lost, key=lost.__getitem__)}"
    return f"most samples of {iso_day(day)} were lost; see {column} in the quality table"
