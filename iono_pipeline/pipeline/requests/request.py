"""What a run is asked to do: an event's files and settings."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from iono_pipeline.catalog.model import Catalog
from iono_pipeline.catalog.sources import Source
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.remote import redacted
from iono_pipeline.store.manifest import FileRecord, Part, RunReferences, SourceRecord

Location = str | os.PathLike[str]
_SMALL_JOB_FILES, _SMALL_JOB_BYTES = 20, 32_000_000


@dataclass(frozen=True)
class Request:
    """`outages` are the days whose archive did not answer, and `warnings` say what the archives could not add.

    A request that `builds_on` the event's standing run ("" for none) is not committed if another has replaced that.
    `given` are the dotted keys of the settings that the user changed for this run. One that `carries_on` from the
    event's earlier choices also makes their `analyses`. Its `remarks` are told to the user first.
    """

    event: str
    sources: Sequence[Source]
    settings: Settings
    about: Mapping[str, Any] = field(default_factory=dict)
    gaps: Sequence[str] = ()
    outages: Sequence[FileRecord] = ()
    builds_on: str | None = None
    part: Part | None = None
    references: RunReferences = field(default_factory=RunReferences)
    warnings: Sequence[str] = ()
    given: Collection[str] = ()
    carries_on: bool = False
    analyses: Sequence[str] = ()
    remarks: Sequence[str] = ()

    @property
    def is_small(self) -> bool:
        """Whether starting workers would take longer than they could save. A size of 0 is one that is not known."""
        sizes = [source.size for source in self.sources]
        return all(sizes) and len(sizes) <= _SMALL_JOB_FILES and sum(sizes) <= _SMALL_JOB_BYTES

    def source_records(self) -> list[SourceRecord]:
        return [
            SourceRecord(
                url=redacted(source.url), size=source.size, stamp=source.stamp, archive=source.archive, day=source.day
            )
            for source in self.sources
        ]


def with_references(request: Request, catalog: Catalog) -> Request:
    """The request with the catalog's references over any that it has. A part takes those of its whole event."""
    event = catalog.events.get(request.part.of if request.part else request.event)
    records = request.references.model_dump()
    for scope, references in (("of_catalog", catalog.references), ("of_event", event.references if event else {})):
        records[scope] |= {quantity: reference.model_dump() for quantity, reference in references.items()}
    return replace(request, references=RunReferences.model_validate(records))
