"""The records that say what a store holds. They are part of its format."""

from typing import Any, Literal

from pydantic import BaseModel

# `partial`: some of it was lost. `unused`: sound, but nothing needed it. `failed`: it could not be fetched.
FileStatus = Literal["used", "partial", "duplicate", "unused", "skipped", "failed"]
LOSSES = ("partial", "skipped", "failed")
NOT_ASKED = "it was not asked for"


class FileRecord(BaseModel):
    file: str
    kind: str
    status: FileStatus
    reason: str = ""
    sha256: str = ""
    bytes: int = 0


class StationDayRecord(BaseModel):
    """`observed` counts the input samples, margins included: the measure of which of two versions is fuller.

    `unseen` and `rejected` list the steepest of its `truth.unseen.Unseen` and `truth.rejections.Rejection`.
    """

    station: str
    truth: str
    receivers: list[str]
    samples: int
    observed: int
    simulated: bool
    receiver_units: list[str] = []
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    unseen: list[list[Any]] = []
    rejected: list[list[Any]] = []


class DayRecord(BaseModel):
    """The attributes of a `days` unit. `quality` has a row for each receiver, even one that gave nothing."""

    day: str
    stations: list[StationDayRecord]
    biases: list[str]
    quality: list[dict[str, Any]]
    kind: Literal["storm", "quiet", "unknown"] = "unknown"
    max_kp: float | None = None
    min_dst_nt: float | None = None
    flux_sfu: float | None = None
    kp: list[float | None] | None = None

    def three_hourly_kp(self) -> list[float | None]:
        """Where only the highest is known, that stands for the whole day."""
        return self.kp or [self.max_kp] * 8


class View(BaseModel):
    """An event, or all events together.

    It rests on its `units`, and on those that they list in their attributes `outputs` and `caches`.
    """

    days: dict[str, str] = {}
    products: dict[str, str] = {}
    skipped: dict[str, str] = {}
    stations: list[str] = []
    station_days: int = 0
    samples: int = 0
    simulated: bool = False
    units: list[str] = []
    exclusions: list[dict[str, Any]] = []


class SourceRecord(BaseModel):
    """Enough of an input to find its stored pieces again without asking its archive."""

    url: str
    size: int
    stamp: str
    archive: str = ""
    day: str = ""


class Part(BaseModel):
    """Some stations or days (all, where none is listed) of the event `of`. It never enters the global product."""

    of: str
    stations: list[str] = []
    days: list[str] = []


class ReferenceRecord(BaseModel):
    value: float
    source: str


class RunReferences(BaseModel):
    """The user's figures for the threat model, by quantity: those of the whole catalog, and the event's own."""

    of_catalog: dict[str, ReferenceRecord] = {}
    of_event: dict[str, ReferenceRecord] = {}


class Manifest(BaseModel):
    """One run of one event. `about` is what the catalog said of it, and `gaps` what its archives lack."""

    event: str
    software: str
    settings: dict[str, Any]
    files: list[FileRecord]
    sources: list[SourceRecord]
    gaps: list[str]
    view: View
    about: dict[str, Any] = {}
    part: Part | None = None
    references: RunReferences = RunReferences()


class Commit(BaseModel):
    """The state of the store after a run. `events` names the run that stands for each event, the latest last."""

    number: int = 0
    time: str = ""
    run: str = ""
    events: dict[str, str] = {}
    everything: View = View()
