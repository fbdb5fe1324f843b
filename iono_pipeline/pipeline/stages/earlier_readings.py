"""What an earlier release read from a file that can no longer be read as it was.

A stored event can be reprocessed after its input files have gone. A new version of the `files` stage has to read each
file again, and where it cannot, the pieces that the earlier version stored are all that is left of the file.
"""

from collections.abc import Sequence
from dataclasses import replace

from iono_pipeline.catalog.sources import Source
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.work import Failure, Work
from iono_pipeline.pipeline.settings import ReadingSettings
from iono_pipeline.pipeline.stages.files import FILES, FileResult
from iono_pipeline.remote import redacted

_VERSION_1 = replace(FILES, version=1, checks_outputs=True)


def earlier_readings(
    executor: Executor, sources: Sequence[Source], settings: ReadingSettings, results: Sequence[FileResult | Failure]
) -> dict[int, tuple[str, FileResult]]:
    """By the place of a source, the unit and result of an earlier reading that is to replace today's.

    One does if today's failed, or was of other bytes: the event's file has then been overwritten since its run.
    """
    if not executor.units.has_format_1:
        return {}
    works = [_version_1(source, settings) for source in sources]
    stored, found = executor.look_up(works), {}
    for place, (work, result) in enumerate(zip(works, results, strict=True)):
        earlier = stored.get(work.unit)
        if earlier and isinstance(result, Failure):
            found[place] = work.unit, _with_remark(earlier, result.reason)
        elif earlier and isinstance(result, FileResult) and result.sha256 != earlier.sha256:
            found[place] = work.unit, _with_remark(earlier, "it has changed since")
    return found


def _version_1(source: Source, settings: ReadingSettings) -> Work[FileResult]:
    """Only for looking up: these are the arguments that keyed a reading in version 1."""
    return _VERSION_1.work(redacted(source.url), source.stamp, settings.systems, settings.max_unpacked_mib)


def _with_remark(earlier: FileResult, cause: str) -> FileResult:
    remark = f"taken from the store as an earlier release read it ({cause})"
    documents = (replace(document, remarks=(*document.remarks, remark)) for document in earlier.documents)
    return replace(earlier, documents=tuple(documents))
