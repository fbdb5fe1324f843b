"""What catalog.yaml holds: archives, networks, events, references and settings."""

import re
from datetime import date, timedelta
from string import Formatter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.catalog.references import References
from iono_pipeline.section import Section

TEMPLATE_FIELDS = ("year", "yy", "month", "day", "doy", "week", "weekday", "receiver", "RECEIVER")
_SECRET = re.compile(r"key|secret|token|passw|credential|auth|signature|cookie", re.IGNORECASE)
_WHERE_SECRETS_GO = "give credentials in the workers' environment: .netrc, IONO_TOKENS or the AWS variables"


def _template(text: str) -> str:
    fields = [(name, spec or conversion) for _, name, spec, conversion in Formatter().parse(text) if name is not None]
    if unknown := [name for name, extra in fields if name not in TEMPLATE_FIELDS or extra]:
        raise ValueError(f"'{{{unknown[0]}}}' is not one of {', '.join(f'{{{name}}}' for name in TEMPLATE_FIELDS)}")
    if re.search(r"://[^/]*@", text):
        raise ValueError(f"a URL must not hold credentials; {_WHERE_SECRETS_GO}")
    return text


def _no_secrets(options: dict[str, Any]) -> dict[str, Any]:
    for key, value in options.items():
        if _SECRET.search(str(key)):
            raise ValueError(f"'{key}' looks like a secret; {_WHERE_SECRETS_GO}")
        if isinstance(value, dict):
            _no_secrets(value)
        elif re.search(r"://[^/]*@", str(value)):
            raise ValueError(f"'{key}' holds credentials; {_WHERE_SECRETS_GO}")
    return options


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _id(value: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,15}", value):
        raise ValueError("an id is up to 16 letters, digits, - and _")
    return value.upper()


def checked_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.+ -]{0,99}", name):
        raise ValueError(f"'{name}' cannot be a name: use up to 100 letters, digits, spaces and . _ + -")
    return name


Templates = Annotated[list[Annotated[str, AfterValidator(_template)]], BeforeValidator(_listed)]
Id = Annotated[str, AfterValidator(_id)]
Name = Annotated[str, AfterValidator(checked_name)]


class Archive(Section):
    """URL templates, which may hold * and [...]. Of a list, the first that finds a file counts."""

    observations: Templates = []
    navigation: Templates = []
    products: Templates = Field([], description="SP3, bias and IONEX files. Each template is used.")
    options: Annotated[dict[str, Any], AfterValidator(_no_secrets)] = {}
    optional: bool = Field(False, description="If it fails or lacks a file, a run warns and goes on.")

    @model_validator(mode="after")
    def _observations_are_needed(self) -> Self:
        if self.optional and self.observations:
            raise ValueError("an archive of observations cannot be optional")
        return self


class Period(Section):
    """Both days are included, and either may be left open."""

    start: date | None = None
    end: date | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError("end is before start")
        return self

    def holds(self, day: date) -> bool:
        return (self.start or day) <= day <= (self.end or day)


def _by_id(value: Any) -> Any:
    """A list of ids, or an id with nothing after it, stands for empty entries."""
    if isinstance(value, list):
        return {name if isinstance(name, str) else repr(name): {} for name in value}
    return {name: entry or {} for name, entry in value.items()} if isinstance(value, dict) else value


class Station(Section):
    """Latitude and longitude only place it in a region. `position_m` replaces the header position of its receivers.

    `receivers` all run at once. Those in `receivers_by_date` follow one another, and any of them serves on a day.
    """

    name: str = ""
    latitude_deg: float | None = Field(None, ge=-90, le=90)
    longitude_deg: float | None = Field(None, ge=-180, le=180)
    receivers: Annotated[list[Id] | None, BeforeValidator(_listed)] = None
    position_m: tuple[float, float, float] | None = None
    positions_m: dict[Id, tuple[float, float, float]] = {}
    receivers_by_date: Annotated[dict[Id, Period], BeforeValidator(_by_id)] = {}

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if self.receivers and self.receivers_by_date:
            raise ValueError("give either receivers or receivers_by_date")
        return self

    @property
    def listed_receivers(self) -> list[str]:
        """Of any date. There are none where the station's id is that of its receiver."""
        return self.receivers or list(self.receivers_by_date)


class Region(Section):
    """A box that crosses the date line has `west_deg` greater than `east_deg`."""

    south_deg: float = Field(ge=-90, le=90)
    north_deg: float = Field(ge=-90, le=90)
    west_deg: float = Field(ge=-180, le=180)
    east_deg: float = Field(ge=-180, le=180)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.south_deg >= self.north_deg:
            raise ValueError("south_deg must be less than north_deg")
        return self

    def holds(self, latitude_deg: float, longitude_deg: float) -> bool:
        width_deg = (self.east_deg - self.west_deg) % 360 or 360
        return self.south_deg <= latitude_deg <= self.north_deg and (longitude_deg - self.west_deg) % 360 <= width_deg


class Network(Section):
    """Without stations it is all that its archives hold, or all in its region."""

    archives: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]
    stations: Annotated[dict[Id, Station], BeforeValidator(_by_id)] = {}
    region: Region | None = None

    @property
    def receivers(self) -> list[str]:
        """Of receivers that follow one another, only the last."""
        names = []
        for id_, station in self.stations.items():
            names += station.receivers or station.listed_receivers[-1:] or [id_]
        return names

    def receivers_on(self, day: date) -> list[str]:
        names = []
        for id_, station in self.stations.items():
            if station.receivers_by_date:
                names += [name for name, period in station.receivers_by_date.items() if period.holds(day)]
            else:
                names += station.receivers or [id_]
        return names


class Event(Section):
    """From `start` to `end`, both included, or the listed `days`."""

    network: str
    start: date | None = None
    end: date | None = None
    days: list[date] = []
    kind: Literal["storm", "quiet"] | None = Field("storm", description="Null leaves it to each day's indices.")
    quiet: str | None = Field(None, description="The quiet event to compare a storm with.")
    note: str = ""
    min_dst_nt: float | None = None
    max_kp: float | None = Field(None, ge=0, le=9)
    flux_sfu: float | None = Field(None, gt=0)
    references: References = Field({}, description="For this event, in place of those of the whole catalog.")

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if bool(self.days) == bool(self.start) or (self.end and not self.start):
            raise ValueError("give either start (with an optional end) or days")
        if self.start and self.end and self.end < self.start:
            raise ValueError("end is before start")
        return self

    @property
    def dates(self) -> list[date]:
        if self.start is None:
            return sorted(set(self.days))
        return [self.start + timedelta(days) for days in range(((self.end or self.start) - self.start).days + 1)]


class Cluster(Section):
    """A Dask cluster to start for each run: a class such as dask_gateway.GatewayCluster, by its full name."""

    type: str = Field(pattern=r"^\w+(\.\w+)+$")
    options: Annotated[dict[str, Any], AfterValidator(_no_secrets)] = {}
    min_workers: int = Field(1, ge=0)
    max_workers: int = Field(ge=1)


class Catalog(Section):
    cluster: Cluster | None = None
    archives: dict[Name, Archive] = {}
    networks: dict[Name, Network] = {}
    events: dict[Name, Event] = {}
    exclusions: list[Exclusion] = []
    references: References = Field({}, description="By quantity of the threat model, in place of the published figure.")
    settings: dict[str, Any] = {}
