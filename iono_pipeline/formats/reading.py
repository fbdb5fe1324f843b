"""From a file's bytes to its contents. What a file is follows from what it holds, never from its name."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from iono_pipeline.errors import InputError
from iono_pipeline.formats.bias import BiasFile, parse_bias_sinex, parse_dcb
from iono_pipeline.formats.compact import parse_compact
from iono_pipeline.formats.delays import DelayFile, is_delay_table, parse_delays
from iono_pipeline.formats.indices import IndexFile, index_layout, parse_indices
from iono_pipeline.formats.ionex import IonexFile, parse_ionex
from iono_pipeline.formats.navigation import NavigationFile, parse_navigation
from iono_pipeline.formats.observation import ObservationFile, parse_observations
from iono_pipeline.formats.parquet_sheet import PARQUET_MAGIC
from iono_pipeline.formats.sp3 import Sp3File, parse_sp3
from iono_pipeline.formats.text import normalised
from iono_pipeline.formats.time_scale import TimeScale
from iono_pipeline.formats.unpack import MAX_UNPACKED_BYTES, Member, too_large, unpack
from iono_pipeline.gnss.signals import SYSTEMS

Contents: TypeAlias = ObservationFile | NavigationFile | Sp3File | IonexFile | BiasFile | IndexFile | DelayFile
_HEAD = 65536
_HATANAKA_RATIO = 3  # the least by which real files expand
_OTHER_RINEX = {b"M": "meteorological", b"C": "clock"}


@dataclass(frozen=True, eq=False)
class Document:
    """One file, or one `member` of an archive of several. It has `contents` or else an `error`."""

    member: str
    kind: str
    contents: Contents | None = None
    error: str = ""


def read_documents(
    data: bytes,
    systems: str = SYSTEMS,
    kinds: str = "",
    max_bytes: int = MAX_UNPACKED_BYTES,
    table_time_scale: TimeScale = "auto",
) -> Iterator[Document]:
    """Unpack, recognise and parse. `systems` and `kinds` spare the work on unwanted satellites and observations."""
    empty = True
    for member in unpack(data, max_bytes):
        empty, kind = False, "unknown"
        try:
            text = member.data if member.data.startswith(PARQUET_MAGIC) else normalised(member.data)
            kind = _recognise(member, text[:_HEAD])
            if member.cut_short:
                text = text[: text.rfind(b"\n") + 1]
            contents = _parse(kind, text, systems, kinds, max_bytes, table_time_scale)
        except InputError as error:
            yield Document(member.name, kind, error=f"cut short; {error}" if member.cut_short else str(error))
            continue
        if member.cut_short:
            others = (problem for problem in contents.problems if not problem.startswith("cut short"))
            contents = replace(contents, problems=("cut short: the compressed data end early", *others))
        yield Document(member.name, kind, contents)
    if empty:
        yield Document("", "unknown", error="the archive is empty")


def kind_of(data: bytes) -> str:
    """The kind of the first file in these bytes, which may be only its start. Raises InputError for an unknown one."""
    member = next(unpack(data), None)
    if member is None:
        raise InputError("the archive is empty")
    head = member.data[:_HEAD]
    return _recognise(member, head if head.startswith(PARQUET_MAGIC) else normalised(head))


def _recognise(member: Member, head: bytes) -> str:
    if member.error:
        raise InputError(member.error)
    if not head.strip():
        raise InputError("the file is empty")
    first = head.split(b"\n", 1)[0][:200].upper()
    if b"CRINEX VERS" in first:
        return "observation"
    if b"RINEX VERSION" in first:
        letter = first[20:21]
        if letter in _OTHER_RINEX and b"NAV" not in first:
            raise InputError(f"it is a RINEX {_OTHER_RINEX[letter]} file, which is not used")
        return "observation" if letter == b"O" else "navigation"
    if b"IONEX VERSION" in first:
        return "ionex"
    if re.match(rb"#[A-Z ][PV ]\d{4} ", first):
        return "sp3"
    if first.startswith(b"%=BIA") or re.search(rb"\nDIFFERENTIAL \([PC][12]-[PC][12]\) CODE BIASES", head[:2000]):
        return "bias"
    if is_delay_table(head):
        return "delays"
    if index_layout(head):
        return "indices"
    if re.match(rb"\s*<(!DOCTYPE|HTML|\?XML)", first):
        raise InputError("it is a web page, perhaps the error or login page of a failed download")
    raise InputError("unknown format: not RINEX, SP3, IONEX, code biases, geomagnetic indices or a delay table")


def _parse(kind: str, text: bytes, systems: str, kinds: str, max_bytes: int, table_time_scale: TimeScale) -> Contents:
    if kind == "observation":
        if b"CRINEX VERS" not in text[:100].upper():
            return parse_observations(text, systems, kinds)
        if _HATANAKA_RATIO * len(text) > max_bytes:
            raise too_large(max_bytes)
        return parse_compact(text, systems, kinds)
    if kind == "navigation":
        return parse_navigation(text, systems)
    if kind == "bias":
        return parse_bias_sinex(text) if text.startswith(b"%=") else parse_dcb(text)
    if kind == "sp3":
        return parse_sp3(text)
    if kind == "ionex":
        return parse_ionex(text)
    return parse_delays(text, max_bytes, table_time_scale) if kind == "delays" else parse_indices(text)
