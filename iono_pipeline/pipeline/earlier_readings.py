"""What an earlier release read from a file that can no longer be read as it was.

A stored event can be reprocessed after its input files have gone. A new version of the `files` stage has to read each
file again, and where it cannot, the pieces that the earlier version stored are all that is left of the file.
"""

from collections.abc import Sequence
from dataclasses import replace

from iono_pipeline.catalog.sources import Source
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.settings import ReadingSettings
from iono_pipeline.pipeline.stages.files import reading
from iono_pipeline.pipeline.work import Attributes, Work, digest
from iono_pipeline.remote import redacted


def with_earlier_readings(
    executor: Executor, sources: Sequence[Source], settings: ReadingSettings, results: Sequence[Attributes]
) -> list[Attributes]:
    """The results of reading each source, with the store's earlier reading in place of any that failed.

    It also takes the place of a reading of other bytes: the event's file has then been overwritten since its run.
    """
    works = [_version_1(source, settings) for source in sources]
    stored = executor.look_up(works)
    causes = {}
    for index, (work, result) in enumerate(zip(works, results, strict=True)):
        if work.unit not in stored:
            continue
        if "failure" in result:
            causes[index] = result["failure"]
        elif result["sha256"] != stored[work.unit]["sha256"]:
            causes[index] = "it has changed since"
    found = list(results)
    if causes:
        # Nothing is built. This makes the run rest on these units, so that `iono clean` keeps them.
        kept = executor.run("Files as an earlier release read them", [works[index] for index in causes])
        for (index, cause), earlier in zip(causes.items(), kept, strict=True):
            found[index] = _brought_up_to_date(earlier, cause)
    return found


def _version_1(source: Source, settings: ReadingSettings) -> Work:
    """The work of reading a source, under the key that version 1 of the stage gave it."""
    arguments = redacted(source.url), source.stamp, settings.systems, settings.max_unpacked_mib
    return replace(reading(source, settings), unit=f"files/{digest([1, arguments])}")


def _brought_up_to_date(earlier: Attributes, cause: str) -> Attributes:
    """A version 1 reading with a remark on each document. It did not keep receiver types, so they are blank."""
    remark = f"taken from the store as an earlier release read it ({cause})"
    documents = []
    for document in earlier["documents"]:
        blanks = {"receiver_type": ""} if document["kind"] == "observation" else {}
        pieces = [blanks | piece for piece in document["pieces"]]
        documents.append(document | {"pieces": pieces, "remarks": [*document.get("remarks", ()), remark]})
    return earlier | {"documents": documents}
