"""Reading each file once. Later stages use its stored pieces, and do not go back to it."""

import hashlib
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import xarray as xr

from iono_pipeline.catalog.sources import Source
from iono_pipeline.errors import InputError
from iono_pipeline.formats.delays import DelayFile
from iono_pipeline.formats.observation import ObservationFile
from iono_pipeline.formats.reading import Document, read_documents
from iono_pipeline.formats.time_scale import TimeScale
from iono_pipeline.gnss.time import DAY_S, iso_time
from iono_pipeline.pipeline.engine.work import Stage, Work, as_attributes
from iono_pipeline.pipeline.settings import ReadingSettings
from iono_pipeline.pipeline.stages.pieces import Piece, store_pieces
from iono_pipeline.remote import redacted
from iono_pipeline.store.units import Units
from iono_pipeline.truth.diagnosis import reversed_carriers

_EARLY_END_S = 300


@dataclass(frozen=True, slots=True)
class DocumentResult:
    """A file, or a `member` of an archive. An `error` cost all of it, and each of its `problems` some."""

    member: str
    kind: str
    error: str = ""
    problems: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    pieces: tuple[Piece, ...] = ()


@dataclass(frozen=True, slots=True)
class FileResult:
    sha256: str
    bytes: int
    documents: tuple[DocumentResult, ...]

    @property
    def pieces(self) -> list[Piece]:
        return [piece for document in self.documents for piece in document.pieces]


def reading(source: Source, settings: ReadingSettings, known_sha256: str = "") -> Work[FileResult]:
    """The work of reading one file. Only the settings that change what is read enter its key.

    A second reading gives the `known_sha256` of the first, and fails if the file has changed, so as not to replace it.
    """
    keyed = settings.systems, settings.max_unpacked_mib, settings.table_time_scale
    return FILES.work(redacted(source.url), source.stamp, *keyed, unkeyed=(source, known_sha256))


def _read(
    units: Units,
    _url: str,
    _stamp: str,
    systems: str,
    max_mib: int,
    time_scale: TimeScale,
    source: Source,
    known_sha256: str,
) -> xr.Dataset:
    if source.size > max_mib << 20:
        raise InputError(f"it is larger than {max_mib} MiB (setting reading.max_unpacked_mib)")
    try:
        data = source.read()
    except FileNotFoundError:
        raise InputError("it is a broken link, was removed during the run, or is out of the worker's reach") from None
    sha256 = hashlib.sha256(data).hexdigest()
    if known_sha256 and sha256 != known_sha256:
        raise InputError("it has changed since")
    documents = read_documents(data, systems, "CL", max_mib << 20, time_scale)
    # Reading one document ahead frees the text of a large file before its pieces take up memory.
    stored = [_store(units, document, systems) for document, _ in pairwise(chain(documents, [Document("", "")]))]
    # A broken transfer, or an error page in the file's place, must not be stored as what the file holds.
    if len(data) < source.size and any(document.error or document.problems for document in stored):
        raise InputError(f"only {len(data):,} of its {source.size:,} bytes arrived; the next run tries again")
    result = FileResult(sha256, len(data), tuple(stored))
    return xr.Dataset(attrs=as_attributes(result) | {"outputs": [piece.unit for piece in result.pieces]})


# The pieces are caches that may have been dropped. The inventory restores those that a day turns out to need.
FILES = Stage("files", 2, _read, FileResult, forgiving=True, checks_outputs=False)


def _store(units: Units, document: Document, systems: str) -> DocumentResult:
    contents = document.contents
    if not contents:
        return DocumentResult(document.member, document.kind, document.error or _why_no_pieces(document, systems))
    fault = _blank_reversed_carriers(contents) if isinstance(contents, ObservationFile) else ""
    pieces = tuple(replace(piece, fault=fault) for piece in store_pieces(units, contents, systems))
    problems = (*contents.problems, fault) if fault else tuple(contents.problems)
    remarks = tuple(contents.remarks) if isinstance(contents, DelayFile) else ()
    if isinstance(contents, ObservationFile) and pieces:
        end_s = max(piece.last_s for piece in pieces)
        if 0 < contents.stated_end_s - end_s - _EARLY_END_S < DAY_S:
            remarks = (f"it may be cut short: it ends at {iso_time(end_s)}, before its header's last epoch",)
    error = document.error if document.error or pieces else _why_no_pieces(document, systems)
    return DocumentResult(document.member, document.kind, error, problems, remarks, pieces)


def _why_no_pieces(document: Document, systems: str) -> str:
    """Blank for the kinds of file that may rightly have none."""
    if document.kind not in ("observation", "delays"):
        return ""
    if isinstance(document.contents, ObservationFile) and not document.contents.epochs:
        return "it holds no epochs"
    return f"it holds no data of system {systems} (setting reading.systems)"


def _blank_reversed_carriers(file: ObservationFile) -> str:
    """What to tell of carriers that have the wrong sign, if any. They are blanked, so that others can stand in."""
    names = []
    for site in file.sites:
        for system, table in site.observations.items():
            if codes := reversed_carriers(table):
                table.values[:, np.isin(table.codes, codes)] = np.nan
                names.append(" ".join([system, *codes]))
    if not names:
        return ""
    return (
        f"carriers with the opposite sign to the code were left out ({', '.join(dict.fromkeys(names))}); "
        "in RINEX a carrier grows with the range, so negate them or convert the file again"
    )
