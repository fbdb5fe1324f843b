"""What the input files turned out to hold, and what became of each."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from iono_pipeline.catalog.sources import Source
from iono_pipeline.pipeline.work import Attributes
from iono_pipeline.remote import redacted
from iono_pipeline.store.manifest import FileRecord

_UNUSED = {
    "navigation": "no observations of its days and systems need it",
    "sp3": "no observations of its days and systems need it",
    "bias": "it has no bias that is needed for these days and signals",
    "ionex": "it has no bias that is needed for these days and signals",
    "indices": "it covers none of the days of the observations",
}


@dataclass(eq=False, slots=True)
class Entry:
    """A file, or a member of an archive. Stages note whether they used it, and why they lost any of it."""

    record: FileRecord
    name: str
    samples: int = 0
    used: bool = False
    losses: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    same_as: str = ""

    def outcome(self) -> FileRecord:
        if self.record.status != "used":
            return self.record
        told = dict.fromkeys(self.losses + self.remarks)
        # The refusal of a receiver-day may repeat a fault that was found on reading.
        reasons = [reason for reason in told if not any(other.startswith(f"{reason}; ") for other in told)]
        if self.used:
            status = "partial" if self.losses else "used"
        elif self.same_as:
            status, reasons = "duplicate", [f"its data are also in {self.same_as}"]
        elif self.losses:
            status = "skipped"
        else:
            status, reasons = "unused", reasons or [_UNUSED.get(self.record.kind, "none of its samples was kept")]
        return self.record.model_copy(update={"status": status, "reason": "; ".join(reasons)})


@dataclass(frozen=True, eq=False, slots=True)
class Piece:
    """A stored part of a file, such as one day of one receiver.

    `orbit_days` is shared by all pieces of a run. It has each day that the run's orbit files reach, with the GLONASS
    satellites whose channels they give.
    """

    entry: Entry
    about: Mapping[str, Any]
    orbit_days: Mapping[int, Collection[int]] = field(default_factory=dict)

    @property
    def unit(self) -> str:
        return self.about["unit"]


class Inventory:
    def __init__(self, sources: Sequence[Source], results: Iterable[Attributes]) -> None:
        self.entries: list[Entry] = []
        self.pieces: dict[str, list[Piece]] = defaultdict(list)
        first_with: dict[str, Entry] = {}
        orbit_days: dict[int, set[int]] = {}
        for source, result in zip(sources, results, strict=True):
            url = redacted(source.url)
            if "failure" in result:
                self.entries.append(
                    Entry(FileRecord(file=url, kind="unknown", status="failed", reason=result["failure"]), source.name)
                )
            for document in result.get("documents", ()):
                member = document["member"]
                record = FileRecord(
                    file=f"{url}!{member}" if member else url,
                    kind=document["kind"],
                    status="skipped" if document["error"] else "used",
                    reason="; ".join(filter(None, [document["error"], *document["problems"]])),
                    sha256=result["sha256"],
                    bytes=result["bytes"],
                )
                entry = Entry(record, member.rpartition("/")[2] or source.name, losses=list(document["problems"]))
                entry.remarks += document.get("remarks", ())
                self.entries.append(entry)
                for about in document["pieces"]:
                    entry.samples += about.get("samples", 0)
                    if (first := first_with.setdefault(about["unit"], entry)) is entry:
                        self.pieces[document["kind"]].append(Piece(entry, about, orbit_days))
                    else:
                        entry.same_as = first.name
        for piece in (*self.pieces["navigation"], *self.pieces["sp3"]):
            for day in piece.about["days"]:
                orbit_days.setdefault(day, set()).update(piece.about.get("with_channel", ()))

    def outcomes(self) -> list[FileRecord]:
        return [entry.outcome() for entry in self.entries]
