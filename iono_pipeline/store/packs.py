"""A pack: the objects of one or more Zarr groups, joined into a single object.

Work that only the pipeline reads again is stored like this, since S3 charges by the request. A pack begins with a
mark, the length of its index, and the index: a JSON object with each part's size, in the order of the parts.
The groups' metadata come first, so that one short read is enough to look a unit up.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from pydantic_core import from_json

from iono_pipeline.store.encoding import METADATA, to_json
from iono_pipeline.store.objects import Objects

SUFFIX = ".pack"
FIRST_READ_BYTES = 1 << 17
_MARK = b"IONOPACK"
_INDEX_START = len(_MARK) + 4


def pack(parts: Mapping[str, bytes]) -> bytes:
    names = sorted(parts, key=lambda name: not name.endswith(METADATA))
    index = to_json({name: len(parts[name]) for name in names})
    return b"".join([_MARK, len(index).to_bytes(4, "little"), index, *(parts[name] for name in names)])


class Pack:
    """A stored pack of which `start` has been read. It fetches the rest as it is asked for.

    One with a damaged index has no parts.
    """

    def __init__(self, objects: Objects, name: str, start: bytes) -> None:
        self._objects, self._name, self._start = objects, name, memoryview(start)
        self._ranges = self._read_index()

    @property
    def has_trailing_bytes(self) -> bool:
        """Whether more has been read than the index lists."""
        return len(self._start) > max((stop for _, stop in self._ranges.values()), default=0)

    def parts(self, names: Sequence[str]) -> list[memoryview | None]:
        """None for a part that it lacks. At most one request covers them all."""
        ranges = [self._ranges[name] for name in names if name in self._ranges]
        if not ranges:
            return [None] * len(names)
        first = min(start for start, _ in ranges)
        data = self._read(first, max(stop for _, stop in ranges))
        found: list[memoryview | None] = []
        for name in names:
            start, stop = self._ranges.get(name, (0, 0))
            found.append(data[start - first : stop - first] if name in self._ranges else None)
        return found

    def _read(self, start: int, stop: int) -> memoryview:
        if stop <= len(self._start):
            return self._start[start:stop]
        return memoryview(self._objects.get_many([self._name], start, stop)[0] or b"")

    def _read_index(self) -> dict[str, tuple[int, int]]:
        if self._start[: len(_MARK)] != _MARK:
            return {}
        index_stop = _INDEX_START + int.from_bytes(self._start[len(_MARK) : _INDEX_START], "little")
        try:
            sizes = from_json(bytes(self._read(_INDEX_START, index_stop)))
            edges = list(accumulate(map(int, sizes.values()), initial=index_stop))
        except (ValueError, TypeError, AttributeError):
            return {}
        return {name: (edges[place], edges[place + 1]) for place, name in enumerate(sizes)}
