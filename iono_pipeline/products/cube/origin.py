"""What a cube was exported from. It keeps a later export from replacing the cube with less, or with other data."""

from dataclasses import asdict, dataclass

from iono_pipeline.errors import UsageError
from iono_pipeline.products.rows import Rows
from iono_pipeline.products.span import Span
from iono_pipeline.store.history import History


@dataclass(frozen=True)
class Scope:
    """The part of a store that is exported. None stands for all. Cubes keep this record, so its fields must stay.

    `station` is a name, or several joined by commas. The days are one `day`, or those from `start` to `end`.
    """

    event: str | None = None
    station: str | None = None
    day: str | None = None
    start: str | None = None
    end: str | None = None

    @classmethod
    def of(cls, event: str | None, rows: Rows) -> "Scope":
        if rows.by or rows.stratum or rows.estimator:
            raise UsageError("a cube can be limited to an event, stations and days, and has no strata or estimator")
        if not rows.span.is_whole_days:
            raise UsageError("an exported cube holds whole days, so give its start and end as dates")
        station, start, end = ",".join(rows.stations) or None, rows.span.first_day, rows.span.last_day
        return cls(event, station, day=start) if start == end else cls(event, station, start=start, end=end)

    @property
    def stations(self) -> list[str] | None:
        return self.station.split(",") if self.station else None

    @property
    def span(self) -> Span:
        return Span.of(self.day or self.start, self.day or self.end)

    def includes(self, other: "Scope") -> bool:
        has_stations = not self.stations or (other.stations is not None and set(other.stations) <= set(self.stations))
        has_days = self.span.first <= other.span.first and other.span.last <= self.span.last
        return self.event in (None, other.event) and has_stations and has_days

    def __str__(self) -> str:
        limits = [f"{name} {value}" for name, value in asdict(self).items() if value]
        return ", ".join(limits) or "the whole store"


@dataclass(frozen=True)
class Origin:
    """The store is known by a commit's number and time, and not by its URL, so that it can be moved."""

    commit: int
    commit_time: str
    scope: Scope

    def check_extension(self, history: History, scope: Scope, cube_url: str) -> None:
        """Raise UsageError unless exporting this scope of this store would extend the cube."""
        remedy = "give a new name, or delete the cube first"
        if self.commit not in history.numbers() or history.commit(self.commit).time != self.commit_time:
            raise UsageError(f"{cube_url} is the cube of another store than {history.url}; {remedy}")
        if not scope.includes(self.scope):
            raise UsageError(
                f"{cube_url} holds {self.scope}, which an export of only {scope} would replace. "
                f"Export without these limits to extend it; or {remedy}"
            )
