"""Which receiver and instrument an observation file belongs to."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from iono_pipeline.gnss.cross_correlation import cross_correlates
from iono_pipeline.pipeline.stages.outcomes import Note
from iono_pipeline.pipeline.stages.pieces import Piece

_RINEX_NAME = re.compile(r"([A-Z0-9]{4})(\d\d[A-Z]{3}_[RSU]_\d{11}|\d{3}[0A-X](\d\d)?\.\d\d[OD])")
_NO_MARKER = re.compile(r"|0+|UNKNOWN.*|DEFAULT.*|NONE|NA|MARKER(NAME)?")


def _letters(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


def _known(text: str) -> str:
    return "" if _NO_MARKER.fullmatch(_letters(text)) else _letters(text)


def number_instruments(pieces: Sequence[Piece], today: Sequence[Piece]) -> list[int]:
    """For each piece, 0 if the day's main instrument made it, and otherwise a number for its own.

    An instrument is known by its serial. One that is upgraded from cross-correlation becomes another.
    """
    largest = max(today, key=lambda piece: piece.samples)
    main_serial = _known(largest.serial)

    def instrument(piece: Piece) -> tuple[str, bool]:
        serial = (_known(piece.serial) or main_serial) if main_serial else ""
        return serial, cross_correlates(piece.receiver_type or largest.receiver_type)

    order = list(dict.fromkeys(map(instrument, [largest, *pieces])))
    return [order.index(instrument(piece)) for piece in pieces]


def receiver_id(marker: str, file_name: str) -> str:
    """A marker that is an id, else the id in a standard file name, else the start of the marker or of the name."""
    marker_id = _known(marker)
    if marker_id and re.match(r"[A-Z0-9]{4}(\d\d[A-Z]{3})?(\s|$)", marker.upper()):
        return marker_id[:4]
    if standard := _RINEX_NAME.match(file_name.upper()):
        return standard[1]
    return marker_id[:4] or _letters(file_name.partition(".")[0])[:4] or "SITE"


def name_receivers(pieces: Sequence[Piece]) -> tuple[dict[str, list[Piece]], list[Note]]:
    """The pieces of each receiver, and a remark on those that were renamed.

    Different receivers that ran at once under one id get ids of their own.
    """
    by_id = defaultdict(list)
    for piece in pieces:
        by_id[receiver_id(piece.marker, piece.file_name)].append(piece)
    named: dict[str, list[Piece]] = {}
    notes = []
    for name, its_pieces in sorted(by_id.items()):
        named[name], *others = _simultaneous(its_pieces)
        for number, group in enumerate(others, 2):
            by_file = receiver_id("", group[0].file_name)
            is_free = _RINEX_NAME.match(group[0].file_name.upper()) and by_file not in by_id and by_file not in named
            new_name = by_file if is_free else f"{name}-{number}"
            named[new_name] = group
            remark = f"named {new_name}, because another receiver ran as {name} at the same time"
            notes += [Note(piece.unit, "remark", remark) for piece in group]
    return named, notes


def _identity(piece: Piece) -> tuple[str, str, tuple[float, ...]]:
    return piece.marker.upper(), piece.serial, piece.position_m


def _simultaneous(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """Split where pieces overlap in time and their headers show another instrument or place."""
    by_identity = defaultdict(list)
    for piece in pieces:
        by_identity[_identity(piece)].append(piece)
    groups: list[dict[int, list[Piece]]] = []  # each with its pieces by day
    for alike in by_identity.values():
        group = next((group for group in groups if not _any_clash(alike, group)), None)
        if group is None:
            group = defaultdict(list)
            groups.append(group)
        for piece in alike:
            group[piece.day].append(piece)
    return [[piece for day in group.values() for piece in day] for group in groups]


def _any_clash(pieces: Sequence[Piece], by_day: dict[int, list[Piece]]) -> bool:
    return any(_clash(piece, other) for piece in pieces for other in by_day[piece.day])


def _clash(piece: Piece, other: Piece) -> bool:
    if min(piece.last_s, other.last_s) - max(piece.first_s, other.first_s) < 60:
        return False
    (marker, serial, position), (other_marker, other_serial, other_position) = _identity(piece), _identity(other)
    serials = list(filter(None, map(_known, (serial, other_serial))))
    apart_m = math.dist(position, other_position) if any(position) and any(other_position) else 0
    if len(serials) == 2:
        return serials[0] != serials[1] or apart_m > 1000
    return apart_m > (10 if marker == other_marker else 1)
