"""What a cube was exported from. It keeps a later export from replacing the cube with less, or with other data."""

from dataclasses import asdict, dataclass

from iono_pipeline.errors import UsageError
from iono_pipeline.store.history import History


@dataclass(frozen=True)
class Scope:
    """The part of a store that is exported. None stands for all."""

    event: str | None = None
    station: str | None = None
    day: str | None = None

    def includes(self, other: "Scope") -> bool:
        return (
            self.event in (None, other.event)
            and self.station in (None, other.station)
            and self.day in (None, other.day)
        )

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
