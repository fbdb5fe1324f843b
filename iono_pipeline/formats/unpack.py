"""Taking the wrapping off a file, by content: gzip, bzip2, xz, compress (.Z), zip and tar, in any nesting."""

import bz2
import contextlib
import io
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any, NoReturn

import ncompress
from isal import isal_zlib

from iono_pipeline.errors import InputError

MAX_UNPACKED_BYTES = 2 << 30
MAX_NESTING = 4
MAX_MEMBERS = 10_000
_CHUNK = 16 << 20
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": lambda: isal_zlib.decompressobj(wbits=31),
    b"BZh": bz2.BZ2Decompressor,
    b"\xfd7zXZ\x00": lzma.LZMADecompressor,
}
_COMPRESS, _ZIP = b"\x1f\x9d", b"PK\x03\x04"
_DAMAGE: tuple[Any, ...] = (
    zipfile.BadZipFile,
    tarfile.TarError,
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
)


@dataclass(frozen=True)
class Member:
    """An unpacked file. `name` is its path in an archive of several files, and otherwise empty."""

    name: str
    data: bytes
    cut_short: bool = False
    error: str = ""


def unpack(data: bytes, max_bytes: int = MAX_UNPACKED_BYTES) -> Iterator[Member]:
    """Every file inside `data`. One that cannot be unpacked has an `error`, and does not stop the others."""
    return _Unpacker(max_bytes).members(Member("", data), 0)


def too_large(max_bytes: int) -> InputError:
    return InputError(f"it unpacks to more than {max_bytes >> 20} MiB (setting reading.max_unpacked_mib)")


def _is_tar(data: bytes) -> bool:
    return data[257:262] == b"ustar"


class _Unpacker:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._left = max_bytes
        self._members = 0

    def members(self, member: Member, depth: int) -> Iterator[Member]:
        data = member.data
        if member.error or not (data.startswith((*_DECOMPRESSORS, _COMPRESS, _ZIP)) or _is_tar(data)):
            self._left -= len(data)
            yield member
            return
        try:
            if depth >= MAX_NESTING:
                raise InputError(f"archives are nested more than {MAX_NESTING} deep")
            for inner in self._open(member):
                yield from self.members(inner, depth + 1)
        except InputError as error:
            yield Member(member.name, b"", error=str(error))
        except _DAMAGE as error:
            yield Member(member.name, b"", error=f"the archive is damaged or cut short ({error})")

    def _open(self, member: Member) -> Iterator[Member]:
        data = member.data
        if data.startswith(_ZIP) and not zipfile.is_zipfile(io.BytesIO(data)):
            yield self._salvage(member)
        elif data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                entries = [e for e in archive.infolist() if not e.is_dir() and not e.filename.startswith("__MACOSX/")]
                for entry in entries:
                    name = entry.filename if len(entries) > 1 else ""
                    yield self._extract(member, name, entry.file_size, archive.open(entry))
        elif data.startswith(_COMPRESS):
            sink = _Sink(self._left, self._refuse)
            with contextlib.suppress(SystemError):
                ncompress.decompress(data, sink)
            if sink.overflowed:
                self._refuse()
            yield replace(member, data=sink.getvalue())
        elif _is_tar(data):
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                for item in tar:
                    if item.isfile() and (stream := tar.extractfile(item)):
                        yield self._extract(member, item.name, item.size, stream)
        else:
            yield self._inflate(member)

    def _salvage(self, member: Member) -> Member:
        """The first file of a zip archive that is cut short, and so has lost its directory."""
        method, name_length, extra_length = struct.unpack("<8xH16xHH", member.data[:30].ljust(30))
        if method != zipfile.ZIP_DEFLATED:
            raise InputError("the zip archive is cut short")
        data = isal_zlib.decompressobj(wbits=-15).decompress(
            member.data[30 + name_length + extra_length :], self._left + 1
        )
        if len(data) > self._left:
            self._refuse()
        return replace(member, data=data, cut_short=True)

    def _extract(self, outer: Member, name: str, size: int, stream: IO[bytes]) -> Member:
        self._members += 1
        if self._members > MAX_MEMBERS:
            raise InputError(f"the archive holds more than {MAX_MEMBERS} files")
        if size > self._left:
            self._refuse()
        name = "/".join(filter(None, [outer.name, name]))
        try:
            return Member(name, stream.read(size))
        except _DAMAGE as error:
            return Member(name, b"", error=f"the archive is damaged or cut short ({error})")

    def _inflate(self, member: Member) -> Member:
        """Keep what precedes a cut. A wrong checksum is an error, since nothing then tells which bytes are good."""
        magic = next(magic for magic in _DECOMPRESSORS if member.data.startswith(magic))
        chunks, size, pending = [], 0, member.data
        while pending.startswith(magic):  # streams may follow one another
            stream = _DECOMPRESSORS[magic]()
            while not stream.eof:
                chunk = stream.decompress(pending, _CHUNK)
                pending = getattr(stream, "unconsumed_tail", b"")
                if not chunk and not pending:
                    break
                chunks.append(chunk)
                size += len(chunk)
                if size > self._left:
                    self._refuse()
            if not stream.eof:
                if not size:
                    raise InputError("the file is cut short before any data")
                return replace(member, data=b"".join(chunks), cut_short=True)
            pending = stream.unused_data
        return replace(member, data=b"".join(chunks))

    def _refuse(self) -> NoReturn:
        raise too_large(self._max_bytes)


class _Sink(io.BytesIO):
    """Stops ncompress, which has no limit of its own."""

    def __init__(self, limit: int, refuse: Callable[[], NoReturn]) -> None:
        super().__init__()
        self._limit, self._refuse, self.overflowed = limit, refuse, False

    def write(self, data: Any) -> int:
        if self.overflowed:  # ncompress flushes once more while it unwinds
            return len(data)
        if self.tell() + len(data) > self._limit:
            self.overflowed = True
            self._refuse()
        return super().write(data)
