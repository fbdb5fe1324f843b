"""What the input files turned out to hold.

Files are known by their content, so any of them may hold any day. This is therefore the one stage that has to finish
before the days can begin.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from iono_pipeline.catalog.sources import Source
from iono_pipeline.errors import IonoError
from iono_pipeline.pipeline.engine.executor import NOT_BUILT, Executor
from iono_pipeline.pipeline.engine.work import Failure
from iono_pipeline.pipeline.settings import ReadingSettings
from iono_pipeline.pipeline.stages.earlier_readings import earlier_readings
from iono_pipeline.pipeline.stages.files import DocumentResult, FileResult, reading
from iono_pipeline.pipeline.stages.pieces import Piece
from iono_pipeline.remote import redacted
from iono_pipeline.store.manifest import FileRecord


@dataclass(frozen=True, eq=False, slots=True)
class InputFile:
    """A file, or a member of an archive, as it was read. One that is `just_read` is sure to have its pieces stored.

    `same_as` names an earlier file that holds some piece of it too.
    """

    record: FileRecord
    name: str
    source: Source
    just_read: bool = False
    problems: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    same_as: str = ""


class Inventory:
    """`pieces` lists the distinct pieces by kind of file, and `file_of` gives the first file that held each unit."""

    def __init__(self, settings: ReadingSettings) -> None:
        self.files: list[InputFile] = []
        self.pieces: dict[str, list[Piece]] = defaultdict(list)
        self.file_of: dict[str, InputFile] = {}
        self.units: list[str] = []
        self._settings = settings

    @property
    def failed(self) -> list[FileRecord]:
        """The files that could not be fetched."""
        return [file.record for file in self.files if file.record.status == "failed"]

    def add(self, source: Source, unit: str, result: FileResult | Failure, just_read: bool) -> None:
        if isinstance(result, Failure):
            record = FileRecord(file=redacted(source.url), kind="unknown", status="failed", reason=result.reason)
            self.files.append(InputFile(record, source.name, source))
            return
        self.units.append(unit)
        for document in result.documents:
            self._add_document(source, result, document, just_read)

    def _add_document(self, source: Source, result: FileResult, document: DocumentResult, just_read: bool) -> None:
        url, name = redacted(source.url), document.member.rpartition("/")[2] or source.name
        record = FileRecord(
            file=f"{url}!{document.member}" if document.member else url,
            kind=document.kind,
            status="skipped" if document.error else "used",
            reason="; ".join(filter(None, [document.error, *document.problems])),
            sha256=result.sha256,
            bytes=result.bytes,
        )
        same_as = ""
        for piece in document.pieces:
            if piece.unit in self.file_of:
                same_as = self.file_of[piece.unit].name
        file = InputFile(record, name, source, just_read, document.problems, document.remarks, same_as)
        self.files.append(file)
        samples = sum(piece.samples for piece in document.pieces)
        for piece in document.pieces:
            if piece.unit not in self.file_of:
                self.file_of[piece.unit] = file
                self.pieces[document.kind].append(replace(piece, file_name=name, file_samples=samples))

    def restore(self, executor: Executor, units: Iterable[str]) -> None:
        """Read again the files of any of these pieces that the store has dropped or lost."""
        lost = executor.missing([unit for unit in units if not self.file_of[unit].just_read])
        files = {self.file_of[unit].source: self.file_of[unit].record for unit in lost}
        works = {source: reading(source, self._settings, record.sha256) for source, record in files.items()}
        urls = {work.unit: redacted(source.url) for source, work in works.items()}
        for work, result in executor.build(list(works.values())):
            if isinstance(result, Failure) and result is not NOT_BUILT:
                raise IonoError(
                    f"{urls[work.unit]} is needed again, since the store no longer holds what was read from it, "
                    f"but {result.reason}; put it back, or run the event from the files that there are now"
                )


def read_files(executor: Executor, sources: Sequence[Source], settings: ReadingSettings) -> Inventory:
    works = [reading(source, settings) for source in sources]
    stored = executor.look_up(works)
    unread = list({work.unit: work for work in works if work.unit not in stored}.values())
    just_read = {}
    with executor.progress.stage("Files", len(unread), reused=len(stored)) as advance:
        for work, result in executor.build(unread):
            just_read[work.unit] = result
            advance()
    results = [stored.get(work.unit) or just_read[work.unit] for work in works]
    earlier = earlier_readings(executor, sources, settings, results)
    inventory = Inventory(settings)
    for place, (source, work) in enumerate(zip(sources, works, strict=True)):
        if place in earlier:
            unit, result = earlier[place]
            inventory.add(source, unit, result, just_read=True)
            # These pieces cannot be made again. Cleaning takes no unit for a cache that the view itself names.
            inventory.units += [piece.unit for piece in result.pieces]
            if not isinstance(results[place], Failure):
                inventory.units.append(work.unit)
        else:
            inventory.add(source, work.unit, results[place], just_read=work.unit in just_read)
    return inventory
